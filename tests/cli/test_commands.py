"""The commands, as a script would use them."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import herdlaw
from helpers import LIONS_2007, ROOT, cli, simulate_censuses


def modules_after(*arguments):
    script = (
        "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from herdlaw.cli "
        "import main; main()"
    )
    result = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return set(result.stdout.splitlines()[-1].split())


def test_light_commands_load_no_heavy_library():
    assert not modules_after("--help") & {"numpy", "pandas", "pymc"}
    assert not modules_after("summarise", ROOT / "data/cross_taxon_summaries.csv") & {
        "pymc",
        "pytensor",
        "nutpie",
    }


@pytest.mark.parametrize(
    "arguments",
    [
        "fit absent.csv",
        "fit ok.csv --model powerlaw",
        "fit ok.csv --column taxon",
        "fit ok.csv --column colour=taxon",
        "fit ok.csv --draws 1000000000",
        "fit ok.csv --out ok.csv",
        "run ok.csv",
        "report .",
        "data nowhere",
        "simulate ok.csv",
        "power --taxa many",
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(tmp_path, arguments):
    simulate_censuses(0).to_csv(tmp_path / "ok.csv")
    result = cli(*arguments.split(), cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert "Error: " in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.slow
def test_an_unconverged_fit_exits_with_3_and_says_so_everywhere(tmp_path):
    simulate_censuses(0, taxa=3).to_csv(tmp_path / "rows.csv")
    result = cli(
        "fit", "rows.csv", "--draws", 20, "--json", "--out", "out", "--workers", 1, cwd=tmp_path
    )
    assert result.returncode == 3
    assert result.stdout == (tmp_path / "out/results.json").read_text()
    fit = json.loads(result.stdout)["fits"]["power-law"]
    assert {"ok", "max_rhat", "min_ess_bulk", "divergences"} <= fit["diagnostics"].keys()
    assert list(fit["exponents"][0]) == ["level", "name", "mean", "sd", "lower", "upper"]
    assert (fit["exponents"][0]["name"], fit["diagnostics"]["ok"]) == ("all", False)
    assert "Did not converge" in (tmp_path / "out/report.html").read_text().split("</header>")[0]
    tables = list((tmp_path / "out/fits").rglob("*.csv"))
    assert tables
    assert not any(pd.read_csv(path)["converged"].any() for path in tables)
    result = cli("predict", "out", "--density", 2, "--density", 9e4, "--taxon", "T00", cwd=tmp_path)
    assert result.returncode == 3
    assert list(pd.read_csv(io.StringIO(result.stdout))["extrapolated"]) == [False, True]


def test_stability_answers_from_a_stored_run(default_run, tmp_path):
    at = ["--at", "conversion=0.1", "--at", "mortality=0.0055"]
    (printed,) = pd.read_csv(
        io.StringIO(cli("stability", default_run.path, *at).stdout)
    ).itertuples()
    posterior = default_run.posterior("serengeti-refit")["posterior"].sel(taxon="Wildebeest")
    stored = xr.load_datatree(default_run.path / "systems/lions-2007/draws.nc")["prey_1"]
    line = "herd_coefficient", "herd_exponent"
    draws = {name: stored[name].to_numpy() for name in (*line, "carrying_capacity", "theta")}
    for name in line:  # a prey's draws are the fit's, to 14 binary digits
        np.testing.assert_allclose(draws[name], posterior[name].to_numpy().ravel(), rtol=2**-14)
    each = herdlaw.classify(**LIONS_2007 | draws, conversion=0.1, mortality=0.0055)
    assert [printed.unsustainable, printed.stable, printed.unstable] == pytest.approx(
        np.bincount(each) / len(each)
    )
    assert (
        printed.persists_above_lower < printed.persists_above_median < printed.unstable_above_median
    )

    axes = ["--x", "conversion:0.1:0.2:5", "--y", "mortality:0.0055:0.01:4"]
    assert cli("stability", default_run.path, *axes, "--out", tmp_path).returncode == 0
    assert xr.load_dataset(tmp_path / "map.nc")["probability"][0, 0, 1, 0, 0] == pytest.approx(
        printed.stable
    )
