"""The last stage: figures in parallel, then the page."""

from functools import partial
from types import NoneType

from herdlaw.core.outputs import Files
from herdlaw.core.results.run import Run
from herdlaw.report.chart import Chart
from herdlaw.report.manuscript import headline_table
from herdlaw.report.page import render
from herdlaw.report.sections import charts
from herdlaw.workflow.analysis import DRAWING
from herdlaw.workflow.cache import Cache, Output, Stage
from herdlaw.workflow.stages.live_map import live_map

MAIN_FILES = ("report.html", "results.json")


def _draw(chart: Chart) -> Output[None]:
    return Output(None, chart.export())


def figure_stages(planned: list[Chart]) -> dict[str, Stage[None]]:
    return {
        chart.name: Stage(NoneType, partial(_draw, chart), chart.inputs)
        for chart in sorted(planned, key=lambda chart: -chart.weight)
    }


def with_report(run: Run, files: Files, cache: Cache) -> Files:
    """The run's `files`, with the page and the figures. Those drawn earlier are in the cache."""
    planned = charts(run, files)
    drawn = cache.run(DRAWING, figure_stages(planned))
    pictures = {name: output.files["_page.png"] for name, output in drawn.items()}
    notes = [
        f"figure {name}: {warning}" for name, output in drawn.items() for warning in output.warnings
    ]
    figures = {
        f"figures/{name}.{kind}": output.files[kind]
        for name, output in drawn.items()
        for kind in ("png", "pdf")
    }
    table = headline_table(run, files)
    page = render(run, planned, pictures, live_map(run, files), notes)
    return files | figures | (table.files if table else {}) | {"report.html": page.encode()}
