"""Stages, each kept under a hash of everything that its result depends on."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from herdlaw import __version__
from herdlaw.core.draws import Record
from herdlaw.core.files import digest, json_bytes, source_digest, write_atomically
from herdlaw.core.outputs import Files, read_json
from herdlaw.core.parallel import Workers

K = TypeVar("K")
_LIBRARIES = [
    "pymc",
    "pytensor",
    "nutpie",
    "numba",
    "arviz-stats",
    "numpy",
    "scipy",
    "pandas",
    "xarray",
    "matplotlib",
]
_RECORD, _WARNINGS, _KEY = "_record.json", "_warnings.json", "_key"


@cache
def versions() -> dict[str, str]:
    return {"herdlaw": __version__} | {name: version(name) for name in _LIBRARIES}


def content_key(*inputs: Any) -> str:
    """A hash of JSON-like `inputs`, and of the code that will read them."""
    return digest(
        json_bytes([versions(), source_digest("**/*.py", "report/templates/**/*.*"), inputs])
    )


@dataclass(frozen=True)
class Output:
    """A stage's piece of results.json, and its files. Names that begin with _ are not published."""

    record: Record
    files: Files = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # raised by libraries along the way

    def pack(self, key: str) -> bytes:
        extras = {
            _RECORD: json_bytes(self.record),
            _WARNINGS: json_bytes(self.warnings),
            _KEY: key.encode(),
        }
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in (self.files | extras).items():
                archive.writestr(name, content)
        return digest(buffer.getvalue()).encode() + buffer.getvalue()

    @classmethod
    def unpack(cls, packed: bytes, key: str) -> "Output | None":
        """None if the entry is damaged, or is another stage's."""
        if packed[:64] != digest(packed[64:]).encode():
            return None
        with zipfile.ZipFile(io.BytesIO(packed[64:])) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        if files.pop(_KEY) != key.encode():
            return None
        return cls(read_json(files.pop(_RECORD)), files, tuple(read_json(files.pop(_WARNINGS))))


@dataclass(frozen=True)
class Stage:
    work: Callable[[], Output]
    inputs: Any  # JSON-like, and complete: nothing else may change what `work` returns

    @cached_property
    def key(self) -> str:
        return content_key(self.inputs)


def _perform(work: Callable[[], Output], key: str) -> bytes:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in (
            DeprecationWarning,
            PendingDeprecationWarning,
            FutureWarning,
            ImportWarning,
            ResourceWarning,
        ):
            warnings.simplefilter(
                "ignore", category
            )  # addressed to programmers, and not about results
        output = work()
    raised = tuple(dict.fromkeys(str(warning.message) for warning in caught))
    return Output(output.record, output.files, raised).pack(key)


@dataclass
class Cache:
    folder: Path
    workers: Workers
    used: set[str] = field(default_factory=set)  # the keys of all this run's stages

    def _stored(self, key: str) -> Output | None:
        path = self.folder / f"{key}.stage"
        return Output.unpack(path.read_bytes(), key) if path.is_file() else None

    def run(self, label: str, stages: Mapping[K, Stage]) -> dict[K, Output]:
        """Every stage's output. Each new one is stored as it arrives, so a run can resume."""
        outputs, missing = {}, []
        self.used |= {stage.key for stage in stages.values()}
        for key, stage in {stage.key: stage for stage in stages.values()}.items():
            if output := self._stored(key):
                outputs[key] = output
            else:
                missing.append(stage)
        tasks = [partial(_perform, stage.work, stage.key) for stage in missing]
        for index, packed in self.workers.finished(label, tasks):
            key = missing[index].key
            write_atomically(self.folder / f"{key}.stage", packed)
            output = Output.unpack(packed, key)
            assert output is not None
            outputs[key] = output
        return {name: outputs[stage.key] for name, stage in stages.items()}

    def prune(self) -> None:
        """Forget the stages that this run did not use."""
        for path in self.folder.glob("*.stage"):
            if re.fullmatch(r"[0-9a-f]{64}", path.stem) and path.stem not in self.used:
                path.unlink()
