"""A newcomer's install, in a clean environment outside the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest

from helpers import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_fresh_install_runs_the_starter_project_quietly(tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    scripts, target = tmp_path / "venv/bin", f"git+{ROOT.as_uri()}"
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT], check=True
        )
        (target,) = tmp_path.glob("*.whl")
        names = zipfile.ZipFile(target).namelist()
        assert {name.split("/")[0].split("-")[0] for name in names} == {"herdlaw"}
        assert "herdlaw/py.typed" in names
    subprocess.run(
        [scripts / "pip", "install", "--quiet", "--no-compile", target], check=True, env=clean
    )

    # With the wheel, nothing but the environment is on the path, so there is no C compiler.
    path = str(scripts) if source == "wheel" else os.environ["PATH"]
    environment = {"PATH": path, "HOME": str(tmp_path / "home"), "LANG": "C.UTF-8"}
    # One small fit is enough to show that a compiler on the path brings no warning.
    job = (
        ["run"]
        if source == "wheel"
        else ["fit", "data/cross_taxon_summaries.csv", "--out", "reports/default"]
    )
    for arguments, folder in ((["init", "study"], tmp_path), (job, tmp_path / "study")):
        result = subprocess.run(
            [scripts / "herdlaw", *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert result.returncode == 0, result.stderr
        # The cetaceans and one rare bird are too few, and the user must be told so.
        warnings = [line for line in result.stderr.splitlines() if "warning" in line.lower()]
        expected = ["Red-breasted merganser", "class 'Cetacean'"] if arguments == ["run"] else []
        assert len(warnings) == len(expected), warnings
        assert all(subject in line for subject, line in zip(expected, warnings, strict=True))
        assert "site-packages" not in result.stderr
    assert (tmp_path / "study/reports/default/report.html").is_file()
