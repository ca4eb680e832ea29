#!/usr/bin/env python3
"""Runs the benchmarks of docs/benchmarks.md, and prints a line of JSON for each case."""

import argparse
import subprocess
from pathlib import Path

import against_peers
import from_python
import paging
import race
import scale
import seeks
import store
import surveys
import whole_runs
from harness import PEERS, ROOT, Bench

SECTIONS = {section.__name__: section for section in (
    race.race, whole_runs.other_build, whole_runs.other_build_moon, whole_runs.threads, against_peers.real,
    against_peers.factor, against_peers.qr, against_peers.opencl, paging.ceilings, paging.checkpoints, paging.curve,
    seeks.seeks, store.store, paging.compression, paging.disk_growth, paging.snooping, paging.rounds, scale.levelling,
    scale.growth, scale.awkward, scale.planetary, scale.wide_offsets, scale.moon, surveys.national,
    surveys.plane, from_python.arrays)}


def build() -> None:
    for command in (["scripts/install-packages.sh", "build", "benchmark"], ["cmake", "--preset", "release"],
                    ["cmake", "--build", "--preset", "release", "-t", "quire_cli", "factor_benchmark",
                     "kernels_benchmark", "store_benchmark", "trace_benchmark"],
                    ["cmake", "-S", "scripts/benchmark/peers", "-B", str(PEERS)], ["cmake", "--build", str(PEERS)],
                    ["python3", "-m", "venv", str(PEERS / "venv")],
                    [str(PEERS / "venv" / "bin" / "pip"), "install", "pycolmap"]):
        subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="+", choices=[*SECTIONS, "all"])
    parser.add_argument("--scratch", type=Path, default=ROOT / "build" / "benchmark", help="inputs are kept here")
    parser.add_argument("--no-build", action="store_true")
    arguments = parser.parse_args()
    if not arguments.no_build:
        build()
    bench = Bench(arguments.scratch.resolve())
    for name in SECTIONS if "all" in arguments.sections else arguments.sections:
        SECTIONS[name](bench)
    bench.clear()


if __name__ == "__main__":
    main()
