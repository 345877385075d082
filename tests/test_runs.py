"""Reruns and faults: what is recomputed, and what survives."""

import errno
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import yaml

import herdlaw
from helpers import COMMAND, ROOT, cli, simulate_censuses
from herdlaw.core.parallel import Workers
from herdlaw.evidence.power import Plan, power
from herdlaw.workflow import cache, folder

STAGES = [
    "Fitting",
    "Weighing evidence and checking fits",
    "Working out the ecology",
    "Drawing figures",
]
HERDS = {
    "x": {"parameter": "herd_coefficient", "from": 0.1, "to": 1},
    "y": {"parameter": "herd_exponent", "from": 0.1, "to": 1},
}


def project(path, **changes):
    """A small workflow that has every kind of stage."""
    summaries = herdlaw.read(simulate_censuses(0, taxa=6).replace("T00", "Elk")).summarise()
    summaries.to_csv(path / "summaries.csv", index=False)
    predator = yaml.safe_load((ROOT / "docs/examples/wolves.yaml").read_text())
    (path / "wolves.yaml").write_text(
        yaml.safe_dump(predator | {"prey": {"Elk": predator["prey"]["Elk"]}})
    )
    grid = {
        "x": {
            "parameter": "carrying_capacity",
            "from": 1,
            "to": 100,
            "steps": changes.pop("steps", 10),
        },
        "y": {"parameter": "mortality", "from": 0.0001, "to": 0.01, "steps": 10},
    }
    workflow = {
        "out": "out",
        "hypotheses": [],
        "data": {"own": {"file": "summaries.csv"}},
        "fits": {"own": {"data": "own", "influence": False}},
        "systems": {"wolves": {"parameters": "wolves.yaml", "fit": "own", "maps": {"map": grid}}},
    }
    (path / "workflow.yaml").write_text(yaml.safe_dump(workflow | changes))
    return path / "workflow.yaml"


def contents(path):
    files = (item for item in path.rglob("*") if item.is_file() and ".herdlaw" not in item.parts)
    return {item.relative_to(path).as_posix(): item.read_bytes() for item in files}


def run(workflow, **options):
    """The results, and how many tasks of each stage were really run."""
    done = {}
    results = herdlaw.run(
        workflow, workers=1, progress=lambda label, _, total: done.update({label: total}), **options
    )
    return results, done


@pytest.fixture(scope="module")
def reference(once, tmp_path_factory):
    """An uninterrupted run, as the folder that the tests start from."""
    return run(project(tmp_path_factory.mktemp("reference")), out=once / "reference")[0].path


@pytest.fixture
def warm(reference, tmp_path):
    import shutil

    with folder.Folder(reference).locked():
        shutil.copytree(reference, tmp_path / "out")
    return project(tmp_path)


def test_only_what_changed_is_recomputed(warm, tmp_path):
    before, done = run(warm)
    assert done == {}
    # One map, its picture, and the picture of what decides it.
    assert run(project(tmp_path, steps=12))[1] == {
        "Working out the ecology": 1,
        "Drawing figures": 2,
    }
    data = tmp_path / "summaries.csv"
    data.write_text(data.read_text().replace("T01,20,", "T01,90,"))
    after, done = run(warm)
    assert list(done) == STAGES
    assert after["fits"]["own"]["exponents"] != before["fits"]["own"]["exponents"]


def test_a_new_version_changes_every_key(monkeypatch):
    key = cache.content_key("stage")
    monkeypatch.setitem(cache.versions(), "herdlaw", "99")
    assert cache.content_key("stage") != key


def test_damaged_cache_entries_and_outputs_are_made_again(warm, reference, tmp_path):
    first, second, third, *_ = sorted(
        (tmp_path / "out/.herdlaw/cache").iterdir(), key=lambda path: path.stat().st_size
    )
    first.write_bytes(first.read_bytes()[:-40])
    second.write_bytes(third.read_bytes())
    (tmp_path / "out/results.json").unlink()
    assert sum(run(warm)[1].values()) == 2
    assert contents(tmp_path / "out") == contents(reference)


def test_files_that_herdlaw_did_not_write_are_safe(warm, tmp_path):
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs/report.html").write_text("mine")
    with pytest.raises(herdlaw.InputError, match="did not write"):
        run(warm, out=tmp_path / "theirs")
    assert contents(tmp_path / "theirs") == {"report.html": b"mine"}

    (tmp_path / "out/figures/notes.txt").write_text("mine")
    (tmp_path / "out/report.html").write_text("edited")
    run(project(tmp_path, systems={}))
    found = contents(tmp_path / "out")
    assert (found["figures/notes.txt"], found["report.edited-1.html"]) == (b"mine", b"edited")
    assert not any("wolves" in name for name in found)


