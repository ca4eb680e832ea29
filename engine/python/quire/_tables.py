"""A project given as tables in memory, handed to the engine a few thousand rows at a time."""
import json
import numbers
import os
import weakref
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _engine
from ._columns import Column, is_scalar
from ._errors import InputError, error_in_row
from ._table import Table

ROWS_PER_PIECE = 1 << 14

# The rest of an iterator would pass for a whole table.
_begun_iterators: weakref.WeakSet[Any] = weakref.WeakSet()


def _named_columns(batch: Any) -> list[tuple[Any, Any]] | None:
    """None if it is no table."""
    if isinstance(batch, Mapping):
        return list(batch.items())
    if hasattr(batch, "iloc") and hasattr(batch, "columns"):
        levels = [name for name in batch.index.names if name is not None and name not in batch.columns]
        return [(name, batch.index.get_level_values(name)) for name in levels] + list(batch.items())
    if hasattr(batch, "column_names"):
        return list(zip(batch.column_names, batch.columns))
    if isinstance(batch, np.ndarray) and batch.dtype.names:
        return [(name, batch[name]) for name in batch.dtype.names]
    return None


def _batches(name: str, table: Any) -> Iterator[list[tuple[Any, Any]]]:
    def refuse(given: Any) -> InputError:
        return InputError(f"table '{name}': it holds a {type(given).__name__}, but must be a DataFrame, a dict of "
                          "arrays, a structured array, or an iterable of such batches")

    if isinstance(table, Table):
        table = table.batches(ROWS_PER_PIECE)
    elif (whole := _named_columns(table)) is not None:
        yield whole
        return
    if is_scalar(table):
        raise refuse(table)
    watched = isinstance(table, Iterator) and type(table).__weakrefoffset__ != 0
    if watched and table in _begun_iterators:
        raise InputError(f"table '{name}': an earlier call has used this iterator; give a new one")
    if watched:
        _begun_iterators.add(table)
    for batch in table:
        if (columns := _named_columns(batch)) is None:
            raise refuse(batch)
        yield columns


def _require_one_index(name: str, first: int, given: list[tuple[Any, Any]]) -> None:
    series = [(column, values.index) for column, values in given if hasattr(values, "iloc")]
    for column, index in series[1:]:
        if len(index) == len(series[0][1]) and not index.equals(series[0][1]):
            raise error_in_row(name, first, f"the Series {series[0][0]} and {column} have different indexes, so their "
                               "rows may not belong together; give a DataFrame, or arrays")


def _add_table(tables: _engine.Tables, name: str, table: Any) -> None:
    first, added = 0, False
    for given in _batches(name, table):
        _require_one_index(name, first, given)
        columns = [Column(name, str(column), values, first) for column, values in given]
        rows = max((column.length for column in columns if column.length is not None), default=1)
        for begin in range(0, max(rows, 1), ROWS_PER_PIECE):
            end = min(rows, begin + ROWS_PER_PIECE)
            tables.add(name, [(column.name, column.piece(begin, end)) for column in columns])
        first, added = first + rows, True
    if not added:
        raise InputError(f"table '{name}': it has no batches; an iterator can be read only once")


def _toml_value(key: str, value: Any) -> str:
    if isinstance(value, (str, os.PathLike)):
        # project.toml would name a kernel from its own folder.
        return json.dumps(os.path.abspath(value) if key == "pck" else os.fspath(value), ensure_ascii=False)
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, numbers.Real):
        return repr(int(value) if isinstance(value, numbers.Integral) else float(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(_toml_lines(value)) + "}"
    if is_scalar(value):
        raise InputError(f"project: {key} is {value!r:.80}, but a setting is a number, a text, a list or a dict")
    return "[" + ", ".join(_toml_value(key, item) for item in value) + "]"


def _toml_lines(settings: Mapping[str, Any]) -> list[str]:
    return [f"{json.dumps(str(key), ensure_ascii=False)} = {_toml_value(key, value)}"
            for key, value in settings.items() if value is not None]


def spool_tables(given: Mapping[str, Any], place: str | None) -> _engine.Tables:
    tables = _engine.Tables(place)
    for name, table in given.items():
        if table is None:
            continue
        if name != "project":
            _add_table(tables, str(name), table)
        elif isinstance(table, (str, Mapping)):
            tables.set_settings((table if isinstance(table, str) else "\n".join(_toml_lines(table))) + "\n")
        else:
            raise InputError("project must be a dict of settings, or the text of a project.toml")
    return tables
