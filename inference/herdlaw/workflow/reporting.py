"""The last stage: figures in parallel, then the page."""

from functools import partial
from pathlib import Path

from herdlaw.core.files import digest
from herdlaw.core.outputs import Files, read_json
from herdlaw.core.parallel import Workers
from herdlaw.report.catalogue import Chart, charts
from herdlaw.report.page import render
from herdlaw.workflow.cache import Cache, Output, Stage
from herdlaw.workflow.folder import Folder

MAIN_FILES = ("report.html", "results.json")


def _draw(chart: Chart) -> Output:
    return Output({}, chart.draw())


def with_report(files: Files, cache: Cache) -> Files:
    """`files`, which hold results.json, with the figures and the page added."""
    results = read_json(files["results.json"])
    planned = charts(results, files)
    stages = {
        chart.name: Stage(
            partial(_draw, chart),
            [
                chart.name,
                chart.caution,
                [digest(item) if isinstance(item, bytes) else item for item in chart.arguments],
            ],
        )
        for chart in sorted(planned, key=lambda chart: -chart.weight)
    }
    drawn = cache.run("Drawing figures", stages)
    pictures = {name: output.files["_page.png"] for name, output in drawn.items()}
    notes = [
        f"figure {name}: {warning}" for name, output in drawn.items() for warning in output.warnings
    ]
    figures = {
        f"figures/{name}.{kind}": output.files[kind]
        for name, output in drawn.items()
        for kind in ("png", "pdf")
    }
    return (
        files | figures | {"report.html": render(results, files, planned, pictures, notes).encode()}
    )


def write_report(files: Files, path: Path, workers: Workers) -> None:
    """Write a run folder from results already computed."""
    folder = Folder(path)
    with folder.locked():
        complete = with_report(files, Cache(folder.private / "cache", workers))
        folder.publish(complete)