@pytest.mark.parametrize("writes", [0, 2, 4])
def test_a_full_disk_leaves_the_last_results_whole(warm, reference, tmp_path, monkeypatch, writes):
    import os

    room, fsync = iter(range(writes)), os.fsync

    def fill(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill)
        with pytest.raises(OSError, match="No space"):
            run(project(tmp_path, steps=12))
    assert contents(tmp_path / "out") == contents(reference)
    assert run(warm)[0].map().sizes["carrying_capacity"] == 12


KILLER = """
import os, pathlib, signal, sys
import herdlaw

workflow, moment = sys.argv[1:]
replace = pathlib.Path.replace

def progress(label, done, total):
    if label == moment and done:
        os.kill(os.getpid(), signal.SIGKILL)

def watched(self, target):
    replace(self, target)
    step = "renaming" if self.suffix == ".staged" else "staging"
    if "staging" in self.parts and step == moment:
        os.kill(os.getpid(), signal.SIGKILL)

pathlib.Path.replace = watched
herdlaw.run(workflow, workers=1, progress=progress)
"""


def test_a_run_killed_in_every_stage_resumes_to_the_same_results(reference, tmp_path):
    workflow = project(tmp_path)
    for moment in [*STAGES, "staging", "renaming"]:
        assert (
            subprocess.run([sys.executable, "-c", KILLER, workflow, moment]).returncode
            == -signal.SIGKILL
        ), moment
        assert moment == "renaming" or contents(tmp_path / "out") == {}
    assert run(workflow)[1] == {}
    assert contents(tmp_path / "out") == contents(reference)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interruption_keeps_the_old_results_and_leaves_no_worker(
    warm, reference, tmp_path, stop, status
):
    process = psutil.Popen(
        [*COMMAND, "run", warm, "--seed", "5", "--workers", "2"], stderr=subprocess.PIPE, text=True
    )
    assert any(line.startswith("Weighing") for line in process.stderr)
    workers = process.children(recursive=True)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    assert workers
    assert all(item.status() == psutil.STATUS_ZOMBIE for item in psutil.wait_procs(workers, 5)[1])
    assert contents(tmp_path / "out") == contents(reference)


def test_two_parallel_runs_on_one_folder_match_a_serial_one(reference, tmp_path):
    command = [*COMMAND, "run", project(tmp_path), "--workers", "2"]
    processes = [subprocess.Popen(command) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert contents(tmp_path / "out") == contents(reference)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steps": 10**6}, "limits are 2 to 2,000"),
        ({"sampling": {"draws": 10**9}}, "50000"),
        (
            {
                "populations": {
                    "p": {"analysis": "growth", "file": "x.csv", "read": {"where": "site=A"}}
                }
            },
            "option for a series",
        ),
        (
            {"systems": {"s": {"parameters": "wolves.yaml", "cases": {"big": {"body_mass": 500}}}}},
            "no bearing",
        ),
        (
            {
                "systems": {
                    "s": {
                        "parameters": "wolves.yaml",
                        "maps": {"m": HERDS | {"scenarios": "predators"}},
                    }
                }
            },
            "sets herd_",
        ),
        ({"sead": 1}, "Did you mean 'seed'"),
        ({"hypotheses": ["a third"]}, "not a number"),
        ({"fits": {"own": {"data": "owm"}}}, "Did you mean 'own'"),
        (
            {"fits": {"own": {"data": "own"}, "late": {"data": "own", "model": "counts"}}},
            "needs sightings",
        ),
        (
            {"systems": {"s": {"parameters": str(ROOT / "data/lions_2007.yaml"), "fit": "own"}}},
            "Wildebeest",
        ),
    ],
)
def test_a_bad_workflow_is_refused_before_any_work(tmp_path, changes, message):
    with pytest.raises(herdlaw.InputError, match=message):
        herdlaw.run(project(tmp_path, **changes), progress=lambda *_: pytest.fail("work began"))
    assert not (tmp_path / "out").exists()


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    dask, address_file = Path(sys.executable).with_name("dask"), tmp_path / "scheduler.json"
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        address_file,
    ]
    commands = [
        [dask, "scheduler", "--port", "0", *common],
        *[[dask, "worker", "--nthreads", "1", "--no-nanny", *common]] * 2,
    ]
    processes = [
        subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for command in commands
    ]
    plan = Plan(taxa=[4], censuses=[8, 12], replicates=8)

    def kill_midway(label, done, total):
        if done == total // 2:
            processes[1].kill()

    try:
        from distributed import Client

        with Client(scheduler_file=str(address_file), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        with Workers(
            scheduler=json.loads(address_file.read_text())["address"], progress=kill_midway
        ) as workers:
            found = power(plan, 0, workers)
        time.sleep(0.1)
        assert [process.poll() for process in processes] == [None, -9, None]
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert found.equals(power(plan, 0, Workers(1)))


def test_a_damaged_run_is_not_opened(warm, tmp_path):
    (tmp_path / "out/fits/own/posterior.nc").write_bytes(b"damaged")
    result = cli("predict", tmp_path / "out", "--density", 1)
    assert result.returncode == 2
    assert "fits/own/posterior.nc" in result.stderr
