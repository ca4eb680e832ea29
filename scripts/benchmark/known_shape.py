#!/usr/bin/env python3
"""Write seeded points on a body with known harmonics, or compare the results of quire shape with those harmonics."""
import argparse
import csv
import math
import random
from pathlib import Path

SIGMA = 15.0
TERMS = {(0, 0): (260000.0, 0.0), (1, 1): (-150.0, 1500.0), (2, 0): (-17000.0, 0.0), (2, 2): (2000.0, 700.0),
         (7, 3): (900.0, -400.0), (31, 0): (120.0, 0.0), (45, 44): (-60.0, 80.0), (60, 17): (40.0, -25.0)}


def legendre(n: int, m: int, z: float) -> float:
    """By the unnormalised recursion and factorials, unlike quire's own."""
    before, value = 0.0, math.prod(range(1, 2 * m, 2)) * math.sqrt(1 - z * z) ** m
    for k in range(m + 1, n + 1):
        before, value = value, ((2 * k - 1) * z * value - (k + m - 1) * before) / (k - m)
    return value * math.sqrt((2 if m else 1) * (2 * n + 1) / math.perm(n + m, 2 * m))


def write_points(path: Path, count: int) -> None:
    generator = random.Random(1)
    with open(path, "w") as table:
        table.write("x,y,z,sigma_x,sigma_y,sigma_z\n")
        for _ in range(count):
            z, longitude = generator.uniform(-1, 1), generator.uniform(0, 2 * math.pi)
            radius = generator.gauss(0, SIGMA) + sum(
                legendre(n, m, z) * (c * math.cos(m * longitude) + s * math.sin(m * longitude))
                for (n, m), (c, s) in TERMS.items())
            x, y = (radius * math.sqrt(1 - z * z) * part(longitude) for part in (math.cos, math.sin))
            table.write(f"{x},{y},{radius * z},{SIGMA},{SIGMA},{SIGMA}\n")


def compare(out: Path) -> None:
    errors: list[float] = []
    ratios: list[float] = []
    with open(out / "coefficients.csv") as table:
        for row in csv.DictReader(table):
            for name, true in zip("cs", TERMS.get((int(row["degree"]), int(row["order"])), (0.0, 0.0))):
                if row["sd_" + name]:
                    errors.append(abs(float(row[name]) - true))
                    ratios.append(errors[-1] / float(row["sd_" + name]))
    rms = math.sqrt(sum(ratio * ratio for ratio in ratios) / len(ratios))
    print(f"{len(errors)} coefficients; largest error {max(errors):.3f} m; error / sd has an rms of {rms:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="the table to write, or a folder of results to compare")
    parser.add_argument("--points", type=int, default=82829)
    arguments = parser.parse_args()
    if arguments.path.is_dir():
        compare(arguments.path)
    else:
        write_points(arguments.path, arguments.points)


if __name__ == "__main__":
    main()
