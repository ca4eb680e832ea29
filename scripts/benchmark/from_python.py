"""The Python package on arrays, against the command on CSV files. `scripts/test.sh python` builds the package."""

import json
from typing import Any

from harness import BUILD, ROOT, THREADS, Bench, measure, show

# The peak is reset, since reading the CSV files into DataFrames is the caller's affair.
CALLER = """
import json, sys, time
package, source, out, threads, memory = sys.argv[1:]
sys.path.insert(0, package)
import pandas, quire
def status(key):
    return int(open("/proc/self/status").read().split(key)[1].split()[0]) / 1024
tables = {name: pandas.read_csv(f"{source}/{name}.csv") for name in ("cameras", "images", "points", "observations")}
with open("/proc/self/clear_refs", "w") as peak:
    peak.write("5")
before, start = status("VmRSS:"), time.perf_counter()
result = quire.adjust(tables, out or None, threads=int(threads), memory=memory)
print(json.dumps({"seconds": time.perf_counter() - start, "added_mib": status("VmHWM:") - before}))
"""


def arrays(bench: Bench) -> None:
    campus = bench.simulated("campus", "campus")

    def from_arrays(out: object, memory: str) -> Any:
        bench.clear()
        return json.loads(measure(ROOT / "build/venv/bin/python", "-c", CALLER, BUILD / "python", campus, out, THREADS,
                                  memory).output)

    for memory in ("1G", "200M"):
        rounds = [(bench.adjust(campus, "--memory", memory), from_arrays("", memory), from_arrays(bench.out, memory))
                  for _ in range(3)]
        command, without_out, with_out = zip(*rounds)
        show(f"campus under {memory}", command_seconds=min(run.seconds for run in command),
             arrays_seconds=min(run["seconds"] for run in without_out),
             with_out_seconds=min(run["seconds"] for run in with_out),
             added_mib=max(run["added_mib"] for run in without_out + with_out))
