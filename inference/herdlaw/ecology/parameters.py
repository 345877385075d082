"""Parameter files: a predator and its prey, each number marked with where it came from."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from herdlaw.core.distributions import Distribution
from herdlaw.core.draws import generator
from herdlaw.core.errors import InputError
from herdlaw.core.schema import FormatVersion, Schema, Status, read_yaml, validate
from herdlaw.ecology.system import Parameters, checked


class Parameter(Distribution):
    status: Status
    source: str


_ONE_ANIMAL = Parameter(value=1, status="assumed", source="No group is smaller than one animal.")
_GROWTH_LOG_SD = 0.35  # 95% of draws lie within a factor of two, since the rule is a rough guide


def _growth_from_mass(given: dict[str, Parameter]) -> dict[str, Parameter]:
    """Nothing, if there is a growth rate already or no body mass."""
    if "growth_rate" in given or "body_mass" not in given:
        return {}
    per_year = 1.375 * float(given["body_mass"].quantile(0.5)) ** -0.315
    rate = Parameter(
        distribution="lognormal",
        median=per_year / 365.25,
        log_sd=_GROWTH_LOG_SD,
        status="assumed",
        source="From body mass W, as 1.375·W^−0.315 a year. This rule is for mammals (Sinclair "
        "2003, Phil. Trans. R. Soc. B 358:1729, read second-hand). The spread is ours.",
    )
    return {"growth_rate": rate}


class ParameterFile(Schema):
    format_version: FormatVersion = 1
    predator: str
    shared: dict[str, Parameter] = Field(default_factory=dict)  # one value, whatever the prey
    each_prey: dict[str, Parameter] = Field(default_factory=dict)  # drawn anew for each prey
    prey: dict[str, dict[str, Parameter]] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for prey in self.prey:
            if "capacity_multiple" in self.of(prey):
                raise InputError(
                    "capacity_multiple is for questions about a stored run. Here, give each "
                    "prey's carrying_capacity itself."
                )
            for name, parameter in self.of(prey).items():
                try:
                    checked(name, parameter.quantile([1e-9, 1 - 1e-9]))
                except InputError as error:
                    raise InputError(
                        f"For {prey}: {error} Correct it, or use a distribution that "
                        "cannot go there."
                    ) from None
        if any("predator_density" in given for given in [self.each_prey, *self.prey.values()]):
            raise InputError("predator_density is the predator's. Move it under 'shared'.")
        return self

    def of(self, prey: str) -> dict[str, Parameter]:
        return self.shared | self.each_prey | self.prey[prey]

    def completed(self) -> Self:
        """With what a workflow assumes where the file is silent: a floor, and growth rates."""
        prey = {name: _growth_from_mass(self.of(name)) | given for name, given in self.prey.items()}
        shared = {"smallest_group": _ONE_ANIMAL} | self.shared
        return self.model_copy(update={"shared": shared, "prey": prey})

    def point(self, prey: str) -> Parameters:
        """The stated values, and the medians of distributions."""
        return {name: parameter.quantile(0.5) for name, parameter in self.of(prey).items()}

    def draw(self, prey: str, count: int, seed: int) -> Parameters:
        """Draws of the uncertain parameters; those that are shared are the same for every prey."""
        stated = self.each_prey | self.prey[prey]
        return {
            name: np.asarray(parameter.value)
            if parameter.distribution == "fixed"
            else parameter.draw(generator(seed, name, prey if name in stated else ""), count)
            for name, parameter in self.of(prey).items()
        }


def load_parameters(path: Path) -> ParameterFile:
    """Read a parameter file.

    Parameters
    ----------
    path : Path
        Its format and units are in docs/files.md.

    Returns
    -------
    ParameterFile

    Examples
    --------
    >>> load_parameters(Path("docs/examples/wolves.yaml")).predator
    'Wolf'
    """
    return validate(ParameterFile, read_yaml(path), path)
