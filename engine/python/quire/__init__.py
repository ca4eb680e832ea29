"""Least squares and bundle adjustment for networks larger than RAM.

    result = quire.adjust({"cameras": cameras, "images": images, "observations": observations}, memory="1G")
    result.verdict, result.summary["sigma0"], result.points["sd_z"]

The manual is docs/python.md in quire's source.
"""
from ._commands import Plan, adjust, plan, solve
from ._engine import version as _version
from ._errors import Error, InputError, MachineError, QuireWarning, RedVerdictWarning
from ._options import AdjustOptions, PlanOptions, RunOptions
from ._progress import Progress
from ._result import Result, read_results
from ._table import Table

__version__ = _version
__all__ = ["AdjustOptions", "Error", "InputError", "MachineError", "Plan", "PlanOptions", "Progress", "QuireWarning",
           "RedVerdictWarning", "Result", "RunOptions", "Table", "adjust", "plan", "read_results", "solve"]
