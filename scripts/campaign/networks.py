"""Small seeded networks with their truth. They share no code with quire, so they test its conventions too."""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import Any

Vector = tuple[float, float, float]
Row = dict[str, Any]
WIDTH, HEIGHT, FOCAL, PIXEL_SIGMA = 4000, 3000, 3000.0, 0.5
AXES, ANGLES = ("x", "y", "z"), ("omega", "phi", "kappa")


@dataclass
class Network:
    size: float  # The distance from a camera to its points, or a usual sight.
    tables: dict[str, list[Row]] = field(default_factory=dict)
    truth: dict[str, Vector] = field(default_factory=dict)  # Of points and of images.
    spoiled: set[str] = field(default_factory=set)  # A second mistake keeps away from these.

    def control(self) -> list[Row]:
        return [row for row in self.tables["points"] if "sigma_x" in row or "sigma_z" in row]

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        for name, rows in self.tables.items():
            columns = [key for row in rows for key in row] + (list(AXES) if name == "points" else [])
            with open(folder / f"{name}.csv", "w", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(columns)))
                writer.writeheader()
                writer.writerows(rows)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def combine(s: float, a: Vector, t: float, b: Vector) -> Vector:
    return (s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2])


def unit(a: Vector) -> Vector:
    return combine(1 / math.sqrt(dot(a, a)), a, 0, a)


def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def scatter(random: Random, sigma: float) -> Vector:
    return (random.gauss(0, sigma), random.gauss(0, sigma), random.gauss(0, sigma))


class Camera:
    def __init__(self, centre: Vector, target: Vector, random: Random) -> None:
        self.centre = centre
        self.back = unit(combine(1, centre, -1, target))
        self.right = unit(cross(scatter(random, 1), self.back))
        self.up = cross(self.back, self.right)

    def angles(self) -> Vector:
        return (math.degrees(math.atan2(-self.back[1], self.back[2])), math.degrees(math.asin(self.back[0])),
                math.degrees(math.atan2(-self.up[0], self.right[0])))

    def project(self, point: Vector) -> tuple[float, float] | None:
        sight = combine(1, point, -1, self.centre)
        depth = -dot(sight, self.back)
        x, y = WIDTH / 2 + FOCAL * dot(sight, self.right) / depth, HEIGHT / 2 - FOCAL * dot(sight, self.up) / depth
        return (x, y) if depth > 0 and 0 < x < WIDTH and 0 < y < HEIGHT else None


def photograph(random: Random, size: float, cameras: list[Camera], points: list[Vector],
               faces: Callable[[Vector, Camera], bool], control: int) -> Network:
    """Without control the poses are observed. Half the blocks have fixed control, and half no start for tie points."""
    network = Network(size, {"cameras": [dict(camera="c", model="brown", width=WIDTH, height=HEIGHT, pixel_size=0.004,
                                              c=FOCAL * 0.004, estimate="")],
                             "images": [], "points": [], "observations": []})
    position_sigma, angle_sigma = (0.005 * size, 0.5) if control else (1e-4 * size, 0.01)
    for i, camera in enumerate(cameras):
        network.truth[f"i{i}"] = camera.centre
        row: Row = dict(image=f"i{i}", camera="c")
        row.update(zip(AXES, combine(1, camera.centre, 1, scatter(random, position_sigma))))
        row.update(zip(ANGLES, combine(1, camera.angles(), 1, scatter(random, angle_sigma))))
        for name in () if control else AXES + ANGLES:
            row["sigma_" + name] = position_sigma if name in AXES else angle_sigma
        network.tables["images"].append(row)
    well_seen = []
    for j, point in enumerate(points):
        rays = [(i, place) for i, camera in enumerate(cameras)
                if faces(point, camera) and (place := camera.project(point))]
        rays = random.sample(rays, min(len(rays), random.randint(3, 6)))
        if len(rays) < 2:
            continue
        network.truth[f"p{j}"] = point
        well_seen += [f"p{j}"] * (len(rays) > 2)
        network.tables["observations"] += [
            dict(image=f"i{i}", point=f"p{j}", x=random.gauss(x, PIXEL_SIGMA), y=random.gauss(y, PIXEL_SIGMA),
                 sigma=PIXEL_SIGMA) for i, (x, y) in rays]
    known: list[str] = []
    for _ in range(control):
        known.append(max(well_seen, key=lambda name: min(
            (math.dist(network.truth[name], network.truth[other]) for other in known), default=0)))
    sigma, started = random.choice((0, 2e-4 * size)), random.random() < 0.5
    for name in (name for name in network.truth if name[0] == "p"):
        row = dict(point=name)
        if name in known:
            row.update(zip(AXES, combine(1, network.truth[name], 1, scatter(random, sigma))))
            row.update(sigma_x=sigma, sigma_y=sigma, sigma_z=sigma)
        elif started:
            row.update(zip(AXES, combine(1, network.truth[name], 1, scatter(random, 0.005 * size))))
        network.tables["points"].append(row)
    return network


