"""A user's program for release 4ef33dd. It uses every name and argument of that release's
docs/api.md, and every import that its docs and benchmarks show. It ran there as it stands.

python program_4ef33dd.py FOLDER
"""

import inspect
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import herdlaw
from herdlaw.case_studies.downloads import SURVEYS
from herdlaw.case_studies.surveys import read_survey
from herdlaw.core.draws import derive_seed
from herdlaw.core.parallel import Workers
from herdlaw.ecology import importance, region, system
from herdlaw.ecology.community import Prey
from herdlaw.evidence.ladder import quick_log10_bf
from herdlaw.fitting.curves.curve import NUMPY, Curve
from herdlaw.fitting.form import Coefficient
from herdlaw.fitting.posterior import bind, fit_model
from herdlaw.fitting.sampler import Sampling
from herdlaw.fitting.spec import load_model
from herdlaw.tables.table import Table

STORED = Path(__file__).parents[1] / "format-1/4ef33dd"
READING = {
    "columns": {"study": "team"},
    "where": "census>0",
    "sheet": None,
    "effort_file": None,
    "effort_sheet": None,
    "taxon_columns": None,
    "units": {"distance": "m", "effort": "km"},
    "time_zone": "UTC",
    "encoding": "utf-8",
    "decimal": "point",
    "date_order": "dmy",
    "census_by": None,
    "area": None,
    "strip_width": None,
    "max_distance": 200,
    "detection": "half-normal",
    "per_hectare": False,
    "within": "season",
    "size": "mean",
}
LIONS = {
    "search_rate": 1.16,
    "herd_coefficient": 0.0427,
    "herd_exponent": 0.5453,
    "predator_group_size": 6.3,
    "capture_time": 0.045,
    "digestion_time": 1.422,
    "conversion": 0.1,
    "mortality": 0.0053,
    "carrying_capacity": 49.6,
    "theta": 5.946,
}


def tables():
    table = herdlaw.read(source=STORED / "sightings.csv", **READING)
    assert isinstance(table, herdlaw.Table) and herdlaw.Table is Table
    assert (table.kind, table.within, table.is_weighted) == ("sightings", ("season",), True)
    assert len(table.regressions) == 4 and len(table.levels) == len(table.censuses)
    assert {"census", "transect", "area"} <= set(table.transects)
    assert {"cell", "size", "weight", "transect"} <= set(table.sightings)
    assert list(table.left_out) == ["file", "row", "reason"] and table.exclusions()
    assert 0 < table.detection[0].probability < 1
    stored = pd.read_csv(STORED / "run/data/survey/summary.csv")
    np.testing.assert_allclose(table.summarise(seed=0)["slope"], stored["slope"], rtol=1e-5)
    again = Table.from_sightings(censuses=table.censuses, sightings=table.sightings)
    assert again.regressions["slope"].equals(table.regressions["slope"])
    assert table.as_seen().censuses["density"].sum() < table.censuses["density"].sum()
    assert table.occupied(purpose="This")["density"].gt(0).all()
    assert table.measured_by(size="median").size == "median"
    assert table.holding(columns=[]).within == ()
    assert table.leave_out()[0].level == "class" and isinstance(table.third_causes(), list)
    assert len(table.shuffled(seed=1).sightings) == len(table.sightings)
    assert "shuffle_p" in table.with_check(check=table.shuffle_check(seed=1))
    assert table.overview.taxa == table.record()["taxa"] == 4
    try:
        herdlaw.read(STORED / "absent.csv")
    except herdlaw.InputError:
        return table
    raise AssertionError


