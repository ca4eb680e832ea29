"""adjust, solve and plan."""
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Unpack

from . import _engine
from ._errors import InputError, RedVerdictWarning
from ._folders import TemporaryFolder, resumable_folder
from ._matrices import spool_system
from ._options import AdjustOptions, PlanOptions, RunOptions, StrPath, checked_options
from ._result import Result
from ._run import run, warn
from ._table import ResultFolder
from ._tables import spool_tables


@contextmanager
def _network(given: Any, place: str | None) -> Iterator[tuple[_engine.Tables | Path, bool]]:
    """The input as the engine takes it, and whether that is a copy of something in memory."""
    if isinstance(given, (str, os.PathLike)):
        if not os.fspath(given):
            raise InputError("the input is an empty path")
        yield Path(given).absolute(), False
    elif isinstance(given, Mapping):
        tables = spool_tables(given, place)
        try:
            yield tables, True
        finally:
            _discard(tables)
    elif type(given).__name__ == "Reconstruction" or hasattr(given, "write_binary"):
        folder = TemporaryFolder()
        model = folder.path / "reconstruction"
        try:
            model.mkdir()
            given.write_binary(str(model))
            yield model, True
        except InputError as error:
            raise InputError(str(error).replace(f"{folder.path}/", "")) from None
        finally:
            folder.remove()
    else:
        raise InputError(f"the input is a {type(given).__name__}, but must be a path, a dict from names to tables, "
                         "or a pycolmap.Reconstruction")


def _discard(spool: _engine.Tables | _engine.Matrices) -> None:
    # A notebook keeps the last traceback, and with it the spool, which may be large.
    for file in spool.folder().iterdir():
        file.unlink()


def _run_to_result(command: Callable[[Path], _engine.Command], source: Path, spooled: bool, out: StrPath | None,
                   options: dict[str, Any]) -> Result:
    options.setdefault("csv", out is not None)
    if out is None:
        with resumable_folder(source, spooled, options) as temporary:
            run(command(temporary.path), options)
        folder = ResultFolder(temporary.path, temporary)
    elif not os.fspath(out):
        raise InputError("out is an empty path; name a folder, or give None")
    else:
        path = Path(out).absolute()
        run(command(path), options)
        folder = ResultFolder(path)
    result = Result(folder)
    if result.verdict == "red":
        warn("the verdict is red, so the result must not be used; see its findings", RedVerdictWarning)
    return result


def adjust(input: StrPath | Mapping[str, Any] | Any, out: StrPath | None = None,
           **options: Unpack[AdjustOptions]) -> Result:
    """Adjusts a network, and gives the accuracy of every unknown and the reliability of every observation.

    Ctrl-C saves the work and raises KeyboardInterrupt, and the same call continues it.

    Args:
        input: A path that `quire adjust` takes; a pycolmap.Reconstruction, which is not changed; or a dict from the
            names of a project's tables, such as "images", to DataFrames, dicts of arrays, or iterables of such batches.
            Its key "project" takes the settings of project.toml as a dict.
        out: A folder for the command's files. Without one, the work can be continued only within this process.
        **options: The flags of `quire adjust`, with underscores, such as snoop=True; see AdjustOptions. `memory`, such
            as "1G", limits what quire adds to the process. `progress` is a function that takes a Progress, or True for
            a tqdm bar. csv=False writes the long tables to `out` only as typed columns.

    Raises:
        InputError: The input or an option is wrong.
        MachineError: The disk, the memory ceiling or a device failed.

    A red verdict is a RedVerdictWarning and no exception, since the result shows what went wrong.
    """
    checked = checked_options("adjust", options, AdjustOptions)
    checked.setdefault("no_ply", out is None)
    with _network(input, checked.get("work")) as (network, spooled):
        source = network if isinstance(network, Path) else network.folder()
        return _run_to_result(lambda folder: _engine.adjust(network, folder), source, spooled, out, checked)


def solve(A: Any, b: Any, sigma: Any = None, out: StrPath | None = None, **options: Unpack[RunOptions]) -> Result:
    """Minimises the sum of ((A @ x - b) / sigma)**2, with the statistics of an adjustment.

    Args:
        A: A matrix from scipy.sparse or numpy.
        b: One observed value for each of its rows.
        sigma: Their standard deviations, or one for all. By default 1.
        out, **options: As for adjust(), with the flags of `quire solve`; see RunOptions.

    Returns:
        `unknowns` has "value" and "sd" in the order of A's columns, and `residuals` has "v", "r", "w" and "mdb" in the
        order of its rows. An unknown that is not determined is held at 0, has no sd, and is in `singularities`.
    """
    checked = checked_options("solve", options, RunOptions)
    spool, size = spool_system(A, b, sigma, checked.get("work"))
    try:
        return _run_to_result(lambda folder: _engine.solve(spool, size, folder), spool.folder(), True, out, checked)
    finally:
        _discard(spool)


class Plan(dict[str, Any]):
    """The keys of `quire plan --json`, such as "least_memory_bytes". It prints as the command's text."""

    text = ""

    def __repr__(self) -> str:
        return self.text.rstrip()


def plan(input: StrPath | Mapping[str, Any] | Any, **options: Unpack[PlanOptions]) -> Plan:
    """Checks an input of adjust(), and predicts memory, disk and time without solving. See PlanOptions."""
    checked = checked_options("plan", options, PlanOptions)
    with _network(input, checked.get("work")) as (network, _):
        text, keys = run(_engine.plan(network), checked)
    found = Plan(json.loads(keys))
    found.text = text
    return found
