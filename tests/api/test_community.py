"""The community in a run: its results, its sentences, and questions put to it later."""

import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import herdlaw
from helpers import ROOT, cli
from herdlaw.ecology.food_web import NEEDED
from herdlaw.ecology.system import OF_THE_PREDATOR, resolve
from herdlaw.report.stability_findings import basis, finding

WOLVES = ROOT / "docs/examples/wolves.yaml"
OUTCOMES = ["unsustainable", "stable", "unstable"]


def wolves(folder, edit):
    file = yaml.safe_load(WOLVES.read_text())
    edit(file)
    (folder / "wolves.yaml").write_text(yaml.safe_dump(file))
    (folder / "workflow.yaml").write_text("systems: {wolves: {parameters: wolves.yaml}}")
    return herdlaw.run(folder / "workflow.yaml", out=folder / "run", workers=1)


def by_hand(results, **changes):
    systems = [
        resolve({"herd_size_effect": 0} | prey.draws) for prey in results.community("lions-2022")
    ]
    draws = {
        name: np.stack([np.broadcast_to(system[name], 4000) for system in systems], axis=-1)
        for name in NEEDED
    }
    draws |= {name: systems[0][name] for name in OF_THE_PREDATOR}
    draws["carrying_capacity"] = draws["carrying_capacity"] * changes.pop("capacity_multiple", 1)
    return np.bincount(herdlaw.classify_community(**draws | changes), minlength=3) / 4000


def test_the_default_community_has_the_figures_of_brute_force(default_run):
    """Those were from 300 draws, with growth rates taken as exact."""
    community = default_run["systems"]["lions-2022"]["community"]
    for scenario, chances, kept in [
        ("both", [0.03, 0.13, 0.84], 5.4),
        ("baseline", [0.02, 0.08, 0.90], 4.1),
        ("predators", [0, 0, 1], 0.4),
    ]:
        probability = community[scenario]["probability"]
        assert [probability[name] for name in OUTCOMES] == pytest.approx(chances, abs=0.04)
        assert sum(community[scenario]["kept"].values()) == pytest.approx(kept, abs=0.3)
    assert list(community["both"]["probability"].values()) == pytest.approx(by_hand(default_run))
    assert community["both"]["stable_predators"]["median"] == pytest.approx(0.008, rel=0.2)
    assert "community" not in default_run["systems"]["lions-2007"]


def test_growth_rates_come_from_body_mass_and_are_marked_as_assumed(default_run):
    rate = default_run.run.systems["lions-2022"].prey["Buffalo"].parameters["growth_rate"]
    assert rate.status == "assumed"
    assert 365.25 * rate.point == pytest.approx(1.375 * 520**-0.315)
    assert rate.upper / rate.lower == pytest.approx(4, rel=0.1)


def test_the_forward_community_is_told_after_its_mismatch_with_the_count(default_run):
    answer = finding(default_run.run.systems["lions-2022"])
    mismatch, first, second, third = re.split(r"(?<=\.) ", answer.text)
    assert re.fullmatch("This model holds about [5-7] times too few predators.", mismatch)
    assert "unlikely to be stable" in first
    assert re.match(r"Herding saves prey: on average 5\.\d of the 8 .* against 0\.\d", second)
    assert "mostly on assumed values, above all the chance of" in third
    herds = basis(default_run.run, default_run.run.systems["lions-2022"])
    assert "Serengeti 2007, refitted" in herds and "because" in herds
    alone = finding(default_run.run.systems["lions-2007"])
    assert re.match(
        "This model holds no predators.*On Wildebeest alone.*very unlikely.*die out", alone.text
    )


def test_sites_are_given_apart(default_run):
    system = default_run.run.systems["lions-2007"]
    scenarios = system.prey["Wildebeest"].scenarios
    dying = {
        site.name: scenarios[site.scenario].probability["unsustainable"] for site in system.sites
    }
    assert dying == pytest.approx({"mara": 1, "naboisho": 0, "serengeti": 1}, abs=0.01)
    assert [site.name for site in system.sites if site.allows_for_detection] == ["naboisho"]
    rows = default_run.stability(system="lions-2022", scenario="baseline (naboisho)")
    assert len(rows) == 7 and "Buffalo" not in list(rows["prey"])


