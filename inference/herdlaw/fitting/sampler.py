"""NUTS by nutpie, on a cached kernel."""

import logging
import time
import warnings
from dataclasses import MISSING, dataclass, fields, replace
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from pydantic import Field

from herdlaw.core.draws import Array, Draws
from herdlaw.core.errors import InputError
from herdlaw.core.imports import deferred
from herdlaw.core.schema import Schema
from herdlaw.fitting.kernel import load_kernel
from herdlaw.fitting.problem import Problem

MOST_STORED = 400_000_000  # numbers in one trace: 3.2 GB
_STATISTICS = ("diverging", "energy", "logp", "n_steps", "step_size")


class Sampling(Schema):
    """The sampler's settings. Nothing here depends on the machine."""

    chains: int = Field(default=4, ge=2, le=32)
    draws: int = Field(default=1000, ge=20, le=50_000)
    tune: int = Field(default=600, ge=20, le=50_000)
    target_accept: float = Field(default=0.9, gt=0.5, lt=1)

    def longer(self) -> Self:
        return self.model_copy(update={"draws": 2 * self.draws, "tune": 2 * self.tune})

    def careful(self, small: bool = False) -> Self:
        """Longer chains with smaller steps."""
        target = max(self.target_accept, 0.999 if small else 0.99)
        return self.longer().model_copy(update={"target_accept": target})

    def require_room(self, parameters: int) -> None:
        if (stored := parameters * self.chains * (self.draws + self.tune)) > MOST_STORED:
            raise InputError(
                f"This fit could need to store {stored:,} numbers; the limit is {MOST_STORED:,}. "
                "Ask for fewer draws or chains, or group the sightings into fewer censuses."
            )


@dataclass(frozen=True)
class Trace:
    draws: Draws
    statistics: Draws
    settings: Sampling
    seconds: float


def _nutpie() -> Any:
    # ArviZ is half the time to a posterior, and nutpie needs it only to label a trace.
    with warnings.catch_warnings(), deferred("arviz"):
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces ArviZ 1
        logging.getLogger("arviz").setLevel(logging.ERROR)
        import nutpie
    return nutpie


def _column(batches: list[Any], name: str, skip: int) -> Array:
    import pyarrow

    columns = [pyarrow.array(batch.column(name)).slice(skip) for batch in batches]
    flat = [column.flatten() if name == "position" else column for column in columns]
    return np.concatenate([column.to_numpy(zero_copy_only=False) for column in flat])


def sample(problem: Problem, settings: Sampling, seed: int) -> Trace:
    """Draw from the problem's posterior. The seed fixes every draw."""
    kernel, addresses = load_kernel(problem)
    nutpie = _nutpie()
    buffers, start = kernel.buffers(problem), kernel.start(problem)
    wrapper = nutpie.compile_pymc.CompiledPyMCModel
    # Its other fields serve `with_data` and the labelling of draws, and vary between releases.
    unused: dict[str, Any] = {item.name: {} for item in fields(wrapper) if item.default is MISSING}
    model = replace(
        wrapper(**unused),
        compiled_logp_func=SimpleNamespace(address=addresses[0]),
        compiled_expand_func=SimpleNamespace(address=addresses[1]),
        initial_point_func=lambda chain_seed: (
            start + np.random.default_rng(chain_seed).uniform(-0.5, 0.5, len(start))
        ),
        user_data=np.array([item.ctypes.data for item in buffers], np.int64),
        shape_info=(["position"], [slice(None)], [start.shape]),
        _n_dim=len(start),
        n_expanded=len(start),
    )
    began = time.perf_counter()
    # A blocking call would answer Ctrl-C with a partial trace, as if it were a whole one.
    running = nutpie.sample(
        model,
        **settings.model_dump(),
        seed=seed,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        positions, statistics = running.wait().get_arrow_trace()
    except BaseException:
        running.cancel()
        raise
    seconds = time.perf_counter() - began
    flat = _column(positions, "position", settings.tune)
    return Trace(
        draws=kernel.unpack(problem, flat.reshape(-1, len(start))),
        statistics={name: _column(statistics, name, settings.tune) for name in _STATISTICS},
        settings=settings,
        seconds=seconds,
    )
