"""Leave one taxon out: how far each moves its class's exponent and the verdict."""

from dataclasses import replace

import numpy as np

from herdlaw.core.draws import (
    Array,
    Draws,
    Record,
    derive_seed,
    effective_count,
    log_sum,
    normalised,
)
from herdlaw.evidence.hypotheses import favoured
from herdlaw.evidence.ladder import Ladder
from herdlaw.fitting.collapsed import Collapsed
from herdlaw.fitting.fit import Fit, bind, fit_model, quick_fit
from herdlaw.tables.table import Table

_FEWEST = 0.1  # the share of draws that must stay effective for reweighting to stand


def _log_weights(model: Collapsed, draws: Draws) -> Array:
    line, scatter = model.log_likelihood(draws)
    # A taxon's own residual SD is tied to its scatter, which has no bearing on the others' lines.
    return np.asarray(-line - scatter * (model.spec.residual == "shared"))


def _refit(fit: Fit, table: Table, taxon: str, group: str, seed: int) -> Record:
    rest = replace(table, regressions=table.regressions[table.regressions["taxon"] != taxon])
    without = fit_model(bind(fit.model.spec, rest), fit.settings, seed)
    index = without.model.design.classes.index(group)
    ladder = Ladder(without.model, without.draws, index, seed)
    ladder.reach(1 / 3)
    ladder.reach(1 / 2)
    sound = without.diagnostics.ok and not ladder.unsettled
    return {
        "exponent": without.draws["slope"][:, index].mean(),
        "log10_bf": ladder.evidence(1 / 3).log10_ratio(ladder.evidence(1 / 2))[0],
        "method": "refit" if sound else "refit that did not converge",
    }


def leave_one_taxon_out(fit: Fit, table: Table, evidence: list[Record], seed: int) -> list[Record]:
    """By reweighting draws, or by a refit where that would rest on too few of them."""
    model = fit.model
    assert isinstance(model, Collapsed)
    design, free, records = model.design, _log_weights(model, fit.draws), []
    full = {
        row["name"]: row["log10_bf"]
        for row in evidence
        if (row["hypothesis"], row["against"]) == ("1/3", "1/2")
    }
    sloped = table.regressions["slope"].notna().to_numpy()
    for index, group in enumerate(design.classes):
        members = np.flatnonzero(design.class_index == index)
        if sloped[members].sum() < 2:
            continue
        refits = [
            quick_fit(model, derive_seed(seed, group, value), (index, value))
            for value in (1 / 3, 1 / 2)
        ]
        sound = all(mixed for _, mixed in refits)
        held = [_log_weights(model, draws) for draws, _ in refits]
        support = np.min([effective_count(item) / len(item) for item in (free, *held)], axis=0)
        change = np.subtract(*(log_sum(item) - np.log(len(item)) for item in held)) / np.log(10)
        slope = fit.draws["slope"][:, index]
        exponents = slope @ normalised(free)
        for member in members:
            taxon = design.taxa[member]
            found = {
                "exponent": exponents[member],
                "log10_bf": full[group] + change[member],
                "method": "reweighted",
            }
            if not sound or support[member] < _FEWEST:
                found = _refit(fit, table, taxon, group, derive_seed(seed, taxon))
            records.append(
                {"taxon": taxon, "class": group, **found, "shift": found["exponent"] - slope.mean()}
                | {"favours": favoured(found["log10_bf"])}
                | {"changes_verdict": favoured(found["log10_bf"]) != favoured(full[group])}
            )
    return records