def test_a_herd_size_effect_of_one_is_solitary_prey(default_run):
    system = default_run.run.systems["lions-2022"]
    row = default_run.community_stability({"herd_size_effect": 1}).iloc[0]
    assert row["prey_kept"] == pytest.approx(system.community["predators"].prey_kept, abs=0.005)
    effect = system.community_size_effect
    halfway = default_run.community_stability({"herd_size_effect": effect.half_left_at}).iloc[0]
    middle = (system.community["both"].prey_kept + row["prey_kept"]) / 2
    assert halfway["prey_kept"] == pytest.approx(middle, abs=0.2)


@pytest.mark.slow
def test_the_command_answers_for_the_community_at_any_point(default_run, tmp_path):
    stored = (
        default_run.map("community").sel(scenario="both").isel(capacity_multiple=3, mortality=4)
    )
    point = {name: float(stored[name]) for name in ("capacity_multiple", "mortality")}
    settings = [word for name, value in point.items() for word in ("--at", f"{name}={value}")]
    row = pd.read_csv(
        io.StringIO(cli("stability", default_run.path, "--community", *settings).stdout)
    )
    assert list(row.loc[0, OUTCOMES]) == pytest.approx(by_hand(default_run, **point))
    grid = default_run.run.systems["lions-2022"].community_map
    assert list(stored["probability"]) == pytest.approx(
        list(row.loc[0, OUTCOMES]), abs=3 * grid.largest_error
    )
    assert float(stored["prey_kept"]) == pytest.approx(
        row["prey_kept"][0], abs=3 * grid.largest_kept_error
    )

    axes = [f"{name}:{value}:{2 * value}:3" for name, value in point.items()]
    made = cli(
        "stability",
        default_run.path,
        "--community",
        "--x",
        axes[0],
        "--y",
        axes[1],
        "--out",
        tmp_path,
    )
    assert made.returncode == 0, made.stderr
    corner = xr.load_dataset(tmp_path / "map.nc")["probability"][0, :, 0, 0]
    np.testing.assert_allclose(corner, stored["probability"])


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"system": "lions-2007"}, "has one prey"),
        ({"at": {"predator_density": 1}}, "predator_density has no bearing"),
        ({"at": {"capacity_multiple": -1}}, "capacity_multiple must be"),
        ({"scenario": "averaged"}, "Unknown scenario"),
    ],
)
def test_a_question_with_no_answer_is_refused(default_run, question, message):
    with pytest.raises(herdlaw.InputError, match=message):
        default_run.community_stability(**question)


def test_a_file_with_no_growth_rates_runs_and_says_what_to_add(tmp_path):
    results = wolves(tmp_path, lambda file: file["prey"]["Deer"].pop("body_mass"))
    assert "community" not in results["systems"]["wolves"]
    assert "no growth_rate for Deer" in repr(results)
    assert len(results.stability()) == 2
    with pytest.raises(herdlaw.InputError, match="no growth_rate for Deer"):
        results.community_stability()
    assert results.community_stability({"growth_rate": 1e-3})["draws"][0] == 4000


def test_a_predator_that_differs_by_prey_has_no_community(tmp_path):
    results = wolves(
        tmp_path,
        lambda file: file["each_prey"].update(
            predator_group_size=file["shared"].pop("predator_group_size")
        ),
    )
    assert "predator_group_size differs among its prey" in repr(results)


def test_a_file_with_nothing_uncertain_is_one_draw(tmp_path):
    def fix(file):
        for entries in (file["shared"], file["each_prey"], *file["prey"].values()):
            for name, entry in entries.items():
                value = entry.get("value") or entry.get("median") or entry.get("mean")
                value = value or {"predator_group_size": 6, "success": 0.2}[name]
                entries[name] = {"value": value, "status": "assumed", "source": "A test."}
        file["each_prey"]["growth_rate"] = file["shared"]["mortality"]

    community = wolves(tmp_path, fix).run.systems["wolves"].community["both"]
    assert community.draws == 1
    assert sorted(community.probability.values()) == [0, 0, 1]


