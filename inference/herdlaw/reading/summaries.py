"""Published regressions, filled in from whichever statistics were printed."""

import numpy as np
import pandas as pd

from herdlaw.reading.ledger import Ledger
from herdlaw.survey.regressions import HERD_LINE, STATISTICS, finished, is_whole


def _check_statistics(rows: pd.DataFrame, ledger: Ledger) -> None:
    rules = [
        ("taxon", rows["taxon"].duplicated(), "has two summaries. Choose one study with --where."),
        ("n", (rows["n"] < 1) | (rows["n"] % 1 > 0), "is not a number of censuses. Correct it."),
        ("r2", (rows["r2"] <= 0) | (rows["r2"] >= 1), "is not between 0 and 1. Give a proportion."),
        ("adjusted_r2", rows["adjusted_r2"] >= 1, "is not below 1. Give a proportion."),
        ("t_vs_1", rows["t_vs_1"] == 0, "gives no standard error. Give slope_se."),
        ("f", rows["f"] <= 0, "is not above zero. Correct it."),
        ("herd_coefficient", rows["herd_coefficient"] <= 0, "is not above zero. Give it unlogged."),
        (
            "herd_exponent",
            abs(rows["slope"] + rows["herd_exponent"] - 1) > 0.011,
            "is not 1 − slope. The slope is that of group size; give one of the two.",
        ),
        *(
            (name, rows[name] < 0, "is negative. Correct it.")
            for name in ("slope_se", "residual_sd", "sd_log_density", "shuffle_sd")
        ),
    ]
    for role, broken, problem in rules:
        ledger.refuse(rows, broken, role, "{value} " + problem)


def from_statistics(rows: pd.DataFrame, ledger: Ledger, size: str) -> pd.DataFrame:
    """Fill in published regressions. R², F and t are of herd density if its exponent is given."""
    rows = rows.assign(**{name: np.nan for name in STATISTICS if name not in rows})
    apart: dict[str, object] = {}
    if size != "mean":  # the herd line is then another regression
        apart = {"size_measure": size, **rows[HERD_LINE]}
        rows = rows.assign(**dict.fromkeys(HERD_LINE, np.nan))
    _check_statistics(rows, ledger)
    n, slope = rows["n"], rows["slope"].fillna(1 - rows["herd_exponent"])
    printed = rows["herd_exponent"].fillna(slope)
    freedom = (n - 2).where(n > 2)
    r2 = rows["r2"].fillna(1 - (1 - rows["adjusted_r2"]) * freedom / (n - 1))
    f = rows["f"].fillna(freedom * r2.where(r2 > 0) / (1 - r2))
    root_sxx = rows["sd_log_density"] * np.sqrt(n - 1)
    error = (
        rows["slope_se"]
        .fillna(rows["residual_sd"] / root_sxx.where(root_sxx > 0))
        .fillna(abs((1 - printed) / rows["t_vs_1"]).where(printed != 1))
        .fillna(abs(printed) / np.sqrt(f))
    )
    intercept = rows["intercept"].fillna(-np.log(rows["herd_coefficient"]))
    rows = rows.assign(
        **apart,
        slope=slope,
        slope_se=error,
        intercept=intercept,
        residual_sd=rows["residual_sd"].fillna(error * root_sxx),
        mean_log_size=rows["mean_log_size"].fillna(intercept + slope * rows["mean_log_density"]),
    )
    ledger.refuse(
        rows,
        slope.notna() & ~is_whole(rows) & ~(error > 0),
        "slope_se",
        "the slope has no standard error. Give slope_se, t_vs_1 or f, or n with r2 or adjusted_r2.",
    )
    rows = ledger.leave_out(rows, slope.isna() & ~is_whole(rows), "it has no slope")
    ledger.use(rows)
    return finished(rows if "data_type" in rows else rows.assign(data_type="Density"))