def results(folder):
    steps = []
    fitted = herdlaw.fit(
        source=STORED / "sightings.csv",
        model="auto",
        out=None,
        seed=1,
        compare=False,
        hypotheses=["1/4"],
        parameters=None,
        sampling={"draws": 500},
        workers=1,
        scheduler=None,
        backend="nutpie",
        progress=lambda label, done, total: steps.append(label),
        command="this program",
        **READING,
    )
    assert isinstance(fitted, herdlaw.Results) and steps and fitted.run.headline == "counts"
    stored = herdlaw.load(run=STORED / "run")
    assert herdlaw.Results(files=stored.files, path=stored.path).record == stored.record
    assert stored.ok and stored.run.fits["corrected"].diagnostics.ok
    for name in ("exponents", "evidence", "hypotheses", "checks", "diagnostics"):
        assert "corrected" in set(getattr(stored, name)["fit"])
    assert stored.choose(section="systems", name=None)["predator"] == "Wolf"
    assert "exponent" in stored.posterior(fit="corrected")["posterior"]
    assert "exponent" in stored.to_arviz(fit="corrected")["posterior"]
    assert stored.map(name="capacity", system="wolves")["probability"].ndim == 5
    assert len(stored.predict(density=[2, 5], taxa=["new"], fit="corrected")) == 2
    assert all(isinstance(prey, Prey) for prey in stored.community(system="wolves"))
    rows = stored.stability(at={"mortality": 1}, system="wolves", prey=[], scenario="baseline")
    assert list(rows["unsustainable"]) == [1, 1]

    (folder / "theory.yaml").write_text("theory: true")
    ran = herdlaw.run(
        workflow=folder / "theory.yaml",
        out=folder / "run",
        seed=2,
        workers=1,
        scheduler=None,
        backend=None,
        progress=lambda *_: None,
    )
    assert ran.save(out=folder / "saved").is_file()
    model = herdlaw.pymc_model(source=STORED / "sightings.csv", model="counts", **READING)
    assert "exponent" in model.named_vars


def ecology():
    assert herdlaw.classify(**LIONS) is herdlaw.Stability.STABLE
    parts = {"search_area": 4, "preference": 1, "success": 0.29, "growth_rate": 1e-3}
    parts |= {"body_mass": 163, "edible_share": 0.52, "meat": 85.2}
    parts |= {"digestion_per_kg": 0.0167, "conversion_per_kg": 5e-5}
    axes = {"mortality": [0.0053], "theta": [5.946]}
    assert herdlaw.stability_map(axes=axes, **LIONS, **parts)["probability"][1] == 1
    assert 0.18 < region.stable_share(system=system.resolve(LIONS)) < 0.2
    rng = np.random.default_rng(0)
    draws, blocks = LIONS | {"mortality": rng.uniform(0.005, 0.02, 999)}, {"d": ["mortality"]}
    assert importance.diet_shares(prey=[draws] * 2, blocks=[blocks] * 2, rng=rng) == {"d": 1}
    rates = {"within": 0.1, "between": 0.1, "predation": 0.1, "vigilance": 0, "predators": 100}
    assert abs(herdlaw.optimal_group_size(abundance=100, **rates) - 10.88) < 0.01


def simulation():
    design = {"exponent": "1/2", "taxa": 3, "censuses": 12, "groups": (20, 30), "transects": 3}
    design |= {"sizes": "lognormal", "clumping": 2, "size_clumping": 0.2, "season": 0.5}
    design |= {"exponent_sd": 0.1, "density_sd": 0.7, "residual_sd": 0.2, "absence": 0.1}
    assert design.keys() <= inspect.signature(herdlaw.simulate).parameters.keys()
    assert herdlaw.read(herdlaw.simulate(seed=3, **design)).simulated


def benchmarks(table):
    assert {"serengeti", "pirop"} <= set(SURVEYS) and callable(read_survey)
    fit = fit_model(bind(load_model("counts"), table), Sampling(draws=300), derive_seed(0, "fit"))
    assert np.isfinite(fit.draws["exponent"]).all() and callable(quick_log10_bf)
    step = Curve(
        name="step",
        coefficient=Coefficient("rise"),
        equation="rise · tanh(ln N / 2)",
        shape=lambda maths, rise, log_density: rise * maths.tanh(log_density / 2),
    )
    assert step.shape(NUMPY, 2, 0) == 0
    with Workers(1) as workers:
        assert workers.map("Adding", [lambda: 1 + 2]) == [3]


if __name__ == "__main__":
    benchmarks(tables())
    results(Path(sys.argv[1]))
    ecology()
    simulation()
