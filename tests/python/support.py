"""The command as the reference, and its files as pandas reads them."""
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("QUIRE_TEST_DATA", ROOT.parent / "shared" / "data"))
PROGRAM = os.environ.get("QUIRE_PROGRAM") or shutil.which("quire")


def needs_data(entry):
    return pytest.mark.skipif(not (DATA / entry).exists(), reason=f"the public data set {entry} is not there")


def command(*arguments, statuses=(0,)):
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode in statuses, done.stderr
    return done


def in_new_python(code, *arguments):
    """For what concerns the whole process. Returns what it printed."""
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)], capture_output=True,
                          text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def frames_of(folder):
    return {path.stem: pd.read_csv(path, float_precision="round_trip") for path in Path(folder).glob("*.csv")}


def assert_equals_files(result, out):
    """Each cell is the command's, to the last digit that the command wrote."""
    files = sorted(Path(out).glob("*.csv"))
    assert sorted(result.tables) == sorted(file.stem for file in files)
    for file in files:
        written, table = pd.read_csv(file, dtype=str, keep_default_na=False), result[file.stem]
        assert list(table) == list(written.columns)
        for name, cells in written.items():
            assert len(table[name]) == len(cells)
            if table[name].dtype == object:
                # A message names a file or a table.
                assert name == "message" or list(table[name]) == list(cells), (file.name, name)
                continue
            expected = np.array([float(cell or "nan") for cell in cells])
            digits = max([len(cell.split("e")[0].replace(".", "").lstrip("-0")) for cell in cells], default=0)
            tolerance = 0 if name in ("x", "y", "z", "value") else 10.0 ** (1 - max(digits, 4))
            np.testing.assert_allclose(table[name], expected, rtol=tolerance, atol=0, err_msg=f"{file.name} {name}")


def assert_same_tables(result, other):
    assert sorted(result.tables) == sorted(other.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(table.to_pandas(), other[name].to_pandas(), check_exact=True)
