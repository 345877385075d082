import logging
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import herdlaw
from helpers import require
from herdlaw import cli


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Writes a file into the working folder, and gives its name."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="survey.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture
def in_r(here):
    """Runs R code in the working folder."""
    require(shutil.which("Rscript"), "R is not installed")
    return lambda code: subprocess.run(["Rscript", "-e", code], check=True, capture_output=True)


@pytest.fixture
def advised(monkeypatch, capsys):
    """Runs a command that is refused, and then those offered, with `answers` in their blanks."""
    tables, read = [], herdlaw.read

    def recording(*arguments, **options):
        tables.append(read(*arguments, **options))
        return tables[-1]

    def run(words):
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, capsys.readouterr().err

    def follow(arguments, *answers):
        status, message = run(["herdlaw", "summarise", *shlex.split(arguments)])
        assert status == 2, message
        answers = list(answers)
        while status:
            (offer,) = [line for line in message.splitlines() if line.startswith("  herdlaw ")]
            assert offer.count("___") <= len(answers), message
            is_finished = "___" not in offer
            status, message = run(shlex.split(re.sub("___", lambda _: answers.pop(0), offer)))
            assert not (status and is_finished), message
        assert not answers
        return tables[-1]

    monkeypatch.setattr(herdlaw, "read", recording)
    log = logging.getLogger("herdlaw")
    for name in ("handlers", "propagate", "level"):  # the command changes them
        monkeypatch.setattr(log, name, getattr(log, name))
    return follow
