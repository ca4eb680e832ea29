"""Whole runs with all statistics: against another build of quire, and on one thread against two."""

import filecmp
import os
import shutil
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from harness import Adjusted, Bench, measure, show

STAGES = ("import", "analyse", "iterate", "quality", "write")


def fastest(runs: tuple[Adjusted, ...]) -> Adjusted:
    return min(runs, key=lambda run: run.seconds)


def run_other(bench: Bench, source: Path, *options: object) -> Adjusted:
    bench.clear()
    run = measure(os.environ["OTHER_QUIRE"], *bench.command(source, *options)[1:])
    return Adjusted(run.seconds, run.peak_mib, bench.summary())


def compare_builds(bench: Bench, name: str, pairs: int, *options: object) -> None:
    if "OTHER_QUIRE" not in os.environ:
        return show(name, skipped="set OTHER_QUIRE to the program to compare with")
    source = bench.simulated(name, name)
    runs = [(run_other(bench, source, *options), bench.adjust(source, *options)) for _ in range(pairs)]
    other, ours = map(fastest, zip(*runs))
    show(name, other_seconds=other.seconds, seconds=ours.seconds, faster=other.seconds / ours.seconds,
         vtpv_ratio=ours.summary["vtpv"] / other.summary["vtpv"], peak_mib=ours.peak_mib,
         other_stages=other.summary["seconds"], summary=ours.summary if pairs == 1 else ours.summary["seconds"])


def other_build(bench: Bench) -> None:
    for name in ("campus", "survey", "vesta"):
        compare_builds(bench, name, 3)


def other_build_moon(bench: Bench) -> None:
    compare_builds(bench, "moon", 1, "--memory", "1G")


def side_by_side(bench: Bench, source: Path) -> float:
    """The seconds of two separate runs at once, on a thread each. No sharing of one run can gain more than they do."""
    benches = [Bench(bench.folder / name) for name in ("left", "right")]
    with ThreadPoolExecutor(2) as pool:
        runs: list[Future[Adjusted]] = [pool.submit(own.adjust, source, threads=1) for own in benches]
    for own in benches:
        shutil.rmtree(own.folder)
    return max(run.result().seconds for run in runs)


def threads(bench: Bench) -> None:
    survey = bench.simulated("survey", "survey")
    runs, separate = [], []
    for _ in range(3):
        separate.append(side_by_side(bench, survey))
        runs.append([bench.adjust(survey, threads=count) for count in (1, 2)])
    one, two = map(fastest, zip(*runs))
    kept = bench.out.rename(bench.folder / "two-threads")
    bench.adjust(survey, threads=16)
    same = all(filecmp.cmp(table, bench.out / table.name, shallow=False) for table in kept.glob("*.csv"))
    shutil.rmtree(kept)
    stages = {stage: [round(run.summary["seconds"][stage], 2) for run in (one, two)] for stage in STAGES}
    show("survey on one thread and two", seconds=[one.seconds, two.seconds], faster=one.seconds / two.seconds,
         two_separate_runs_gain=2 * one.seconds / min(separate), stages=stages, same_with_16_threads=same)
