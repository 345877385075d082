"""One rounded table of a fit's answers, to paste into a manuscript."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

import pandas as pd

from herdlaw.core.files import csv_bytes
from herdlaw.core.outputs import Files, read_csv
from herdlaw.core.results.base import Summary
from herdlaw.core.results.fits import FitResult
from herdlaw.core.results.run import Run
from herdlaw.core.verdicts import WEIGHED
from herdlaw.report.verdict_words import probabilities, why_no_verdict
from herdlaw.report.wording import chance, class_label, estimate, fixed, taxon_label

_ENDS = {"": "mean", "_lower": "lower", "_upper": "upper"}
_PROBABILITIES = dict(zip(WEIGHED, ("p_zero", "p_third", "p_half"), strict=True))
_WHOLE_CLASS = "Whole class"


@dataclass(frozen=True)
class _Row:
    class_: str
    taxon: str | None  # None for the class itself
    groups: int | None
    censuses: int | None
    exponents: dict[str, Summary]  # "plain", "corrected" and "large_groups", as they apply
    probabilities: dict[str, float]


class ManuscriptTable:
    def __init__(self, run: Run, fit: FitResult, files: Files):
        self._fit, self._data = fit, run.data[fit.data]
        self._fits = {"plain": run.fits[fit.corrects]} if fit.corrects else {}
        self._fits["corrected" if fit.model.correction else "plain"] = fit
        self._rows = list(self._by_class(read_csv(files[f"{self._data.folder}/summary.csv"])))

    def _by_class(self, summaries: pd.DataFrame) -> Iterator[_Row]:
        groups = {seen.taxon: seen.groups for seen in self._data.by_taxon or []}
        counts = summaries.assign(groups=summaries["taxon"].map(groups)).set_index("taxon")
        exponents: dict[str, dict[tuple[str, str], Summary]] = {
            kind: {(str(row.level), row.name): row for row in fit.exponents}
            for kind, fit in self._fits.items()
        }
        if limits := self._fit.large_groups:
            exponents["large_groups"] = {("class", row.name): row for row in limits}
        for verdict in self._fit.verdicts:
            members = counts[counts["class"] == verdict.name][["groups", "n"]].astype(float)
            chances = probabilities(self._fit, verdict)
            for taxon, totals in [(None, members.sum(skipna=False)), *members.iterrows()]:
                key = ("class", verdict.name) if taxon is None else ("taxon", taxon)
                seen, censuses = (None if pd.isna(total) else int(total) for total in totals)
                yield _Row(
                    verdict.name,
                    taxon,
                    seen,
                    censuses,
                    {kind: rows[key] for kind, rows in exponents.items() if key in rows},
                    chances if taxon is None else {},
                )

    @property
    def _converged(self) -> bool:
        return all(fit.diagnostics.ok for fit in self._fits.values())

    @property
    def frame(self) -> pd.DataFrame:
        """As numbers. The row of a class has no taxon."""
        frame = pd.DataFrame(
            {"class": row.class_, "taxon": row.taxon, "groups": row.groups}
            | {"censuses": row.censuses}
            | {
                f"{kind}{suffix}": round(exponent[end], 2) + 0.0
                for kind, exponent in row.exponents.items()
                for suffix, end in _ENDS.items()
            }
            | {
                column: round(row.probabilities.get(label, float("nan")), 3)
                for label, column in _PROBABILITIES.items()
            }
            for row in self._rows
        )
        frame = frame.astype({"groups": "Int64", "censuses": "Int64"})
        marks = {"status": "simulated"} if self._data.status == "simulated" else {}
        return frame.assign(converged=self._converged, **marks)

    @property
    def _notes(self) -> list[str]:
        notes = [
            "Exponents are posterior means with 95% credible intervals. Censuses are those in "
            "which a taxon was seen, and a class sums those of its taxa. The probabilities are of "
            "the class's exponent, and the three values start equally probable.",
        ]
        notes += [
            f"{class_label(verdict.name)}: {reason}"
            for verdict in self._fit.verdicts
            if (reason := why_no_verdict(self._fit, verdict))
        ]
        notes += ["The data are simulated."] if self._data.status == "simulated" else []
        return notes + ([] if self._converged else ["A fit in this table did NOT CONVERGE."])

    def html(self, with_taxa: bool = True) -> str:
        """With its rules as inline styles, which Word keeps."""
        has_groups = self._rows[0].groups is not None

        def line(cells: list[str], tag: str, look: str) -> str:
            cells = cells if has_groups else cells[:2] + cells[3:]
            sides = ["left"] * 2 + ["right"] * (len(cells) - 2)
            parts = (
                f'<{tag} style="padding:2pt 6pt;text-align:{side};{look}">{escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(parts)}</tr>"

        headings = ["Class", "Taxon", "Groups", "Censuses"]
        headings += [f"{kind.capitalize()} exponent" for kind in self._fits]
        headings += ["In large groups"] if self._fit.large_groups else []
        rule = "border-top:1px solid;"
        lines = [line(headings + [f"P({label})" for label in WEIGHED], "th", rule)]
        for row in self._rows:
            cells = [fixed(row.groups, 0), fixed(row.censuses, 0)]
            cells += map(estimate, row.exponents.values())
            if row.taxon is None:
                cells += [chance(row.probabilities.get(label), 2) for label in WEIGHED]
                names = [class_label(row.class_), _WHOLE_CLASS]
                lines.append(line(names + cells, "td", f"{rule}font-weight:bold"))
            elif with_taxa:
                lines.append(
                    line(
                        [
                            "",
                            taxon_label(row.taxon),
                            *cells,
                            *[""] * (3 + bool(self._fit.large_groups)),
                        ],
                        "td",
                        "",
                    )
                )
        return (
            '<table style="border-collapse:collapse;border-bottom:1px solid">'
            f"<caption>The exponent of group size on density: {escape(self._fit.title)}</caption>"
            f"{''.join(lines)}</table><p>{escape(' '.join(self._notes))}</p>"
        )

    @property
    def files(self) -> Files:
        page = (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>Exponents</title>'
            f"</head><body>{self.html()}</body></html>\n"
        )
        return {"table.csv": csv_bytes(self.frame), "table.html": page.encode()}


def headline_table(run: Run, files: Files) -> ManuscriptTable | None:
    """None if the run has no exponent."""
    fit = run.fits.get(run.headline or "")
    return ManuscriptTable(run, fit, files) if fit and fit.exponents else None
