"""Large and awkward networks."""

import csv
import itertools
import json
import math
import shutil
import subprocess
import sys
import time
from pathlib import Path

from harness import MIB, QUIRE, Adjusted, Bench, measure, show


def show_run(name: str, run: Adjusted, **more: object) -> None:
    summary = run.summary
    show(name, status=summary["status"], self_check=summary["self_check"], sigma0=summary["sigma0"],
         iterations=summary["iterations"], seconds=run.seconds, peak_mib=run.peak_mib,
         factor_mib=summary["factor_bytes"] / MIB, **more)


def growth(bench: Bench) -> None:
    for points in (100_000, 1_000_000):
        source = bench.simulated(f"survey-{points}", "survey", "--points", points)
        show_run(f"survey with {points} points", bench.adjust(source, "--memory", "96M"))


def awkward(bench: Bench) -> None:
    cap = bench.simulated("cap", "globe", "--images", 1000, "--polar-cap", 1500, "--points", 60_000)
    front = bench.plan(cap)["largest_front_unknowns"]
    show_run("polar cap of 1,500 images", bench.adjust(cap, "--memory", "128M"), front=front,
             front_mib=8 * front * (front + 1) / 2 / MIB)
    hub = bench.simulated("hub", "block", "--images", 400, "--hub", 2000)
    show_run("one point in 2,000 images", bench.adjust(hub, "--memory", "256M"))
    islands = bench.simulated("islands", "block", "--islands", 10_000, "--images", 60_000, "--points", 600_000,
                              "--datum", "free")
    run = bench.adjust(islands, "--memory", "512M")
    show_run("10,000 free islands", run, defect=run.summary["datum_defect"], singular=run.summary["singularities"])


def wide_offsets(bench: Bench) -> None:
    """Islands, because they give the most entries for the fewest flops."""
    source = bench.simulated("entries", "block", "--islands", 2000, "--images", 600_000, "--points", 2_400_000,
                             "--rays", 5, "--cover", 80, "--start-error", 0)
    show_run("a factor of over 2^31 entries", bench.adjust(source, "--memory", "3G", "--max-iterations", 0),
             entries=bench.plan(source)["factor_entries"])


def planetary(bench: Bench) -> None:
    source = bench.simulated("vesta-inertial", "vesta", "--inertial")
    show_run("inertial vesta", bench.adjust(source, "--memory", "256M"))
    shape = measure(QUIRE, "shape", bench.out / "points.csv", "-o", bench.folder / "shape", "--degree", 60)
    show("vesta's shape to degree 60", seconds=shape.seconds, peak_mib=shape.peak_mib)


def levelling(bench: Bench) -> None:
    grid = bench.folder / "levelling"
    measure(sys.executable, Path(__file__).with_name("levelling_grid.py"), grid)
    bench.clear()
    run = measure(QUIRE, "solve", grid / "A.mtx", grid / "b.mtx", "--sigmas", grid / "sigmas.mtx", "-o", bench.out,
                  "--memory", "256M")
    summary = bench.summary()
    show_run("levelling grid", Adjusted(run.seconds, run.peak_mib, summary), unknowns=summary["unknowns"])


def errors_over_sd(results: Path, truth: Path, key: str, every: int) -> float:
    """The root mean square of true errors over predicted sd, for a sample of the rows."""
    with results.open() as file:
        header = file.readline()
        sample = {row[key]: row for row in csv.DictReader([header, *itertools.islice(file, 0, None, every)])}
    squares = []
    with truth.open() as file:
        header = file.readline()
        lines = (line for line in file if line.partition(",")[0] in sample)
        for true in csv.DictReader(itertools.chain([header], lines)):
            row = sample[true[key]]
            squares += [((float(row[axis]) - float(true[axis])) / float(row[f"sd_{axis}"])) ** 2 for axis in "xyz"]
    return math.sqrt(sum(squares) / len(squares))


def adjust_with_kills(bench: Bench, source: Path, tasks: tuple[str, ...], *options: object) -> Adjusted:
    """Kills the run 60% into each of these tasks. The time includes what that loses."""
    command = [str(word) for word in bench.command(source, *options)]
    bench.clear()
    start = time.perf_counter()
    peaks = []
    for task in tasks:
        with subprocess.Popen(command) as process:
            while not reached(bench.out, task):
                if process.poll() is not None:
                    raise RuntimeError(f"the run ended before the {task}")
                time.sleep(0.5)
            status = Path(f"/proc/{process.pid}/status").read_text()
            peaks.append(int(status.partition("VmHWM:")[2].split()[0]) / 1024)
            process.kill()
        show(f"killed in the {task}", after_seconds=time.perf_counter() - start, peak_mib=peaks[-1])
    last = measure(*command)
    return Adjusted(time.perf_counter() - start, max(*peaks, last.peak_mib), bench.summary())


def moon(bench: Bench) -> None:
    if shutil.disk_usage(bench.folder).free < 40 << 30:
        raise RuntimeError("the Moon needs 40 GB of free disk")
    source = bench.simulated("moon", "moon")
    run = adjust_with_kills(bench, source, ("factorisation", "inverse"), "--memory", "1G")
    summary = run.summary
    show_run("moon", run,
             stages=summary["seconds"], resumed=summary["resumed"], results_gb=bench.result_bytes() / 1e9,
             gb={key: summary[key] / 1e9 for key in ("peak_disk_bytes", "bytes_read", "bytes_written")},
             redundancy=summary["redundancy"], sum_misses_by=summary["redundancy_sum"] - summary["redundancy"],
             point_errors=errors_over_sd(bench.out / "points.csv", source / "truth" / "points.csv", "point", 100),
             image_errors=errors_over_sd(bench.out / "images.csv", source / "truth" / "images.csv", "image", 5))


def reached(out: Path, task: str) -> bool:
    try:
        status = json.loads((out / ".quire" / "status").read_text())
    except FileNotFoundError:
        return False
    return bool(status["task"] == task and status["fraction"] > 0.6)
