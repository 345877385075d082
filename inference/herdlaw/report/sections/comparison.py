"""Which form predicts best."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from herdlaw.core.errors import counted, listing
from herdlaw.core.files import slug
from herdlaw.core.outputs import Files
from herdlaw.core.results.fits import Comparison, Score
from herdlaw.core.results.run import Run
from herdlaw.report import style
from herdlaw.report.chart import Chart, caution_for
from herdlaw.report.style import BLUE, GREY, Span
from herdlaw.report.wording import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def titled(run: Run, item: Comparison) -> str:
    """Its sentence, with each fit's title for its name."""
    titles = {repr(score.fit): f"“{run.fits[score.fit].title}”" for score in item.models}
    return re.sub("|".join(map(re.escape, titles)), lambda name: titles[name[0]], item.sentence)


def findings(run: Run) -> list[Finding]:
    sentences = []
    for item in run.comparisons.values():
        body = titled(run, item)
        if failed := [run.fits[score.fit].title for score in item.models if not score.converged]:
            body += f" NOT CONVERGED: {listing(failed)}."
        if shaky := max(score.high_pareto_k for score in item.models):
            body += f" Up to {counted(shaky, 'census', 'censuses')} a model are scored unreliably."
        sentences.append(Finding("Forms compared.", body, bool(failed)))
    return sentences


def draw_scores(scores: list[Score], titles: list[str]) -> Figure:
    figure, (ax,) = style.panels(height=0.6 + 0.3 * len(scores))
    spans = [Span.about(score.difference, score.difference_se) for score in scores]
    style.intervals(ax, range(len(scores)), spans, BLUE)
    ax.axvline(0, color=GREY, linewidth=0.7)
    style.row_labels(ax, titles)
    ax.set_xlabel("Expected log predictive density, less that of the best model")
    return figure


def charts(run: Run, _files: Files) -> Iterator[Chart]:
    for name, item in run.comparisons.items():
        yield Chart(
            f"comparison-{slug(name)}",
            partial(draw_scores, item.models, [run.fits[row.fit].title for row in item.models]),
            "Differences in PSIS-LOO from the best model, ± 2 standard errors.",
            titled(run, item),
            caution_for(*(run.fits[score.fit] for score in item.models)),
        )
