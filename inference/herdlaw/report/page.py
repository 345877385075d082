"""The self-contained HTML page."""

from base64 import b64encode
from collections.abc import Callable
from functools import partial
from pathlib import Path

import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from herdlaw.core.errors import counted, listing
from herdlaw.core.files import plain, slug
from herdlaw.core.outputs import Files
from herdlaw.core.parameter_table import DAYS_IN_A_YEAR, PARAMETERS
from herdlaw.core.results.base import Result
from herdlaw.core.results.checks import State, Topic, select
from herdlaw.core.results.fits import PLAUSIBLE_SIZES
from herdlaw.core.results.run import Run
from herdlaw.core.results.systems import ARRIVING, YEARS
from herdlaw.core.verdicts import odds_for_a_rival
from herdlaw.report import sections, stability_findings, wording
from herdlaw.report.badges import badges
from herdlaw.report.chart import Chart
from herdlaw.report.findings import alarms, answers
from herdlaw.report.maps import STABLE
from herdlaw.report.sections.alternatives import change, judgement, panelled
from herdlaw.report.sections.comparison import titled
from herdlaw.report.sections.large_groups import with_floor
from herdlaw.report.sections.populations import oscillation
from herdlaw.report.sections.replication import replicated
from herdlaw.report.verdict_words import (
    deciding_floor,
    probabilities,
    subjects,
    verdict_sentence,
    why_no_pooled_verdict,
    why_no_verdict,
)

_FILTERS: list[Callable[..., object]] = [
    wording.at_level,
    wording.chance,
    wording.class_label,
    wording.estimate,
    wording.factor,
    wording.field_unit,
    wording.figures,
    wording.fixed,
    wording.in_words,
    wording.parameter_in_words,
    wording.taxon_label,
    why_no_verdict,
    why_no_pooled_verdict,
    deciding_floor,
    probabilities,
    odds_for_a_rival,
    with_floor,
    subjects,
    verdict_sentence,
    oscillation,
    replicated,
    wording.scenario_label,
    wording.sites_in_words,
    wording.span,
    judgement,
    change,
    panelled,
    counted,
    listing,
    slug,
]


def render(
    run: Run, charts: list[Chart], pictures: Files, live_map: Result, notes: list[str]
) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.filters |= {helper.__name__: helper for helper in _FILTERS}
    environment.filters["checks"] = select
    environment.globals |= {
        "run": run,
        "data_label": partial(wording.data_label, run),
        "baseline_label": partial(wording.baseline_label, run),
        "titled": partial(titled, run),
        "stability_finding": partial(stability_findings.finding, run),
        "predator_mismatch": stability_findings.predator_mismatch,
        "diets": stability_findings.diets,
        "PARAMETERS": PARAMETERS,
        "STABLE": STABLE,
        "PLAUSIBLE_SIZES": PLAUSIBLE_SIZES,
        "DAYS_IN_A_YEAR": DAYS_IN_A_YEAR,
        "YEARS": YEARS,
        "ARRIVING": ARRIVING,
        "State": State,
        "Topic": Topic,
        "charts": {chart.name: chart for chart in charts},
        "pictures": {name: b64encode(content).decode() for name, content in pictures.items()},
    }
    return environment.get_template("report.html").render(
        sections=sections.shown(run),
        alarms=alarms(run),
        answers=answers(run),
        badges=badges(run),
        live_map=plain(live_map),
        library_warnings=run.library_warnings + notes,
        settings=yaml.safe_dump(run.provenance.workflow, sort_keys=False, allow_unicode=True),
    )
