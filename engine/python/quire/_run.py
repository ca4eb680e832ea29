"""Runs a command of the engine, and passes on what it reports, in the caller's thread."""
import logging
import os
import sys
import warnings
from typing import Any

from . import _engine
from ._errors import QuireWarning
from ._progress import Progress, shown_progress

_SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05
_LOG = logging.getLogger("quire")


def warn(text: str, kind: type[QuireWarning] = QuireWarning) -> None:
    """At the line of the user's call."""
    level, frame = 1, sys._getframe()
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, kind, level)


def run(command: _engine.Command, options: dict[str, Any]) -> list[str]:
    """Any exception, Ctrl-C among them, has the engine save its work before it goes on to the caller."""
    options = dict(options)
    progress, quiet = options.pop("progress", False), options.pop("quiet", False)
    with shown_progress(False if quiet else progress) as show:
        running = _engine.Run(command, options, show is not None)
        try:
            while not running.ended():
                event = running.next(_SECONDS_BETWEEN_SIGNAL_CHECKS)
                if event is None:
                    continue
                kind, text, task, fraction, done, unit = event
                if kind == "warning":
                    warn(text)
                elif kind == "message" and not quiet:
                    _LOG.info("%s", text)
                elif kind == "progress" and show is not None:
                    show(Progress(text, task, fraction if fraction >= 0 else None, done, unit))
        finally:
            running.stop()
    return running.result()
