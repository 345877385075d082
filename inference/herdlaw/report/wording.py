"""How numbers, scenarios and models are put into words."""

from herdlaw.core.draws import Record

GROUPINGS = {
    "neither": "Both solitary",
    "predators": "Only predators grouped",
    "prey": "Only prey grouped",
    "both": "Both grouped",
}
_SCENARIOS = GROUPINGS | {
    "averaged": "Average of 1/3, 1/2",
    "baseline": "Baseline fit",
}
# They differ in lightness as well as hue, so a map reads in grey too.
OUTCOME_COLOURS = {
    "unsustainable": (245, 245, 245),
    "stable": (30, 125, 190),
    "unstable": (240, 165, 20),
}

_LINE = "ln γ = (A[class] + T[data type] + u[taxon]) + (B[class] + v[taxon])"
_MEANS = {
    "power-law": f"{_LINE} · ln N + ε",
    "log-linear": f"{_LINE} · N + ε",
    "constant": "ln γ = A[class] + T[data type] + u[taxon] + ε",
    "monod": (
        "ln γ = (A[class] + T[data type] + u[taxon]) + ln(N / (N + exp(B[class] + v[taxon]))) + ε"
    ),
}
_COUNTS = [
    "true sizes: ln γ = a[taxon] + b[taxon] · ln N + ε,  with N = H · γ",
    "b ~ Normal(B[class], exponent_sd);  SD(ε) = scatter[taxon] · SD(ln N)",
    "ln H ~ Normal(log_herd_density[taxon], herd_sd[taxon]), unless the taxon is absent",
    "groups seen ~ Poisson(area · H)",
    "ln(size of each group) has mean m[taxon] + λ[taxon] · ln γ and SD size_sd[taxon]",
]


def equations(model: Record) -> list[str]:
    if model["form"] == "counts":
        return _COUNTS
    scale = "σ[taxon]" if model["residual"] == "per-taxon" else "residual_sd"
    family = "Student-t(ν, 0, " if model["likelihood"] == "student-t" else "Normal(0, "
    effects = (
        "u ~ Normal(0, intercept_sd)" if model["form"] == "constant" else "(u, v) ~ Normal₂(0, Σ)"
    )
    lines = [_MEANS[model["form"]], f"{effects};  ε ~ {family}{scale})"]
    if model["residual"] == "per-taxon":
        lines.append("ln σ[taxon] ~ Normal(ln residual_sd, residual_spread)")
    if model["density_error"]:
        lines.append("observed ln N ~ Normal(ln N, its stated error);  ln N ~ Normal by taxon")
    return lines


def scenario_label(name: str) -> str:
    return _SCENARIOS.get(name, name.replace("exponent 1/", "Exponent 1/"))


def axis_label(axis: Record) -> str:
    name = str(axis["parameter"]).replace("_", " ").capitalize()
    return f"{name} ({axis['unit']})" if axis["unit"] else name


def fixed(value: float | None, places: int = 2) -> str:
    if value is None:
        return "–"
    return f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−")


def figures(value: float | None, digits: int = 3, absent: str = "–") -> str:
    """To significant figures."""
    if value is None:
        return absent
    rounded = float(f"{value:.{digits}g}")
    return (f"{rounded:,g}" if abs(rounded) < 1e6 else f"{rounded:.{digits}g}").replace("-", "−")


def chance(value: float | None, places: int = 3) -> str:
    """A probability, never shown as a certainty."""
    least = 10.0**-places
    if value is not None and not least <= value <= 1 - least:
        return f"< {least:.{places}f}" if value < least else f"> {1 - least:.{places}f}"
    return fixed(value, places)


def estimate(row: Record, places: int = 2) -> str:
    return (
        f"{fixed(row['mean'], places)} ({fixed(row['lower'], places)} to "
        f"{fixed(row['upper'], places)})"
    )


def span(row: Record | None) -> str:
    """A median or mean with its interval, to three figures. Null stands for infinity."""
    if not row or "lower" not in row:
        return "–"
    centre, lower, upper = (
        figures(value, absent="∞")
        for value in (row.get("median", row.get("mean")), row["lower"], row["upper"])
    )
    return centre if lower == upper else f"{centre} ({lower} to {upper})"
