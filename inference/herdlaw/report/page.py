"""The self-contained HTML page."""

import zlib
from base64 import b64encode
from pathlib import Path

import numpy as np
import yaml
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from herdlaw.core.draws import Record, thinned
from herdlaw.core.errors import counted, listing
from herdlaw.core.files import slug
from herdlaw.core.outputs import Files, read_netcdf
from herdlaw.report import findings, wording
from herdlaw.report.catalogue import Chart

_MOST_STEPS = 200  # along an axis of the page's own copy of a map


def _viewer_map(system: Record, name: str, files: Files) -> Record:
    """A map's cells in thousandths, which is the precision that the page shows."""
    record = system["maps"][name]
    probability = read_netcdf(files[f"{record['folder']}/map.nc"])["probability"]
    axes = {side: record[side]["parameter"] for side in "xy"}
    probability = probability.isel(
        {axis: thinned(probability.sizes[axis], _MOST_STEPS) for axis in axes.values()}
    )
    cells = np.rint(probability.to_numpy() * 1000).astype("<u2")
    return {
        "title": f"{system['title']}: {record['title'] or name}",
        "caution": system["caution"],
        "prey": probability["prey"].to_numpy().tolist(),
        "scenarios": list(map(wording.scenario_label, probability["scenario"].to_numpy())),
        **{
            side: {
                "label": wording.axis_label(record[side]),
                "scale": record[side]["scale"],
                "values": probability[axis].to_numpy().tolist(),
            }
            for side, axis in axes.items()
        },
        "cells": b64encode(zlib.compress(cells.tobytes())).decode(),
    }


def render(
    results: Record, files: Files, charts: list[Chart], pictures: Files, notes: list[str]
) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
    )
    helpers = [
        wording.fixed,
        wording.figures,
        wording.chance,
        wording.estimate,
        wording.span,
        wording.equations,
    ]
    helpers += [
        wording.scenario_label,
        findings.at_level,
        findings.assumed_prey,
        findings.assumed_exactly,
        counted,
        listing,
        slug,
    ]
    environment.filters |= {helper.__name__: helper for helper in helpers}
    environment.globals |= {
        "r": results,
        "charts": {chart.name: chart for chart in charts},
        "pictures": {name: b64encode(content).decode() for name, content in pictures.items()},
    }
    maps = [
        _viewer_map(system, name, files)
        for system in results["systems"].values()
        for name in system["maps"]
    ]
    return environment.get_template("report.html").render(
        findings=findings.findings(results),
        badges=findings.badges(results),
        viewer={"maps": maps, "colours": list(wording.OUTCOME_COLOURS.values())},
        library_warnings=results["library_warnings"] + notes,
        settings=yaml.safe_dump(
            results["provenance"]["workflow"], sort_keys=False, allow_unicode=True
        ),
    )
