"""Compiled models, kept on disk so that only the first process pays for compilation."""

import contextlib
import os
import pickle
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from scipy import special

from herdlaw.core.draws import Array, Draws
from herdlaw.core.files import cache_folder, digest, source_digest, write_atomically
from herdlaw.fitting.problem import Problem

_SOURCES = (
    "fitting/graphs/*.py",
    "fitting/compiler.py",
    "fitting/lowering.py",
    "fitting/algebra.py",
)
# PyMC's transforms by name: to the sampler's scale, and back.
_TRANSFORMS: dict[str, tuple[Any, Any]] = {
    "identity": (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "logodds": (special.logit, special.expit),
}


@dataclass(frozen=True)
class Parameter:
    name: str
    dimension: str | None
    transform: str

    def length(self, problem: Problem) -> int:
        return problem.sizes[self.dimension] if self.dimension else 1


@dataclass(frozen=True)
class Kernel:
    """How a compiled model lays out its parameters and inputs."""

    parameters: tuple[Parameter, ...]
    inputs: tuple[tuple[str, str], ...]  # name and dtype
    dimensions: tuple[str, ...]
    symbols: tuple[str, ...]

    def buffers(self, problem: Problem) -> list[Array]:
        """The reals, integers and bounds that `compiler._source` reads."""
        given = problem.inputs
        pieces = [("position", np.empty(item.length(problem))) for item in self.parameters]
        pieces += [(dtype, given[name].astype(dtype).ravel()) for name, dtype in self.inputs]
        pieces += [("int64", np.array([problem.sizes[name]])) for name in self.dimensions]
        filled = dict.fromkeys(["position", "float64", "int64"], 0)
        bounds = []
        for kind, piece in pieces:
            bounds += [filled[kind], piece.size]
            filled[kind] += piece.size
        reals, integers = (
            np.concatenate(
                [np.empty(0, dtype), *(piece for kind, piece in pieces if kind == dtype)]
            )
            for dtype in ("float64", "int64")
        )
        return [reals, integers, np.array(bounds, np.int64)]

    def start(self, problem: Problem) -> Array:
        """The position that chains start near: `problem.start`, else the prior's median."""
        known = {name: prior.quantile(0.5) for name, prior in problem.priors.items()}
        known |= problem.start
        return np.concatenate(
            [
                np.zeros(item.length(problem))
                + (_TRANSFORMS[item.transform][0](known[item.name]) if item.name in known else 0)
                for item in self.parameters
            ]
        )

    def unpack(self, problem: Problem, positions: Array) -> Draws:
        """Positions, one row per draw, as named parameters on their natural scale."""
        ends = np.cumsum([item.length(problem) for item in self.parameters])
        blocks = np.split(positions, ends[:-1], axis=1)
        return {
            item.name: _TRANSFORMS[item.transform][1](block if item.dimension else block[:, 0])
            for item, block in zip(self.parameters, blocks, strict=True)
        }


_loaded: dict[str, tuple[Kernel, list[Any]]] = {}


def _codegen() -> Any:
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    rtsys.initialize(cpu_target.target_context)
    return cpu_target.target_context.codegen()


def _path(problem: Problem) -> Path:
    versions = [version(name) for name in ("pymc", "pytensor", "numba", "llvmlite", "numpy")]
    machine = (sys.version, _codegen().magic_tuple())
    key = repr((problem.structure, source_digest(*_SOURCES), versions, machine))
    return cache_folder("kernels") / f"{problem.graph}-{digest(key.encode())[:24]}.bin"


def _read(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        checksum, _, body = path.read_bytes().partition(b"\n")
        if checksum == digest(body).encode():  # damaged machine code would crash, not raise
            return body
    return None


def _compile(problem: Problem, path: Path) -> bytes:
    """In a process of its own, which takes PyMC's memory and settings away with it."""
    done = subprocess.run(
        [sys.executable, "-m", "herdlaw.fitting.compiler"],
        input=pickle.dumps(problem),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
    )
    if done.returncode:
        raise RuntimeError(f"Compiling the model failed:\n{done.stderr.decode(errors='replace')}")
    with contextlib.suppress(OSError):  # an unwritable cache costs only time
        write_atomically(path, digest(done.stdout).encode() + b"\n" + done.stdout)
    return done.stdout


def load_kernel(problem: Problem) -> tuple[Kernel, list[int]]:
    """The kernel and the addresses of its callbacks: from memory, from disk, or compiled now."""
    if problem.structure not in _loaded:
        path = _path(problem)
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(path.with_suffix(".lock")))
            stored, states = pickle.loads(_read(path) or _compile(problem, path))
        _loaded[problem.structure] = stored, list(map(_codegen().unserialize_library, states))
    kernel, libraries = _loaded[problem.structure]
    pairs = zip(libraries, kernel.symbols, strict=True)
    return kernel, [library.get_pointer_to_function(symbol) for library, symbol in pairs]
