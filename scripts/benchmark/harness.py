"""Runs quire and its peers, and measures them."""

import json
import os
import shutil
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "release"
PEERS = ROOT / "build" / "peers"
QUIRE = BUILD / "quire"
DATA = Path(os.environ.get("QUIRE_TEST_DATA", ROOT.parent / "shared" / "data"))
THREADS = "2"
MIB = 1 << 20


@dataclass
class Measured:
    seconds: float
    peak_mib: float
    output: str


def measure(*command: object, statuses: tuple[int, ...] = (0,)) -> Measured:
    """The wall time and peak resident set of a whole process, the latter by GNU time."""
    start = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", *map(str, command)], capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode not in statuses:
        raise RuntimeError(f"{command} ended with {done.returncode}: {done.stderr}")
    return Measured(seconds, int(done.stderr.split()[-1]) / 1024, done.stdout)


def best_of(runs: int, *command: object) -> Measured:
    return min((measure(*command) for _ in range(runs)), key=lambda run: run.seconds)


def show(name: str, **figures: object) -> None:
    """Prints one line of JSON."""
    rounded = {key: float(f"{value:.6g}") if isinstance(value, float) else value for key, value in figures.items()}
    print(json.dumps({"case": name, **rounded}), flush=True)


@dataclass
class Adjusted:
    seconds: float
    peak_mib: float
    summary: dict[str, Any]

    @property
    def per_iteration(self) -> float:
        return float(self.summary["seconds"]["iterate"] / self.summary["iterations"])

    @property
    def statistics_in_iterations(self) -> float:
        return float(self.summary["seconds"]["quality"] / self.per_iteration)


class Bench:
    """A scratch folder with the simulated inputs."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.out = folder / "out"
        folder.mkdir(parents=True, exist_ok=True)

    def simulated(self, name: str, kind: str, *options: object) -> Path:
        folder = self.folder / name
        if not folder.exists():
            unfinished = self.folder / "simulating"
            measure(QUIRE, "simulate", kind, "-o", unfinished, *options)
            unfinished.rename(folder)
        return folder / "problem.txt" if "bal" in options else folder

    def command(self, source: Path, *options: object, threads: object = THREADS) -> list[object]:
        return [QUIRE, "adjust", source, "-o", self.out, "--threads", threads, "--quiet", *options]

    def plan(self, source: Path, *options: object) -> dict[str, Any]:
        run = measure(QUIRE, "plan", source, "--threads", THREADS, "--work", self.folder / "work", "--json", *options)
        plan: dict[str, Any] = json.loads(run.output)
        return plan

    def result_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.out.iterdir() if path.is_file())

    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = json.loads((self.out / "summary.json").read_text())
        return summary

    def clear(self) -> None:
        shutil.rmtree(self.out, ignore_errors=True)
        os.sync()  # Or the next run's first sync would wait for what came before it.

    def adjust(self, source: Path, *options: object, runs: int = 1, threads: object = THREADS) -> Adjusted:
        """The fastest of some runs."""
        results = []
        for _ in range(runs):
            self.clear()
            run = measure(*self.command(source, *options, threads=threads), statuses=(0, 3))
            results.append(Adjusted(run.seconds, run.peak_mib, self.summary()))
        return min(results, key=lambda result: result.seconds)


class Evictor:
    """Keeps writing a folder's files to the disk and dropping them from the page cache."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stop = threading.Event()
        self.thread = threading.Thread(target=self.evict)

    def __enter__(self) -> None:
        self.thread.start()

    def __exit__(self, *_: object) -> None:
        self.stop.set()
        self.thread.join()

    def evict(self) -> None:
        while not self.stop.wait(0.05):
            for path in self.folder.glob("*.mdb"):
                try:
                    with path.open("rb") as file:
                        os.fdatasync(file.fileno())
                        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
                except FileNotFoundError:
                    continue
