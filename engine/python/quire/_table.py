"""A result table, which stays on disk until a column of it is wanted."""
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._errors import Error, InputError

# Every row has these, so they need no NaN.
_COUNTS = ("defect", "images", "index", "legs", "observations", "points", "positions", "rays", "row", "unknown")
_READ_AT_ONCE_BYTES = 1 << 20


class ResultFolder:
    """Knows whether the results that it was made for are still there. It keeps a temporary folder, `owner`, alive."""

    def __init__(self, path: Path, owner: object = None) -> None:
        self.path, self._owner = path, owner
        self._stamp = self._present_stamp()

    def _present_stamp(self) -> tuple[int, int] | None:
        # A run removes summary.json before it replaces any other file.
        try:
            status = (self.path / "summary.json").stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def require_unchanged(self) -> None:
        if self._present_stamp() != self._stamp:
            raise Error(f"{self.path}: these results have been replaced or removed since; read a result's long tables "
                        "before that, or give each run its own folder")

    def open(self, table: str, columns: Sequence[str]) -> _engine.ResultReader:
        try:
            return _engine.ResultReader(self.path, table, list(columns))
        finally:
            self.require_unchanged()

    def is_small(self, table: str) -> bool:
        files = [*self.path.glob(f"{table}.csv*"), *self.path.glob(f"columns/{table}.cells")]
        return max(file.stat().st_size for file in files) < _READ_AT_ONCE_BYTES


def _array(name: str, values: NDArray[Any] | list[str]) -> NDArray[Any]:
    if isinstance(values, list):
        return np.array(values, dtype=object)
    return values.astype(np.int64) if name in _COUNTS and not np.isnan(values).any() else values


class Table(Mapping[str, NDArray[Any]]):
    """Gives a numpy array by column name, in the columns of the CSV file of the same name.

    Figures are float64, with NaN where one does not exist. Counts are int64, and ids and other texts are str objects.
    A long table reads each column when it is first asked for; batches() reads one that does not fit in memory.
    """

    def __init__(self, folder: ResultFolder, name: str) -> None:
        self.name = name
        self._folder = folder
        self._names = folder.open(name, []).columns()
        self._read: dict[str, NDArray[Any]] = {}
        if folder.is_small(name):
            self._load(self._names)

    def _load(self, names: Sequence[str]) -> dict[str, NDArray[Any]]:
        if missing := [name for name in self._known(names) if name not in self._read]:
            for name, values in self._folder.open(self.name, missing).read(sys.maxsize).items():
                self._read[name] = _array(name, values)
        return {name: self._read[name] for name in names}

    def _known(self, names: Sequence[str]) -> Sequence[str]:
        for name in names:
            if name not in self._names:
                raise KeyError(f"table '{self.name}' has no column {name!r}, only {', '.join(self._names)}")
        return names

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self._load([column])[column]

    def __contains__(self, column: object) -> bool:
        return column in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        """The number of columns, as for a dict."""
        return len(self._names)

    def __repr__(self) -> str:
        return f"<quire.Table {self.name}: {', '.join(self._names)}>"

    def __getstate__(self) -> dict[str, Any]:
        # The folder may not outlive this process.
        self._load(self._names)
        return {**self.__dict__, "_folder": None}

    def batches(self, rows: int = 100_000, columns: Sequence[str] | None = None) -> Iterator[dict[str, NDArray[Any]]]:
        """Yields dicts of arrays with up to `rows` rows each, and keeps none of them. An empty table gives one."""
        if rows < 1:
            raise InputError(f"rows is {rows}, but a batch needs at least 1")
        names = self._known(columns or self._names)
        if all(name in self._read for name in names):
            for first in range(0, max(1, len(self._read[names[0]])), rows):
                yield {name: self._read[name][first:first + rows] for name in names}
            return
        reader = self._folder.open(self.name, names)
        batch = reader.read(rows)
        while True:
            yield {name: _array(name, batch[name]) for name in names}
            batch = reader.read(rows)
            if len(batch[names[0]]) == 0:
                return

    def to_pandas(self, columns: Sequence[str] | None = None) -> Any:
        """A pandas.DataFrame of all columns, or of those named."""
        import pandas
        return pandas.DataFrame(next(self.batches(sys.maxsize, columns)))
