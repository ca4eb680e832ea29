"""Folders for results that have no place of their own, and how an interrupted call finds its own again."""
import hashlib
import os
import shutil
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import _engine
from ._errors import InputError

# They may differ between a call and the one that continues it.
_RESOURCES = ("memory", "threads", "device", "progress", "quiet", "checkpoint_every", "restart")


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked child leaves it to its parent.
        shutil.rmtree(path, ignore_errors=True)


class TemporaryFolder:
    """It is removed with its last reference, or when the interpreter ends."""

    def __init__(self) -> None:
        self.path = _engine.temporary_folder()
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())


_unfinished: dict[str, TemporaryFolder] = {}
os.register_at_fork(after_in_child=_unfinished.clear)


def _key(source: Path, spooled: bool, options: dict[str, Any]) -> str:
    digest = hashlib.sha256(repr(sorted(item for item in options.items() if item[0] not in _RESOURCES)).encode())
    for file in sorted(source.iterdir()) if source.is_dir() else [source]:
        if not file.is_file():
            continue
        if spooled:
            with file.open("rb") as stream:
                digest.update(file.name.encode() + hashlib.file_digest(stream, "sha256").digest())
        else:
            digest.update(repr((file, file.stat().st_mtime_ns)).encode())
    return digest.hexdigest()


@contextmanager
def resumable_folder(source: Path, spooled: bool, options: dict[str, Any]) -> Iterator[TemporaryFolder]:
    """A folder for one call. If that is interrupted, the next with the same input and options gets it again.

    Spooled input lies in a new place each time, so it goes by its contents.
    """
    folder = (_unfinished.pop(_key(source, spooled, options), None) if _unfinished else None) or TemporaryFolder()
    try:
        yield folder
    except InputError:
        folder.remove()
        raise
    except BaseException:
        _unfinished[_key(source, spooled, options)] = folder
        raise
