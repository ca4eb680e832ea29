#!/usr/bin/env python3
"""Write a seeded levelling network on a square grid as A.mtx, b.mtx and sigmas.mtx, with its true heights.

Each point is levelled to its right and lower neighbours, and the four corners have observed heights.
"""
import argparse
import math
import random
from collections.abc import Iterator
from pathlib import Path

ARRAY = "%%MatrixMarket matrix array real general\n"


def height(point: int, side: int) -> float:
    row, column = divmod(point, side)
    return 300 + 40 * math.sin(row / 37) * math.cos(column / 53)


def lines(side: int) -> Iterator[tuple[int, int]]:
    for point in range(side * side):
        if (point + 1) % side != 0:
            yield point, point + 1
        if point + side < side * side:
            yield point, point + side


def write_grid(folder: Path, side: int, seed: int) -> None:
    generator = random.Random(seed)
    corners = [0, side - 1, side * (side - 1), side * side - 1]
    differences = 2 * side * (side - 1)
    rows = differences + len(corners)
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "A.mtx", "w") as a, open(folder / "b.mtx", "w") as b, open(folder / "sigmas.mtx", "w") as sigmas:
        a.write("%%MatrixMarket matrix coordinate integer general\n")
        a.write(f"{rows} {side * side} {2 * differences + len(corners)}\n")
        b.write(f"{ARRAY}{rows} 1\n")
        sigmas.write(f"{ARRAY}{rows} 1\n")

        def observe(value: float) -> None:
            sigma = generator.choice((0.001, 0.002))
            b.write(f"{generator.gauss(value, sigma):.7f}\n")
            sigmas.write(f"{sigma}\n")

        for row, (start, end) in enumerate(lines(side), 1):
            a.write(f"{row} {start + 1} -1\n{row} {end + 1} 1\n")
            observe(height(end, side) - height(start, side))
        for row, corner in enumerate(corners, differences + 1):
            a.write(f"{row} {corner + 1} 1\n")
            observe(height(corner, side))
    with open(folder / "truth.csv", "w") as truth:
        truth.write("unknown,value\n")
        truth.writelines(f"{point + 1},{height(point, side):.7f}\n" for point in range(side * side))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--unknowns", type=int, default=2_000_000, help="rounded up to a square; default 2,000,000")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.unknowns < 4:
        parser.error("--unknowns must be at least 4")
    write_grid(arguments.folder, math.isqrt(arguments.unknowns - 1) + 1, arguments.seed)


if __name__ == "__main__":
    main()
