"""What compressing the blocks saves and costs, against the same run with raw blocks."""

import json
import os
import statistics
from pathlib import Path
from typing import Any

from harness import BUILD, THREADS, Bench, measure, show

CEILING_MIB = 128


def run_once(bench: Bench, source: Path, blocks: str, disk_rate: int) -> dict[str, Any]:
    bench.clear()
    threads = min(int(THREADS), len(os.sched_getaffinity(0)))
    run = measure(BUILD / "store_benchmark", source, bench.out, CEILING_MIB, threads, blocks, disk_rate)
    return {**json.loads(run.output), "threads": threads}


def compare(bench: Bench, name: str, disk_rate: int, pairs: int) -> None:
    """A shared machine's speed drifts, so the runs go in pairs, and the pairs take turns as to which run is first."""
    vesta = bench.simulated("vesta", "vesta")
    runs: dict[str, list[dict[str, Any]]] = {"raw": [], "zstd": []}
    for pair in range(pairs):
        for blocks in sorted(runs, reverse=pair % 2 == 1):
            runs[blocks].append(run_once(bench, vesta, blocks, disk_rate))
    if len({run["vtpv"] for run in runs["raw"] + runs["zstd"]}) > 1:
        raise RuntimeError(f"the runs differ in their results: {runs}")

    def ratios(key: str) -> list[float]:
        return [round(zstd[key] / raw[key], 3) for raw, zstd in zip(runs["raw"], runs["zstd"])]

    last = runs["zstd"][-1]
    show(name, threads=last["threads"], stored_over_raw=last["bytes_stored"] / last["bytes_before_compression"],
         bytes_before_compression=last["bytes_before_compression"], bytes_stored=last["bytes_stored"],
         raw_seconds=[run["seconds"] for run in runs["raw"]], ratios=ratios("seconds"),
         ratio=statistics.median(ratios("seconds")), processor_ratio=statistics.median(ratios("processor_seconds")))


def store(bench: Bench) -> None:
    compare(bench, "vesta, page cache", 0, pairs=4)
    compare(bench, "vesta, disk of 100 MB/s", 100, pairs=1)
