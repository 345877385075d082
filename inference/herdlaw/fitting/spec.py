"""Model files: the form, the likelihood, and each prior with its reason."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from herdlaw.core.distributions import FAMILIES, Distribution, Support
from herdlaw.core.errors import InputError, listing, require_known, suggestion
from herdlaw.core.files import shipped
from herdlaw.core.schema import FormatVersion, Schema, read_yaml, validate

Form = Literal["power-law", "constant", "log-linear", "monod", "counts", "theta-logistic"]

# The graphs call each form's second parameter "slope"; files and results use these names.
_SLOPE_NAMES = {"power-law": "exponent", "counts": "exponent", "monod": "log_half_saturation"}
_SUPPORT: dict[str, Support] = {
    **dict.fromkeys(["intercept", "data_type_effect", "slope"], "real"),
    **dict.fromkeys(["log_density", "log_herd_density", "log_size"], "real"),
    "correlation": "correlation",
    **dict.fromkeys(["absence", "thinning"], "unit"),
}
_SPREADS = (
    "slope_sd intercept_sd correlation residual_sd residual_spread degrees_of_freedom scatter "
    "scatter_spread herd_sd herd_sd_spread"
)
# The constant form is a line through rows that all have x = 0, so these never meet the data.
_IDLE = {
    "slope": Distribution(distribution="normal", mean=0, sd=1),
    "slope_sd": Distribution(distribution="half_normal", sd=1),
    "correlation": Distribution(distribution="lkj", eta=2),
}


class Prior(Distribution):
    reason: str


class ModelSpec(Schema):
    format_version: FormatVersion = 1
    name: str
    description: str = ""
    form: Form
    likelihood: Literal["normal", "student-t"] = "normal"
    residual: Literal["per-taxon", "shared"] = "per-taxon"
    density_error: bool = False
    priors: dict[str, Prior]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.density_error and (self.form, self.likelihood) != ("power-law", "normal"):
            raise InputError("density_error needs the power-law form with a normal likelihood.")
        if self.form in ("counts", "theta-logistic") and self.likelihood != "normal":
            raise InputError(f"The {self.form} form has its own likelihood. Remove that key.")
        needed = {self.public(role): _SUPPORT.get(role, "positive") for role in self.roles}
        for name, prior in self.priors.items():
            require_known(name, needed, "prior")
            if prior.family.support != needed[name]:
                fitting = [key for key, item in FAMILIES.items() if item.support == needed[name]]
                raise InputError(f"The prior of {name} must be one of: {listing(fitting)}.")
        if missing := [name for name in needed if name not in self.priors]:
            raise InputError(
                f"Priors are missing for: {listing(missing, 12)}. Add them, or 'extends'."
            )
        return self

    @property
    def roles(self) -> list[str]:
        """The parameters that take a prior, by the graphs' names."""
        if self.form == "theta-logistic":
            return ["growth_rate", "carrying_capacity", "theta", "noise_sd"]
        if self.form == "counts":
            own = (
                "scatter scatter_spread log_herd_density herd_sd herd_sd_spread absence log_size "
                "size_sd thinning"
            )
            return ["slope", "slope_sd", *own.split()]
        optional = {
            "slope slope_sd correlation": self.form != "constant",
            "intercept intercept_sd data_type_effect residual_sd": True,
            "residual_spread": self.residual == "per-taxon",
            "degrees_of_freedom": self.likelihood == "student-t",
            "log_density log_density_sd": self.density_error,
        }
        return [role for roles, used in optional.items() if used for role in roles.split()]

    @property
    def spreads(self) -> list[str]:
        """The variance parameters that results report and calibration checks."""
        return [role for role in _SPREADS.split() if role in self.roles]

    def public(self, role: str) -> str:
        """The name that files and results give to a variable of the graphs."""
        return role.replace("slope", _SLOPE_NAMES.get(self.form, "slope"))

    @property
    def graph_priors(self) -> dict[str, Distribution]:
        priors = {role: self.priors[self.public(role)] for role in self.roles}
        return {**(_IDLE if self.form == "constant" else {}), **priors}

    @property
    def has_exponent(self) -> bool:
        return self.public("slope") == "exponent"

    @property
    def graph(self) -> str:
        if self.form in ("counts", "theta-logistic"):
            return "counts" if self.form == "counts" else "growth"
        plain = self.form != "monod" and self.likelihood == "normal" and not self.density_error
        return "collapsed" if plain else "rows"


def _locate(name: str, folder: Path) -> Path:
    known = {path.stem: path for path in shipped("models").glob("*.yaml")}
    if name in known:
        return known[name]
    if (folder / name).is_file():
        return folder / name
    raise InputError(f"'{name}' is neither a model nor a file. {suggestion(name, sorted(known))}")


def load_model(
    name: str | Path, folder: Path = Path(), _within: tuple[Path, ...] = ()
) -> ModelSpec:
    """A shipped model by name, or a model file by its path from `folder`."""
    path = _locate(str(name), folder)
    if path.resolve() in _within:
        raise InputError(f"{path}: extends itself. Remove one 'extends'.")
    given: dict[str, Any] = {"name": path.stem, **read_yaml(path)}
    if "extends" in given:
        base = load_model(given.pop("extends"), path.parent, (*_within, path.resolve()))
        given = base.model_dump(exclude={"priors", "description"}) | given
        # Inherit only the priors that the changed model still has a use for.
        draft = base.model_copy(
            update={key: str(given[key]) for key in ("form", "residual", "likelihood")}
        )
        draft = draft.model_copy(update={"density_error": given["density_error"]})
        used = set(map(draft.public, draft.roles))
        if isinstance(own := given.get("priors", {}), dict):
            given["priors"] = {key: item for key, item in base.priors.items() if key in used} | own
    return validate(ModelSpec, given, path)