def flat(random: Random) -> Network:
    origin = random.choice(((0.0, 0.0, 0.0), (500000.0, 5400000.0, 300.0)))
    cameras = []
    for i in range(15):
        centre = combine(1, origin, 1, (35.0 * (i % 5), 45.0 * (i // 5), random.gauss(100, 2)))
        cameras.append(Camera(centre, combine(1, centre, 1, (random.gauss(0, 6), random.gauss(0, 6), -100)), random))
    points = [combine(1, origin, 1, (random.uniform(-25, 165), random.uniform(-25, 115), random.uniform(-6, 6)))
              for _ in range(300)]
    return photograph(random, 100, cameras, points, lambda point, camera: True, 7)


def globe(random: Random) -> Network:
    radius, count = 50000, 24
    cameras = []
    for i in range(count):
        z, longitude = (2 * i + 1) / count - 1, 2.39996 * i
        toward = (math.sqrt(1 - z * z) * math.cos(longitude), math.sqrt(1 - z * z) * math.sin(longitude), z)
        cameras.append(Camera(combine(2.4 * radius, toward, 0, toward), scatter(random, 0.1 * radius), random))
    points = [combine(random.gauss(radius, 1000), unit(scatter(random, 1)), 0, (0, 0, 0)) for _ in range(350)]
    return photograph(random, 1.4 * radius, cameras, points,
                      lambda point, camera: dot(unit(point), unit(combine(1, camera.centre, -1, point))) > 0.25, 0)


def close_range(random: Random) -> Network:
    cameras = [Camera((4 * math.cos(0.52 * i), 4 * math.sin(0.52 * i), 1.0 + i % 3), scatter(random, 0.2), random)
               for i in range(12)]
    points = [(random.uniform(-1.2, 1.2), random.uniform(-1.2, 1.2), random.uniform(-0.7, 0.7)) for _ in range(120)]
    return photograph(random, 4, cameras, points, lambda point, camera: True, 7)


def stations(random: Random, known_axes: tuple[str, ...]) -> tuple[Network, list[tuple[str, str]]]:
    """Twelve of them with five known, and the sights from each to its five nearest."""
    network = Network(400, {"points": []})
    for i in range(12):
        network.truth[f"p{i}"] = (1000 + 350 * (i % 4) + random.uniform(-90, 90),
                                  3000 + 350 * (i // 4) + random.uniform(-90, 90), random.uniform(50, 150))
    sigma = random.choice((0, 0.003))
    for name in ("p0", "p3", "p5", "p8", "p11"):
        row: Row = dict(point=name)
        for axis in known_axes:
            row.update({axis: random.gauss(network.truth[name][AXES.index(axis)], sigma), "sigma_" + axis: sigma})
        network.tables["points"].append(row)
    return network, [(a, b) for a, at in network.truth.items()
                     for b in sorted(network.truth, key=lambda b: math.dist(at[:2], network.truth[b][:2]))[1:6]]


def survey(random: Random) -> Network:
    network, sights = stations(random, ("x", "y"))
    zero = {name: random.uniform(0, 360) for name in network.truth}
    network.tables["polar"] = []
    for a, b in sights:
        dx, dy, _ = combine(1, network.truth[b], -1, network.truth[a])
        network.tables["polar"].append({
            "from": a, "to": b, "direction": random.gauss(math.degrees(math.atan2(dx, dy)) - zero[a], 0.0006) % 360,
            "sigma_direction": 0.0006, "horizontal_distance": random.gauss(math.hypot(dx, dy), 0.002),
            "sigma_horizontal_distance": 0.002})
    return network


def levelling(random: Random) -> Network:
    network, sights = stations(random, ("z",))
    network.tables["height_differences"] = [
        {"from": a, "to": b, "height_difference": random.gauss(network.truth[b][2] - network.truth[a][2], 0.001),
         "sigma": 0.001} for a, b in sorted({(min(sight), max(sight)) for sight in sights})]
    return network


SHAPES = {shape.__name__: shape for shape in (flat, globe, close_range, survey, levelling)}
