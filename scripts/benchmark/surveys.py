"""Surveys whose observations do not fit the ceiling."""

import math
import random
from pathlib import Path

from harness import MIB, Bench
from scale import adjust_with_kills, errors_over_sd, show_run


def simulated_national(bench: Bench, stations: int, rounds: int) -> tuple[Path, list[object]]:
    """The measurement file, and the options that name the others."""
    folder = bench.simulated(f"national-{stations}-{rounds}", "national", "--points", stations, "--rounds", rounds)
    return folder / "network.msr", ["--stations", folder / "network.stn", "--geoid", folder / "network.geo"]


def national(bench: Bench) -> None:
    source, files = simulated_national(bench, 1_000_000, 1)
    run = adjust_with_kills(bench, source, ("factorisation",), *files, "--memory", "1G")
    show_run("national", run, resumed=run.summary["resumed"], observations=run.summary["observations"],
             errors=errors_over_sd(bench.out / "points.csv", source.parent / "truth" / "points.csv", "point", 100))
    for rounds in (1, 10):
        source, files = simulated_national(bench, 100_000, rounds)
        least = bench.plan(source, *files, "--memory", "160M")["least_memory_bytes"]
        run = bench.adjust(source, *files, "--memory", "160M")
        show_run(f"100,000 stations in {rounds} rounds", run, least_mib=least / MIB,
                 observations=run.summary["observations"])


def write_plane_network(folder: Path, side: int) -> None:
    """Directions to four neighbours, and distances to two. The corners are fixed."""
    noise = random.Random(1)
    stations = {(i, j): (300 * i + noise.uniform(-60, 60), 300 * j + noise.uniform(-60, 60))
                for i in range(side) for j in range(side)}
    folder.mkdir(exist_ok=True)
    with (folder / "points.csv").open("w") as points, (folder / "polar.csv").open("w") as polar:
        points.write("point,x,y,fixed\n")
        polar.write("from,to,direction,sigma_direction,horizontal_distance,sigma_horizontal_distance\n")
        for (i, j), (x, y) in stations.items():
            fixed = i % (side - 1) == 0 and j % (side - 1) == 0
            error = 0 if fixed else 0.1
            points.write(f"S{i * side + j},{noise.gauss(x, error):.5f},{noise.gauss(y, error):.5f},{'yes' * fixed}\n")
            zero = noise.uniform(0, 360)
            for target in ((i + 1, j), (i, j + 1), (i - 1, j), (i, j - 1)):
                if target not in stations:
                    continue
                dx, dy = stations[target][0] - x, stations[target][1] - y
                direction = noise.gauss(math.degrees(math.atan2(dx, dy)) - zero, 0.0005) % 360
                distance = f"{noise.gauss(math.hypot(dx, dy), 0.003):.5f},0.003" if target > (i, j) else ","
                polar.write(f"S{i * side + j},S{target[0] * side + target[1]},{direction:.6f},0.0005,{distance}\n")


def plane(bench: Bench) -> None:
    """Under the lowest ceiling that the plan names."""
    source = bench.folder / "plane"
    write_plane_network(source, 500)
    least = math.ceil(bench.plan(source, "--memory", "256M")["least_memory_bytes"] / MIB)
    run = bench.adjust(source, "--memory", f"{least}M")
    show_run("250,000 stations in the plane", run, ceiling_mib=least, observations=run.summary["observations"])
