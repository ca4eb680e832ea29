"""One column of a caller's table, piece by piece, as the engine takes it. The engine judges what the cells say."""
import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import error_in_row

_PLAIN_TYPES = {str, float, int, type(None)}
# From here on, float32 has steps of more than a hundredth: map coordinates and long ids have lost their last digits.
_LARGEST_FLOAT32 = 2**17


def is_scalar(values: Any) -> bool:
    return isinstance(values, (str, bytes)) or not np.iterable(values)


class Column:
    """`first` is the index in the table of the row where these values begin. A scalar stands for every row."""

    def __init__(self, table: str, name: str, values: Any, first: int) -> None:
        self.table, self.name, self.first = table, name, first
        if hasattr(values, "to_pylist"):  # Arrow, whose conversion to numpy would turn whole numbers into floats.
            values = values.to_numpy(zero_copy_only=False) if values.null_count == 0 else values.to_pylist()
        elif not (is_scalar(values) or isinstance(values, (list, tuple, range, np.ndarray)) or hasattr(values, "iloc")):
            if not hasattr(values, "__array__"):
                raise self._error(0, f"is a {type(values).__name__}, but must be an array, a list or a single value")
            values = values.to_series() if hasattr(values, "to_series") else np.asarray(values)
        if getattr(values, "ndim", 1) > 1:
            raise self._error(0, f"has the shape {values.shape}, but a column has one dimension")
        self.values = values
        self.length = None if is_scalar(values) else len(values)

    def piece(self, begin: int, end: int) -> NDArray[Any] | list[Any]:
        if self.length is None:
            value = self.values[()] if isinstance(self.values, np.ndarray) else self.values
            return [self._cell(value, begin)] * (end - begin)
        values = self.values.iloc[begin:end] if hasattr(self.values, "iloc") else self.values[begin:end]
        if hasattr(values, "iloc"):
            if isinstance(values.dtype, np.dtype):
                values = values.to_numpy()
            elif values.dtype.kind == "f":
                values = values.to_numpy(dtype=getattr(values.dtype, "numpy_dtype", float), na_value=np.nan)
            else:
                values = values.to_numpy(dtype=object, na_value=None)
        if not isinstance(values, np.ndarray):
            return self._cells(list(values), begin)
        if values.dtype.kind == "f":
            values = np.ma.filled(values, np.nan)
            self._require_digits(values, begin)
            return np.ascontiguousarray(values, np.float64)
        if values.dtype.kind in "iu" and np.can_cast(values.dtype, np.int64) and not np.ma.is_masked(values):
            return np.ascontiguousarray(values, np.int64)
        # As numbers, times would be nanoseconds.
        return self._cells((values.astype(str) if values.dtype.kind in "Mm" else values).tolist(), begin)

    def _cells(self, values: list[Any], begin: int) -> list[Any]:
        if set(map(type, values)) <= _PLAIN_TYPES:
            return values
        return [self._cell(value, row) for row, value in enumerate(values, begin)]

    def _cell(self, value: Any, row: int) -> float | int | str | None:
        if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
            return None
        if isinstance(value, (bool, np.bool_)):
            return "true" if value else "false"
        if isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
            return int(value)
        if isinstance(value, (numbers.Real, Decimal)) and not isinstance(value, np.timedelta64):
            if isinstance(value, np.floating):
                self._require_digits(np.array([value]), row)
            return float(value)
        if isinstance(value, bytes):
            return value.decode(errors="surrogateescape")
        if not is_scalar(value):
            raise self._error(row, f"holds a {type(value).__name__}, but a cell is one number or text")
        return str(value)

    def _require_digits(self, values: NDArray[Any], begin: int) -> None:
        if values.itemsize >= 8:
            return
        coarse = np.flatnonzero(np.isfinite(values) & (values.itemsize < 4 or np.abs(values) >= _LARGEST_FLOAT32))
        if coarse.size:
            value = values[coarse[0]]
            raise self._error(begin + int(coarse[0]), f"is {value} as {values.dtype}, which holds it only to "
                              f"{abs(np.spacing(value)):.2g}; keep it in float64 from its source on")

    def _error(self, row: int, cause: str) -> ValueError:
        return error_in_row(self.table, self.first + row, f"{self.name} {cause}")
