"""The keywords of each command: the flags, with underscores. None leaves any of them at its default."""
import difflib
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from ._errors import InputError
from ._progress import Progress

StrPath: TypeAlias = str | os.PathLike[str]
Numbers: TypeAlias = float | Sequence[float] | str
Words: TypeAlias = Sequence[str] | str


class _Resources(TypedDict, total=False):
    memory: int | str | None
    threads: int | None
    work: StrPath | None
    device: str | None
    method: Literal["cholesky", "qr", "iterative"] | None
    quality: Literal["none", "precision", "reliability"] | None
    compress: bool | None
    quiet: bool | None
    progress: Callable[[Progress], object] | bool | None


class RunOptions(_Resources, total=False):
    """The keywords of solve()."""

    keep_work: bool | None
    restart: bool | None
    checkpoint_every: float | None
    sd: Literal["aposteriori", "apriori"] | None
    alpha: float | None
    power: float | None
    csv: bool | None


class PlanOptions(_Resources, total=False):
    """The keywords of plan()."""

    estimate: Words | None
    image_sigma: float | None
    no_priors: bool | None
    design: bool | None
    stations: StrPath | None
    geoid: StrPath | None
    control: StrPath | None
    control_sigma: Numbers | None
    check: Words | None
    positions: StrPath | None
    position_sigma: Numbers | None
    crs: str | None
    lever_arm: Numbers | None
    gnss: Words | None
    flight_gap: float | None
    cameras: StrPath | None
    camsolve: Literal["none", "angles", "velocities", "accelerations"] | None
    no_twist: bool | None
    spsolve: Literal["none", "positions", "velocities", "accelerations"] | None
    camera_angles_sigma: Numbers | None
    spacecraft_position_sigma: Numbers | None
    measure_sigmas: bool | None
    dem: StrPath | None
    point_radius_sigma: float | None
    hold: StrPath | None
    body: StrPath | None


class AdjustOptions(RunOptions, PlanOptions, total=False):
    """The keywords of adjust()."""

    max_iterations: int | None
    datum: Literal["inner", "minimal"] | None
    snoop: bool | None
    loss: str | None
    variance_components: bool | None
    outer: StrPath | None
    joint: StrPath | None
    no_ply: bool | None


# In the order of the engine's enums.
_CHOICES = {
    "method": ("cholesky", "qr", "iterative"),
    "quality": ("none", "precision", "reliability"),
    "sd": ("aposteriori", "apriori"),
    "datum": ("inner", "minimal"),
    "camsolve": ("none", "angles", "velocities", "accelerations"),
    "spsolve": ("none", "positions", "velocities", "accelerations"),
}


class _Needs(Exception):
    """What an option needs, and has not got."""


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _of_kind(holds: bool, kind: str, value: Any) -> Any:
    if not holds:
        raise _Needs(kind)
    return value


def _items(value: Any, separators: str) -> list[Any]:
    if not isinstance(value, str):
        return list(value) if np.iterable(value) else [value]
    for separator in separators[1:]:
        value = value.replace(separator, separators[0])
    return [word for word in value.split(separators[0]) if word]


def _numbers(name: str, value: Any) -> list[float]:
    is_pair = name in ("control_sigma", "position_sigma")
    least, most = (1, 2) if is_pair else (3, 3) if name == "lever_arm" else (1, 3)
    try:
        values = [float(item) for item in _items(value, ", ")]
    except (TypeError, ValueError):
        values = []
    if not (least <= len(values) <= most and np.isfinite(values).all()):
        raise _Needs(f"{least} to {most} numbers" if least < most else f"{most} numbers")
    return [values[0], values[-1]] if is_pair else values


def _for_engine(name: str, value: Any) -> Any:
    kind = AdjustOptions.__annotations__[name]
    if name in _CHOICES:
        words = _CHOICES[name]
        return words.index(_of_kind(isinstance(value, str) and value in words, "one of " + ", ".join(words), value))
    if name == "memory":
        return str(_of_kind(isinstance(value, str) or _is_number(value), "bytes, or a size such as '512M'", value))
    if name == "progress":
        return _of_kind(isinstance(value, bool) or callable(value), "a function, or True for a tqdm bar", value)
    if kind == bool | None:
        return bool(_of_kind(isinstance(value, (bool, np.bool_)), "True or False", value))
    if kind == int | None:
        is_whole = _is_number(value) and abs(value) < 2**31 and value == int(value)
        return int(_of_kind(is_whole, "a whole number", value))
    if kind == float | None:
        return float(_of_kind(_is_number(value) and value == value, "a number", value))
    if kind == Numbers | None:
        return _numbers(name, value)
    if kind == Words | None:
        return [str(item) for item in _items(value, "," if name == "check" else ", ")]
    if kind == StrPath | None:
        path = _of_kind(isinstance(value, (str, os.PathLike)), "a path", value)
        # Another thread may change the working directory during the run. A geoid may be one of PROJ's, by its name.
        keeps_name = path == "" or (name == "outer" and path == "all") or (name == "geoid" and not os.path.exists(path))
        return os.fspath(path) if keeps_name else os.path.abspath(path)
    return _of_kind(isinstance(value, str), "a text", value)


def checked_options(command: str, given: Mapping[str, Any], known: type) -> dict[str, Any]:
    """Those that are set, as the engine takes them. It checks their ranges itself."""
    options = {}
    for name, value in given.items():
        if name not in known.__annotations__:
            near = difflib.get_close_matches(name, list(known.__annotations__), 1)
            raise TypeError(f"{command}() has no option '{name}'" + (f"; did you mean '{near[0]}'?" if near else ""))
        if value is None:
            continue
        try:
            options[name] = _for_engine(name, value)
        except _Needs as needs:
            raise InputError(f"{name} is {value!r:.80}, but must be {needs}") from None
    return options
