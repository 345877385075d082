"""Wall time and peak memory of a command with its child processes, and the machine's pace."""

import contextlib
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from statistics import fmean

import psutil

HERDLAW = [sys.executable, "-m", "herdlaw"]


@dataclass
class Measured:
    seconds: float
    megabytes: float  # the peak of the summed proportional set sizes
    status: int | None  # None if it met the time limit
    output: str
    paces: list[float]

    def __str__(self) -> str:
        return (
            f"{self.seconds:.1f} s, {self.megabytes:.0f} MB, exit status {self.status}, "
            f"pace {fmean(self.paces):.1f} ms"
        )


def _pace() -> float:
    """CPU milliseconds for a fixed loop. On a shared host this can double within a minute."""
    began = time.thread_time()
    sum(number * number for number in range(100_000))
    return 1000 * (time.thread_time() - began)


def _memory(process: psutil.Process) -> float:
    total = 0
    with contextlib.suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            info = member.memory_full_info()
            total += getattr(info, "pss", info.rss)  # shared libraries count once
    return total / 1e6


def measure(*command: object, limit: float = 3600, **environment: str) -> Measured:
    variables = {
        name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"
    }
    paces = [_pace()]
    began, peak = time.perf_counter(), 0.0
    process = psutil.Popen(
        list(map(str, command)),
        env=variables | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    while time.perf_counter() - began < limit:
        try:
            output = process.communicate(timeout=1)[0]
            return Measured(time.perf_counter() - began, peak, process.returncode, output, paces)
        except subprocess.TimeoutExpired:
            peak = max(peak, _memory(process))
            paces.append(_pace())
    for member in [*process.children(recursive=True), process]:
        member.kill()
    return Measured(limit, peak, None, "", paces)
