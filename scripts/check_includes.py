#!/usr/bin/python3
"""Checks that includes point only downward between rooms, and that no headers include each other in a circle.

The rooms and their order are the table "Rooms" of docs/architecture.md, so that page cannot fall behind the code.
"""
import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGE = "docs/architecture.md"
PRODUCT = ("cli", "engine", "kernels", "storage")
OWN_FOLDERS = (*PRODUCT, "quire", "scripts", "tests")


def read_rooms() -> list[str]:
    """From top to bottom."""
    section = (ROOT / PAGE).read_text(encoding="utf-8").split("\n## Rooms\n")[1].split("\n## ")[0]
    return re.findall(r"^\| `([^`]+/)` \|", section, re.MULTILINE)


def room_of(file: str, rooms: list[str]) -> str | None:
    """The innermost one."""
    around = [room for room in rooms if file.startswith(room)]
    return max(around, key=len) if around else None


def includes_of(file: str) -> Iterator[tuple[int, str]]:
    """The line and the path from the root of each include of quire's own files. Generated headers are left out."""
    for number, line in enumerate((ROOT / file).read_text(encoding="utf-8").splitlines(), 1):
        match = re.match(r'\s*#\s*include\s*(["<])(.+?)[">]', line)
        if not match:
            continue
        quote, name = match.groups()
        beside = (ROOT / file).parent / name
        if quote == '"' and beside.exists():
            yield number, str(beside.resolve().relative_to(ROOT))
        elif name.split("/")[0] in OWN_FOLDERS:
            yield number, f"engine/include/{name}" if name.startswith("quire/") else name


def find_faults() -> Iterator[str]:
    rooms = read_rooms()
    files = sorted(str(path.relative_to(ROOT)) for folder in PRODUCT for path in (ROOT / folder).rglob("*")
                   if path.suffix in (".cpp", ".h"))
    includes = {file: list(includes_of(file)) for file in files}
    for room in rooms:
        if not (ROOT / room).is_dir():
            yield f"{PAGE}: there is no folder {room}"
    for file in files:
        own = room_of(file, rooms)
        if own is None:
            yield f"{file}: this is in none of the rooms of {PAGE}"
            continue
        for line, included in includes[file]:
            other = room_of(included, rooms)
            if other is None or rooms.index(other) < rooms.index(own):
                yield f"{file}:{line}: {included} is not below {own} in the rooms of {PAGE}"
    try:
        graphlib.TopologicalSorter({file: [name for _, name in found] for file, found in includes.items()}).prepare()
    except graphlib.CycleError as error:
        yield "these include each other: " + " -> ".join(reversed(error.args[1]))


if __name__ == "__main__":
    sys.exit("\n".join(find_faults()) or 0)
