"""However the fast path fails, the user gets a result."""

import os

import numpy as np
import pytest

from helpers import cli, example_problem, simulate_censuses
from herdlaw.core.parallel import Workers
from herdlaw.fitting.backend import kernel, with_nutpie
from herdlaw.fitting.sampler import Sampling, sample

SHORT = Sampling(chains=2, draws=50, tune=50)


@pytest.fixture
def cold(tmp_path, monkeypatch):
    """An empty kernel cache, and a way to run a line at the start of the compiler's process."""
    monkeypatch.setenv("HERDLAW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel, "_loaded", {})

    def in_compiler(line):
        code = f"import os, sys\nif 'backend.compiler' in str(sys.orig_argv): {line}"
        (tmp_path / "sitecustomize.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return in_compiler


@pytest.mark.slow
def test_a_broken_compiler_gives_a_report_and_one_line_of_warning(cold, tmp_path):
    cold("os.abort()")
    simulate_censuses(0, taxa=8).to_csv(tmp_path / "censuses.csv", index=False)
    flow = "hypotheses: []\ndata: {own: {file: censuses.csv}}\n"
    flow += "fits: {own: {data: own, influence: false, sampling: {chains: 2}}}"
    (tmp_path / "workflow.yaml").write_text(flow)
    result = cli("run", "--out", "out", "--json", "--workers", 1, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    (warning,) = (line for line in result.stderr.splitlines() if "warning" in line.lower())
    assert "the fast sampler failed" in warning
    assert '"backend": "pymc"' in result.stdout
    assert (tmp_path / "out/report.html").is_file()


@pytest.mark.slow
def test_a_stray_print_in_the_compiler_does_no_harm(cold):
    cold("print('hello')")
    assert sample(example_problem("theta-logistic"), SHORT, 0).settings.backend == "nutpie"


@pytest.mark.slow
def test_a_panic_in_nutpie_falls_back_but_ctrl_c_does_not(monkeypatch, caplog):
    class Panic(BaseException):
        pass

    def fail(*arguments):
        raise error

    monkeypatch.setattr(with_nutpie, "sample", fail)
    problem, error = example_problem("theta-logistic"), Panic("in Rust")
    trace = sample(problem, SHORT, 0)
    assert trace.settings.backend == "pymc"
    assert np.isfinite(trace.draws["theta"]).sum() == 100
    assert "Panic: in Rust" in caplog.text
    caplog.clear()
    error = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        sample(problem, SHORT, 0)


@pytest.mark.parametrize(("workers", "cores"), [(1, 1), (3, 3), (None, None)])
def test_the_number_of_workers_limits_nutpies_threads(monkeypatch, workers, cores):
    nutpie, asked = with_nutpie._nutpie(), []
    real = nutpie.sample
    monkeypatch.setattr(
        nutpie,
        "sample",
        lambda *args, **named: asked.append(named["cores"]) or real(*args, **named),
    )
    Workers(workers).map("Fit", [lambda: sample(example_problem("theta-logistic"), SHORT, 0)])
    assert asked == [cores]
