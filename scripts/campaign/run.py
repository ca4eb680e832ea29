#!/usr/bin/env python3
"""Adjusts small networks with ordinary mistakes, and holds each result against the truth. See docs/validation.md.

Exits with 1 if a run ends with exit 0 and a wrong result, if a clean run is red, or if too few runs end right.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from random import Random
from typing import Any

from mistakes import BY_SHAPE, Mistake
from networks import AXES, SHAPES, Network

MOST_SD = 6  # A coordinate further from the truth than this many a-priori sd is wrong.
LEAST_RIGHT = 0.97


@dataclass
class Run:
    seed: int
    shape: str
    mistakes: list[str]
    snoop: bool
    outcome: str = ""  # right, refused (exit 2 or 3 where more was possible), wrong, or crashed.
    detail: str = ""
    tested: int = 0
    lost: int = 0


def read_table(path: Path) -> list[dict[str, str]]:
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def largest_error(network: Network, out: Path) -> tuple[float, str]:
    """In sd. A fixed coordinate has none, and must be true."""
    worst = (0.0, "")
    for table, key in (("points.csv", "point"), ("images.csv", "image")):
        for row in read_table(out / table) if (out / table).exists() else ():
            for axis, true in zip(AXES, network.truth.get(row[key], ())):
                if row[axis] and row["sd_" + axis]:
                    error = abs(float(row[axis]) - true) / max(float(row["sd_" + axis]), 1e-6)
                    worst = max(worst, (error, f"{row[key]} {axis}"))
    return worst


def silently_lost(network: Network, out: Path) -> list[str]:
    """Observed points that have no result, and that no table of findings names."""
    observed = {row[key] for name, rows in network.tables.items() if name != "points" for row in rows
                for key in ("point", "from", "to") if key in row}
    placed = {row["point"] for row in read_table(out / "points.csv") if any(row[axis] for axis in AXES)}
    named = {row.get(key) for table in ("warnings.csv", "rejected.csv", "singularities.csv")
             for row in read_table(out / table) for key in ("point", "id", "to")}
    return sorted((observed & network.truth.keys()) - placed - named)


def is_explained(summary: dict[str, Any], mistakes: list[Mistake], snoop: bool) -> bool:
    """Whether a red verdict is the right end: it names a cause that nothing mends, or without --snoop a culprit."""
    red = [finding for finding in summary["findings"] if finding["severity"] == "red"]
    if causes := {mistake.cause for mistake in mistakes if mistake.cause}:
        return any(finding["kind"] in causes for finding in red)
    culprits = [f"'{name}'" for mistake in mistakes for name in mistake.culprits]
    return not snoop and any(name in finding["message"] for name in culprits for finding in red)


def adjust(run: Run, network: Network, mistakes: list[Mistake], program: Path, folder: Path) -> None:
    network.write(folder / "in")
    out = folder / "out"
    done = subprocess.run([program, "adjust", folder / "in", "-o", out, "--sd", "apriori", "--no-ply", "--threads", "1",
                           "--device", "cpu", "-q", *(["--snoop"] if run.snoop else [])],
                          capture_output=True, text=True)
    run.detail = done.stderr.strip().replace("\n", " | ")[:300]
    if done.returncode not in (0, 3):
        run.outcome = "refused" if done.returncode == 2 else "crashed"
        return
    summary = json.loads((out / "summary.json").read_text())
    if done.returncode == 3:
        run.outcome = "right" if is_explained(summary, mistakes, run.snoop) else "refused"
        return
    error, where = largest_error(network, out)
    run.outcome, run.detail = "right" if error <= MOST_SD else "wrong", f"{where} is {error:.1f} sd off"
    if missing := silently_lost(network, out):
        run.outcome, run.detail = "wrong", f"{missing[0]} is missing from the results"
    run.lost = len(read_table(out / "rejected.csv"))
    run.tested = summary["observations"]


def run_seed(seed: int, program: Path, keep: Path | None) -> Run:
    """Of every ten runs on a shape, two are clean, five have one mistake, and three have two."""
    random = Random(seed)
    shape = list(SHAPES)[seed % len(SHAPES)]
    network = SHAPES[shape](random)
    spoilers = random.sample(BY_SHAPE[shape], (0, 1, 1, 2, 1, 0, 2, 1, 2, 1)[seed // len(SHAPES) % 10])
    mistakes = [spoil(network, random) for spoil in spoilers]
    run = Run(seed, shape, [spoil.__name__ for spoil in spoilers], random.random() < 0.6)
    with tempfile.TemporaryDirectory() as folder:
        adjust(run, network, mistakes, program, keep / str(seed) if keep else Path(folder))
    return run


def summarise(runs: list[Run]) -> bool:
    outcomes = ("right", "refused", "wrong", "crashed")
    print("| mistakes | option | runs | " + " | ".join(outcomes) + " |\n" + "|---" * 7 + "|")
    for count in (0, 1, 2):
        for snoop in (False, True):
            found = Counter(run.outcome for run in runs if len(run.mistakes) == count and run.snoop == snoop)
            cells = [count, "`--snoop`" if snoop else "", found.total(), *(found[outcome] for outcome in outcomes)]
            print("| " + " | ".join(map(str, cells)) + " |")
    snooped = [run for run in runs if not run.mistakes and run.snoop]
    lost, tested = sum(run.lost for run in snooped), sum(run.tested for run in snooped)
    print(f"Clean runs with --snoop lost {lost} observations of {tested} scalars that were tested.")
    single = [run.outcome == "right" for run in runs if len(run.mistakes) == 1]
    return (all(run.outcome == "right" or (run.mistakes and run.outcome == "refused") for run in runs)
            and sum(single) >= LEAST_RIGHT * len(single) and lost <= 2 * 0.001 * tested + 5)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path(__file__).parents[2] / "build/release/quire")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a new folder for the inputs and results")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(run_seed, seeds, repeat(arguments.program), repeat(arguments.keep), chunksize=10))
    for run in runs:
        if run.outcome != "right":
            print(run.seed, run.outcome, run.shape, "+".join(run.mistakes), "--snoop" if run.snoop else "", run.detail)
    return 0 if summarise(runs) else 1


if __name__ == "__main__":
    sys.exit(main())
