"""What paging, checkpoints and statistics cost, and how well a plan predicts it."""

import csv
import math

from harness import MIB, ROOT, Adjusted, Bench, Evictor, show


def ceilings(bench: Bench) -> None:
    for name in ("campus", "survey", "vesta"):
        source = bench.simulated(name, name)
        resident = bench.adjust(source)
        plan = bench.plan(source, "--memory", "128M")
        paged = bench.adjust(source, "--memory", "128M")
        results = bench.result_bytes()
        show(name, resident_seconds=resident.seconds, resident_mib=resident.peak_mib,
             stages=resident.summary["seconds"], iterations=resident.summary["iterations"],
             statistics_in_iterations=resident.statistics_in_iterations,
             paged_seconds=paged.seconds, paged_mib=paged.peak_mib, work_mib=paged.summary["peak_disk_bytes"] / MIB,
             planned_time=plan["seconds"] / paged.seconds, planned_results=plan["result_disk_bytes"] / results,
             planned_work=plan["work_disk_bytes"] / paged.summary["peak_disk_bytes"])


def checkpoints(bench: Bench) -> None:
    vesta = bench.simulated("vesta", "vesta")
    # The whole run is shorter than the default interval.
    never, often = (bench.adjust(vesta, "--checkpoint-every", seconds, runs=2) for seconds in ("inf", 5))
    show("vesta's checkpoints", never_seconds=never.seconds, seconds=often.seconds,
         written_mib=often.summary["bytes_written"] / MIB, ratio=often.seconds / never.seconds)


def compression(bench: Bench) -> None:
    for options in ((), ("--compress",)):
        run = bench.adjust(bench.simulated("campus", "campus"), *options)
        show(" ".join(["campus", *options]), stages=run.summary["seconds"], results_mib=bench.result_bytes() / MIB)


def disk_growth(bench: Bench) -> None:
    source = bench.simulated("vesta-rough", "vesta", "--images", 2000, "--start-error", 40)
    peaks = [bench.adjust(source, "--memory", "64M", "--quality", "none", "--checkpoint-every", 1, "--max-iterations",
                          limit).summary for limit in (2, 3, 4)]
    show("work folder by iterations", mib={run["iterations"]: run["peak_disk_bytes"] // MIB for run in peaks})


def curve(bench: Bench) -> None:
    """Every paged run stands between two resident ones, since a shared machine's speed drifts."""
    vesta = bench.simulated("vesta", "vesta")
    residents = [bench.adjust(vesta)]
    factor_bytes = residents[0].summary["factor_bytes"]

    def over_resident(run: Adjusted) -> float:
        residents.append(bench.adjust(vesta))
        return 2 * run.seconds / (residents[-2].seconds + residents[-1].seconds)

    lines: dict[str, list[tuple[float, float]]] = {"work files cached": [], "work files evicted": []}
    for ceiling in (64, factor_bytes // 4 // MIB, 256, 512):
        cached = bench.adjust(vesta, "--memory", f"{ceiling}M")
        ratios = [over_resident(cached)]
        with Evictor(bench.out / "work"):
            evicted = bench.adjust(vesta, "--memory", f"{ceiling}M")
        ratios.append(over_resident(evicted))
        for line, ratio in zip(lines.values(), ratios):
            line.append((ceiling, ratio))
        factored = factor_bytes * cached.summary["iterations"]
        show(f"vesta under {ceiling}M", resident_seconds=[round(run.seconds, 1) for run in residents[-3:]],
             ratio=ratios[0], evicted_ratio=ratios[1], peak_mib=max(cached.peak_mib, evicted.peak_mib),
             read=cached.summary["bytes_read"] / factored, written=cached.summary["bytes_written"] / factored)
    (ROOT / "docs" / "images" / "paging.svg").write_text(plot(lines))


def plot(lines: dict[str, list[tuple[float, float]]]) -> str:
    top = math.ceil(2 * max(ratio for line in lines.values() for _, ratio in line)) / 2

    def x(ceiling: float) -> float:
        return round(90 + 150 * math.log2(ceiling / 64), 1)

    def y(ratio: float) -> float:
        return round(270 - 230 * ratio / top, 1)

    parts = ['<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 600 320" font-family="sans-serif" font-size="13">',
             '<rect width="600" height="320" fill="white"/>',
             '<text x="60" y="22">Time of a whole run of vesta, over that of a resident run</text>',
             '<text x="315" y="310" text-anchor="middle">--memory</text>']
    for half in range(int(2 * top) + 1):
        parts.append(f'<path d="M60 {y(half / 2)}H570" stroke="{"#555" if half == 2 else "#ddd"}"/>'
                     f'<text x="52" y="{y(half / 2) + 4}" text-anchor="end">{half / 2}</text>')
    for index, ((name, line), colour) in enumerate(zip(lines.items(), ("#1f5fa8", "#c2570c"))):
        points = " ".join(f"{x(ceiling)},{y(ratio)}" for ceiling, ratio in line)
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'
                     f'<text x="{80 + 160 * index}" y="260" fill="{colour}">{name}</text>')
        for ceiling, ratio in line:
            parts.append(f'<circle cx="{x(ceiling)}" cy="{y(ratio)}" r="4" fill="{colour}"/>')
            if index == 0:
                parts.append(f'<text x="{x(ceiling)}" y="290" text-anchor="middle">{ceiling}M</text>')
    return "\n".join(parts) + "\n</svg>\n"


def rounds(bench: Bench) -> None:
    """Where the factor and its inverse are most of a round."""
    source = bench.simulated("vesta-blunders", "vesta", "--blunders", 0.005, "--position-sigma", 35,
                             "--true-position-sigma", 70)
    for option in ("--snoop", "--variance-components"):
        run = bench.adjust(source, option)
        show(f"vesta with {option}", seconds=run.seconds, rounds=run.summary["reweighting_rounds"],
             solver=run.summary["solver"], vtpv=run.summary["vtpv"])


def snooping(bench: Bench) -> None:
    source = bench.simulated("survey-blunders", "survey", "--blunders", 0.005)
    plain = bench.adjust(bench.simulated("survey", "survey"))
    snooped = bench.adjust(source, "--snoop")
    with (source / "truth" / "blunders.csv").open() as planted_file, (bench.out / "rejected.csv").open() as found_file:
        planted, rejected = ({(row["image"], row["point"]) for row in csv.DictReader(file)}
                             for file in (planted_file, found_file))
    show("survey with blunders", planted=len(planted), found=len(planted & rejected) / len(planted),
         good_rays_per_scalar=len(rejected - planted) / plain.summary["observations"],
         rounds=snooped.summary["reweighting_rounds"], seconds=snooped.seconds, ratio=snooped.seconds / plain.seconds)
