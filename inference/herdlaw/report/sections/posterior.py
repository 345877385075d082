"""Each class's exponent over its prior, and how well the chains agree on it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from herdlaw.core.files import slug
from herdlaw.core.netcdf import read_draws
from herdlaw.core.outputs import Files
from herdlaw.core.results.fits import PriorUsed
from herdlaw.core.results.run import Run
from herdlaw.report import style
from herdlaw.report.chart import Chart, caution_for
from herdlaw.report.style import BLUE, GREY, INK
from herdlaw.report.wording import class_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CLASSES, _RANK_BINS = 8, 20


def draw_posteriors(posterior: bytes, classes: list[str], prior: PriorUsed, chains: int) -> Figure:
    exponents = read_draws(posterior, "exponent")["exponent"][:, : len(classes)]
    figure, axes = style.panels(
        2 * len(classes), 2, 1.9 if len(classes) == 1 else 1.2, sharex="col"
    )
    grid = np.linspace(min(exponents.min(), -0.3), max(exponents.max(), 1), 200)
    prior_density = np.exp(prior.as_distribution().log_density(grid))
    for name, draws, left, right in zip(classes, exponents.T, axes[::2], axes[1::2], strict=True):
        heights = np.histogram(draws, 30, density=True)
        left.stairs(*heights, fill=True, color=BLUE, alpha=0.6, label="Posterior")
        left.plot(grid, prior_density, color=INK, label="Prior")
        style.hypothesis_lines(left)
        left.set(yticks=[], ylabel=style.short(class_label(name), 18), xlabel="")
        ranks = (draws.argsort().argsort() + 0.5) / len(draws)
        for chain, of_chain in enumerate(ranks.reshape(chains, -1), 1):
            shares, edges = np.histogram(of_chain, _RANK_BINS, (0, 1), density=True)
            right.stairs(chain + shares / 2, edges, baseline=chain, fill=True, color=GREY)
        right.hlines(np.arange(chains) + 1.5, 0, 1, color=INK, linewidth=0.6, linestyle="--")
        right.set(yticks=np.unique(np.linspace(1, chains, 4).round()), ylabel="Chain")
    axes[-2].set_xlabel("Exponent of the class")
    axes[-1].set_xlabel("Rank among all draws, as a share")
    style.legend(figure)
    return figure


def charts(run: Run, files: Files) -> Iterator[Chart]:
    if not (run.headline and (fit := run.fits[run.headline]).exponents):
        return
    classes = [row.name for row in fit.exponents if row.level == "class"]
    prior = next(prior for prior in fit.model.priors if prior.parameter == "exponent")
    posterior = files[f"{fit.folder}/posterior.nc"]
    rest = f" These are the first {_MOST_CLASSES} classes." if classes[_MOST_CLASSES:] else ""
    yield Chart(
        f"fit-{slug(run.headline)}-posterior",
        partial(draw_posteriors, posterior, classes[:_MOST_CLASSES], prior, fit.sampling.chains),
        f"{fit.title}. Left: the posterior of each class's exponent over its prior. Right: the "
        f"ranks of each chain's draws, which are level if the chains agree.{rest}",
        "Posterior and prior densities of each class's exponent, and rank histograms by chain.",
        caution_for(fit),
    )
