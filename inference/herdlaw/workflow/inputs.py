"""The files that a workflow names. Each is read once, so what is hashed is what is analysed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from herdlaw.core.files import digest, read_bytes

T = TypeVar("T")


@dataclass
class Inputs:
    folder: Path  # what paths are relative to
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)  # stand in for files
    hashes: dict[str, str] = field(default_factory=dict)  # the SHA-256 of all that has been opened
    _contents: dict[str, bytes] = field(default_factory=dict)
    _loaded: dict[tuple[str, object], Any] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        return self.folder / Path(name).expanduser()

    def open(self, name: str, read: Callable[[Path], bytes] = read_bytes) -> bytes | pd.DataFrame:
        if name in self.frames:
            self.hashes[name] = digest(self.frames[name].to_csv().encode())
            return self.frames[name]
        if name not in self._contents:
            self._contents[name] = read(self.path(name))
            self.hashes[name] = digest(self._contents[name])
        return self._contents[name]

    def load(self, name: str, loader: Callable[[Path], T]) -> T:
        """A small file, by a loader that reads it for itself."""
        if (name, loader) not in self._loaded:
            self._loaded[name, loader] = loader(self.path(name))
            self.open(name)
        loaded: T = self._loaded[name, loader]
        return loaded
