"""A, b and sigma of a linear system, handed to the engine a few thousand entries at a time."""
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._errors import InputError, error_in_row
from ._tables import ROWS_PER_PIECE

_Entries = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]
_MOST_ROWS = 2**32 - 2


def _require_real(name: str, values: Any) -> None:
    if values.dtype.kind not in "fiub":
        raise InputError(f"table '{name}': its dtype is {values.dtype}, but must be one of real numbers")


def _dense(name: str, given: Any) -> NDArray[Any]:
    if np.ma.is_masked(given):
        return np.asarray(given.astype(float).filled(np.nan))
    try:
        values = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    except ValueError:
        raise InputError(f"table '{name}': its rows differ in length") from None
    _require_real(name, values)
    return values


def _entries(matrix: Any) -> Iterator[_Entries]:
    """Rows, columns and values, without a copy of the whole."""
    if isinstance(matrix, np.ndarray):
        step = max(1, ROWS_PER_PIECE // matrix.shape[1])
        for first in range(0, len(matrix), step):
            rows, columns = np.nonzero(matrix[first:first + step])
            yield rows + first, columns, matrix[rows + first, columns]
        return
    for first in range(0, matrix.nnz, ROWS_PER_PIECE):
        piece = slice(first, min(matrix.nnz, first + ROWS_PER_PIECE))
        if matrix.format == "coo":
            yield matrix.row[piece], matrix.col[piece], matrix.data[piece]
            continue
        major = np.searchsorted(matrix.indptr, np.arange(first, piece.stop, dtype=matrix.indptr.dtype), "right") - 1
        minor, values = matrix.indices[piece], matrix.data[piece]
        yield (major, minor, values) if matrix.format == "csr" else (minor, major, values)


def _add(spool: _engine.Matrices, name: str, entries: _Entries) -> None:
    rows, columns, values = entries
    wrong = np.flatnonzero(~np.isfinite(values) | ((name == "sigma") & (values <= 0)))
    if wrong.size:
        at = wrong[0]
        what = f"the entry at column index {columns[at]}" if name == "A" else name
        raise error_in_row(name, int(rows[at]), f"{what} is {values[at]}, but must be a finite number"
                           + (" greater than 0" if name == "sigma" else ""))
    spool.add(name, [("row", np.ascontiguousarray(rows, np.int64)), ("column", np.ascontiguousarray(columns, np.int64)),
                     ("value", np.ascontiguousarray(values, np.float64))])


def _add_vector(spool: _engine.Matrices, name: str, given: Any, count: int) -> None:
    values = _dense(name, given)
    if name == "sigma" and values.ndim == 0:
        values = np.broadcast_to(values, count)
    if values.shape not in ((count,), (count, 1), (1, count)):
        raise InputError(f"table '{name}': its shape is {values.shape}, but A has {count} rows; give a value for each")
    values = values.reshape(count)
    for first in range(0, count, ROWS_PER_PIECE):
        rows = np.arange(first, min(count, first + ROWS_PER_PIECE))
        _add(spool, name, (rows, np.zeros_like(rows), values[rows]))


def spool_system(matrix: Any, right: Any, sigma: Any,
                 place: str | None) -> tuple[_engine.Matrices, tuple[int, int, int]]:
    """Also returns the rows, columns and entries of the matrix."""
    if not hasattr(matrix, "tocoo"):
        matrix = _dense("A", matrix)
    elif matrix.format not in ("csr", "csc", "coo"):
        matrix = matrix.tocoo()
    _require_real("A", matrix)
    if len(matrix.shape) != 2 or min(matrix.shape) < 1 or max(matrix.shape) > _MOST_ROWS:
        raise InputError(f"table 'A': its shape is {matrix.shape}, but it needs 1 to {_MOST_ROWS} rows and columns")
    rows, columns = matrix.shape
    spool = _engine.Matrices(place)
    _add_vector(spool, "b", right, rows)
    if sigma is not None:
        _add_vector(spool, "sigma", sigma, rows)
    _add(spool, "A", (np.empty(0), np.empty(0), np.empty(0)))  # A matrix of zeros has no entries, but is a matrix.
    stored = 0
    for entries in _entries(matrix):
        _add(spool, "A", entries)
        stored += len(entries[0])
    return spool, (int(rows), int(columns), stored)