def test_a_negative_count_of_predators_is_refused(tmp_path):
    counted = {"predator_density": {"value": -0.1, "status": "assumed", "source": "A test."}}
    with pytest.raises(herdlaw.InputError, match=r"wolves\.yaml.*predator_density must be"):
        wolves(tmp_path, lambda file: file["shared"].update(counted))


def test_the_reproduction_table_uses_the_papers_model_whatever_the_floor(tmp_path):
    file = yaml.safe_load((ROOT / "data/lions_2007.yaml").read_text())
    file["shared"]["smallest_group"] = {"value": 500, "status": "assumed", "source": "A test."}
    path = "systems > s > prey > Wildebeest > scenarios > both > kill_rate"
    claim = {"paper": "2007", "claim": "Kills", "printed": 0.0594, "tolerance": 1e-4, "ours": path}
    contents = {
        "lions": file,
        "claims": {"claims": [claim]},
        "workflow": {"systems": {"s": {"parameters": "lions.yaml"}}, "claims": "claims.yaml"},
    }
    for name, content in contents.items():
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(content))
    run = herdlaw.run(tmp_path / "workflow.yaml", out=tmp_path / "run", workers=1).run
    assert run.reproduction[0].outcome == "reproduced"
    met = 1.16 * 49.6 / 500
    floored = run.systems["s"].prey["Wildebeest"].scenarios["both"].kill_rate.point
    assert floored == pytest.approx(met / (6.3 + 1.7055 * met))


def test_no_predicted_group_is_smaller_than_one_animal(default_run):
    rows = default_run.predict([1e-9, 1e-3, 10], fit="serengeti-refit")
    sizes, herds = rows.filter(like="group_size"), rows.filter(like="herd_density")
    assert sizes.min(axis=None) == 1 and sizes.max(axis=None) > 10
    assert herds.le(rows["density"], axis=0).all(axis=None)
    for prey in default_run.run.systems["lions-2022"].prey.values():
        assert (prey.herds.baseline.upper <= prey.herds.density * (1 + 1e-12)).all()


@pytest.mark.slow
def test_a_predator_is_added_to_a_stored_run_as_if_it_had_been_fitted_with_it(
    awkward_run, tmp_path
):
    shutil.copytree(awkward_run.path, run := tmp_path / "run")
    shutil.copy(awkward_run.path.with_name("awkward.yaml"), file := tmp_path / "predator.yaml")
    for _ in range(2):  # The run's own 'predator' stays. The added one is replaced.
        done = cli("stability", run, "--parameters", file)
        assert done.returncode == 0, done.stderr
        assert "Fitting" not in done.stderr
    results = herdlaw.load(run)
    assert list(results["systems"]) == ["predator", "predator-2"]
    assert results["fits"] == awkward_run["fits"]
    assert results["systems"]["predator"] == awkward_run["systems"]["predator"]
    for fitted, added in zip(*map(results.community, results["systems"]), strict=True):
        np.testing.assert_array_equal(added.draws["herd_exponent"], fitted.draws["herd_exponent"])
        assert added.surveyed["both"] == pytest.approx(fitted.surveyed["both"])
    printed = pd.read_csv(io.StringIO(done.stdout))[OUTCOMES]
    np.testing.assert_allclose(printed, awkward_run.stability()[OUTCOMES], atol=0.04)
    assert (run / "figures/system-predator-2-community.png").exists()


def test_a_predator_whose_prey_the_run_lacks_is_refused_and_changes_nothing(counts_run, tmp_path):
    shutil.copytree(counts_run.path, run := tmp_path / "run")
    done = cli("stability", run, "--parameters", ROOT / "data/lions_2022.yaml")
    assert done.returncode == 2 and "Wildebeest" in done.stderr
    assert herdlaw.load(run).record == counts_run.record
