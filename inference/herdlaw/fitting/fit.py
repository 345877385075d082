"""A released path, for programs that read a form's coefficient as `draws["slope"]`.

The functions are in `herdlaw.fitting.posterior`, where it has the name that model files give it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from herdlaw.core.draws import Array, Draws
from herdlaw.fitting import posterior
from herdlaw.fitting.form import Coefficient
from herdlaw.fitting.model import Model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import ModelSpec
from herdlaw.survey.table import Table


class _WithReleasedNames(dict[str, Array]):
    def __init__(self, draws: Draws, model: Model):
        super().__init__(draws)
        old, new = Coefficient("slope"), model.coefficient
        self._names = {
            old.name: new.name,
            old.sd: new.sd,
            old.taxon: new.taxon,
            old.new_taxon: new.new_taxon,
        }

    def __missing__(self, name: str) -> Array:
        if self._names.get(name) not in self.keys():
            raise KeyError(name)
        return self[self._names[name]]


def _complete(model: Model, draws: Draws, rng: np.random.Generator) -> Draws:
    return _WithReleasedNames(type(model).complete(model, draws, rng), model)


def bind(spec: ModelSpec, table: Table) -> Model:
    model = posterior.bind(spec, table)
    model.complete = partial(_complete, model)  # type: ignore[method-assign]
    model.effects = dict  # type: ignore[attr-defined]  # a trace holds them already
    return model


def fit_model(model: Model, settings: Sampling, seed: int) -> posterior.Fit:
    fit = posterior.fit_model(model, settings, seed)
    return replace(fit, draws=_WithReleasedNames(fit.draws, model))


def quick_fit(model: Model, seed: int, held: tuple[int, float] | None = None) -> tuple[Draws, bool]:
    draws, mixed = posterior.quick_fit(model, seed, held)
    return _WithReleasedNames(draws, model), mixed
