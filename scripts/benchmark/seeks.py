"""How sequential the paging is, from a trace of the system calls on the work files."""

import re
from dataclasses import dataclass, field
from typing import Iterable

from harness import MIB, Bench, measure, show

CALL = re.compile(r"(\w+)\(\d+<([^>]*\.mdb)[^,]*, (.*)")
NEAR = MIB  # About one track: reading on costs less than a seek.
TREE_BYTES = 16384  # Every commit rewrites a few pages of LMDB's tree, which the system gathers in its cache.


@dataclass
class Traffic:
    """Requests in their order. One starts a new run unless it is near the last one in the same file."""

    bytes: int = 0
    runs: int = 0
    ends: dict[str, int] = field(default_factory=dict)

    def add(self, path: str, offset: int, size: int) -> None:
        self.runs += path not in self.ends or not -NEAR // 4 <= offset - self.ends[path] <= NEAR
        self.ends[path] = offset + size
        self.bytes += size

    @property
    def mib_per_run(self) -> float:
        return self.bytes / MIB / self.runs


def traffic_of(trace: Iterable[str]) -> tuple[Traffic, Traffic]:
    """What a disk with no cache would read and write. A read that was announced counts at its announcement."""
    reads, writes = Traffic(), Traffic()
    announced: dict[str, list[range]] = {}
    sought: dict[str, int] = {}
    for call, path, rest in (match.groups() for match in map(CALL.search, trace) if match):
        numbers = [int(number) for number in re.findall(r"\b\d+\b", rest)]
        if call == "fadvise64":
            reads.add(path, *numbers[:2])
            announced.setdefault(path, []).append(range(numbers[0], numbers[0] + numbers[1]))
        elif call == "pread64" and not any(numbers[1] in extent for extent in announced.get(path, [])[:-1000:-1]):
            reads.add(path, numbers[1], numbers[0])
        elif call == "lseek":
            sought[path] = numbers[0]
        elif call in ("writev", "pwrite64") and numbers[-1] > TREE_BYTES:
            writes.add(path, sought[path] if call == "writev" else numbers[1], numbers[-1])
    return reads, writes


def seeks(bench: Bench) -> None:
    trace = bench.folder / "trace"
    command = bench.command(bench.simulated("vesta", "vesta"), "--memory", "115M")
    bench.clear()
    measure("strace", "-f", "--seccomp-bpf", "-zy", "-s0", "-o", trace, "-e", "fadvise64,pread64,pwrite64,lseek,writev",
            *command)
    reads, writes = traffic_of(trace.read_text().replace(" <unfinished ...>\n", "").splitlines())
    show("vesta's disk traffic under 115M", read_mib=reads.bytes / MIB, read_run_mib=reads.mib_per_run,
         written_mib=writes.bytes / MIB, written_run_mib=writes.mib_per_run,
         reported_mib=[bench.summary()[key] // MIB for key in ("bytes_read", "bytes_written")])
