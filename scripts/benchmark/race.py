"""The time to within 1e-4 of the minimum, against each of Ceres's solvers."""

import json
import math

from harness import BUILD, MIB, PEERS, ROOT, THREADS, Bench, measure, show

Trace = list[tuple[float, float]]  # Seconds and vtpv.
CLOSE = 1e-4
CEILING_MIB = 200
MOST_SECONDS = 600.0
# A dense factor would take 30 times the flops of a sparse one on survey, and 19 GB on vesta.
CERES_SOLVERS = {"campus": ("iterative", "dense", "sparse"), "survey": ("iterative", "sparse"),
                 "vesta": ("iterative", "sparse")}
COLOURS = {"quire": "#1f5fa8", "quire iterative": "#2a9d8f", "Ceres iterative": "#c2570c", "Ceres dense": "#8e44ad",
           "Ceres sparse": "#777"}


def seconds_to(trace: Trace, vtpv: float) -> float:
    return next((seconds for seconds, reached in trace if reached <= vtpv), math.inf)


def race_on(bench: Bench, name: str) -> dict[str, Trace]:
    """Returns vtpv over its minimum. Ceres stops at the goal, or once its own best solver has won."""
    source = bench.simulated(f"{name}-bal", name, "--format", "bal")
    traces: dict[str, Trace] = {}
    ours = {}
    for label, method in (("quire", "cholesky"), ("quire iterative", "iterative")):
        bench.clear()
        run = measure(BUILD / "trace_benchmark", source, bench.out, CEILING_MIB, THREADS, method)
        traces[label] = json.loads(run.output)["trace"]
        summary = bench.summary()
        ours[label] = dict(to_the_end=summary["seconds"]["analyse"] + summary["seconds"]["iterate"]
                           + summary["seconds"]["quality"], solver=summary["solver"], vtpv=summary["vtpv"])
    minimum = min(vtpv for trace in traces.values() for _, vtpv in trace)
    goal, best = (1 + CLOSE) * minimum, MOST_SECONDS
    for solver in CERES_SOLVERS[name]:
        peer = json.loads(measure(PEERS / "ceres_bal", source, THREADS, solver, 100, goal, best).output)
        traces[f"Ceres {solver}"] = peer["trace"]
        best = min(best, seconds_to(peer["trace"], goal))
        show(f"{name}, Ceres {solver}", seconds=seconds_to(peer["trace"], goal), stopped_at=peer["trace"][-1],
             peak_mib=peer["peak_memory_bytes"] / MIB)
    for label, figures in ours.items():
        seconds = seconds_to(traces[label], goal)
        show(f"{name}, {label}", seconds=seconds, faster=best / seconds, only_a_bound=best == MOST_SECONDS, **figures)
    return {label: [(seconds, vtpv / minimum) for seconds, vtpv in trace] for label, trace in traces.items()}


def panel(name: str, traces: dict[str, Trace], left: int) -> list[str]:
    def x(seconds: float) -> float:
        return round(left + 80 * math.log10(min(max(seconds, 0.1), 100) / 0.1), 1)

    def y(ratio: float) -> float:
        return round(45 + 24 * (3 - math.log10(min(max(ratio - 1, 1e-6), 1e3))), 1)

    parts = [f'<text x="{x(3)}" y="38" text-anchor="middle" font-weight="bold">{name}</text>']
    for power in range(-6, 4, 2):
        parts.append(f'<path d="M{left} {y(1 + 10 ** power)}h240" stroke="{"#555" if power == -4 else "#ddd"}"/>')
        parts.append(f'<text x="50" y="{y(1 + 10 ** power) + 4}" text-anchor="end">1e{power}</text>' * (left < 100))
    parts += [f'<text x="{x(seconds)}" y="280" text-anchor="middle">{seconds} s</text>' for seconds in (1, 10, 100)]
    for label, trace in traces.items():
        points = " ".join(f"{x(seconds)},{y(ratio)}" for seconds, ratio in trace)
        parts.append(f'<polyline points="{points}" fill="none" stroke="{COLOURS[label]}" stroke-width="2"/>')
        parts += [f'<circle cx="{x(at)}" cy="{y(ratio)}" r="3" fill="{COLOURS[label]}"/>' for at, ratio in trace[1:]]
    return parts


def race(bench: Bench) -> None:
    parts = ['<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 880 315" font-family="sans-serif" font-size="13">',
             '<rect width="880" height="315" fill="white"/>',
             '<text x="60" y="16">How far vtpv is above its minimum, as a share of it</text>']
    for index, name in enumerate(CERES_SOLVERS):
        parts += panel(name, race_on(bench, name), 60 + 275 * index)
    parts += [f'<text x="{60 + 130 * index}" y="305" fill="{colour}">{label}</text>'
              for index, (label, colour) in enumerate(COLOURS.items())]
    (ROOT / "docs" / "images" / "race.svg").write_text("\n".join(filter(None, parts)) + "\n</svg>\n")
