"""The recipe of docs/architecture.md, followed in a copy of the package."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from helpers import ROOT, cli


@pytest.mark.slow
@pytest.mark.thorough
def test_a_new_curve_in_one_module_and_one_file_is_fitted_and_reported(tmp_path):
    shutil.copytree(ROOT / "inference", tmp_path / "inference")
    shutil.copytree(ROOT / "models", tmp_path / "models")
    page = (ROOT / "docs/architecture.md").read_text()
    recipe = re.findall(r"```\w+\n# (\S+)\n(.*?)```", page, re.DOTALL)
    assert [path.rsplit(".")[-1] for path, _ in recipe] == ["py", "yaml"]
    for path, text in recipe:
        (tmp_path / path).write_text(text)

    rng = np.random.default_rng(0)
    density = np.exp(rng.normal(0, 1.5, (8, 30)))
    rises = rng.normal(2, 0.1, (8, 1))
    rise = rises * np.tanh(np.log(density) / 2)
    size = np.exp(rng.normal(3, 0.3, (8, 1)) + rise + rng.normal(0, 0.2, density.shape))
    columns = {"taxon": np.repeat([*"ABCDEFGH"], 30), "N": density.ravel(), "G": size.ravel()}
    pd.DataFrame(columns).to_csv(tmp_path / "censuses.csv", index=False)

    def run(*arguments):
        result = cli(*arguments, cwd=tmp_path, PYTHONPATH=str(tmp_path / "inference"))
        assert result.returncode == 0, result.stderr
        return result.stdout

    record = json.loads(run("fit", "censuses.csv", "--model", "step", "--compare", "--json"))
    fit = record["fits"]["step"]
    (estimate,) = (row for row in fit["estimates"] if row["parameter"] == "rise")
    assert estimate["lower"] < 2 < estimate["upper"]
    assert estimate["mean"] == pytest.approx(rises.mean(), abs=0.05)
    assert (fit["exponents"], fit["sampling"]["backend"]) == ([], "nutpie")
    assert record["comparisons"]["forms"]["models"][0]["fit"] == "step"
    assert "tanh(ln N / 2)" in (tmp_path / "reports/censuses/supplement.html").read_text()
    printed = run("predict", "reports/censuses", "--density", 1, "--density", 1e6, "--taxon", "A")
    (tmp_path / "predicted.csv").write_text(printed)
    middle, top = np.log(pd.read_csv(tmp_path / "predicted.csv")["group_size"])
    assert top - middle == pytest.approx(rises[0, 0], abs=0.2)
