"""Ordinary mistakes. Each spoils a network in place, and says what a plain run owes its user."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from networks import ANGLES, AXES, Network, Row, combine


@dataclass
class Mistake:
    culprits: tuple[str, ...] = ()  # Ids, of which a plain run must name one. None: it must mend the mistake.
    cause: str = ""  # The kind of finding, for a mistake that nothing can mend.


def pick(network: Network, random: Random, rows: list[Row], *keys: str) -> Row:
    row = random.choice([row for row in rows if not any(row[key] in network.spoiled for key in keys)])
    network.spoiled.update(row[key] for key in keys)
    return row


def exchange(a: Row, b: Row, keys: tuple[str, ...]) -> None:
    for key in keys:
        if key in a:
            a[key], b[key] = b[key], a[key]


def spoiled_pose(*images: Row) -> Mistake:
    """An observed pose is more than a start value."""
    return Mistake(tuple(image["image"] for image in images if "sigma_x" in image))


def kappa_180(network: Network, random: Random) -> Mistake:
    image = pick(network, random, network.tables["images"], "image")
    image["kappa"] += 180
    return spoiled_pose(image)


def wrong_sign(network: Network, random: Random) -> Mistake:
    image = pick(network, random, network.tables["images"], "image")
    image[random.choice([axis for axis in AXES if abs(image[axis]) > 0.2 * network.size])] *= -1
    return spoiled_pose(image)


def swapped_poses(network: Network, random: Random) -> Mistake:
    a, b = (pick(network, random, network.tables["images"], "image") for _ in range(2))
    exchange(a, b, AXES + ANGLES)
    return spoiled_pose(a, b)


def point_behind(network: Network, random: Random) -> Mistake:
    known = {row["point"] for row in network.control()}
    ray = pick(network, random, [row for row in network.tables["observations"] if row["point"] not in known], "point")
    point = next(row for row in network.tables["points"] if row["point"] == ray["point"])
    point.update(zip(AXES, combine(2, network.truth[ray["image"]], -1, network.truth[ray["point"]])))
    return Mistake()


def diverging_rays(network: Network, random: Random) -> Mistake:
    """A new point, with a ray in each of two neighbouring images that leans away from the other."""
    rays = network.tables["observations"]
    first = random.choice(rays)
    centre = network.truth[first["image"]]
    others = [row for row in rays if row["point"] == first["point"] and row is not first]
    second = min(others, key=lambda row: math.dist(centre, network.truth[row["image"]]))
    name = f"stray{len(rays)}"
    for row, other in ((first, second), (second, first)):
        away = network.truth[other["image"]]
        own = [ray for ray in rays if ray["image"] == row["image"] and ray["point"] in network.truth]
        outermost = max(own, key=lambda ray: leaning(network, ray, away))
        rays.append({**outermost, "point": name})
    return Mistake((name,))


def leaning(network: Network, ray: Row, away: tuple[float, float, float]) -> float:
    centre, point = network.truth[ray["image"]], network.truth[ray["point"]]
    return sum((p - c) * (c - a) for p, c, a in zip(point, centre, away)) / math.dist(point, centre)


def wrong_start(network: Network, random: Random) -> Mistake:
    listed = {row["point"] for row in network.tables["points"]}
    name = random.choice([name for name in network.truth if name not in listed])
    network.tables["points"].append(dict(point=name, x=network.truth[name][1], y=-network.truth[name][0]))
    return Mistake()


def swapped_ids(network: Network, random: Random) -> Mistake:
    a, b = (pick(network, random, network.control(), "point") for _ in range(2))
    exchange(a, b, AXES)
    return Mistake((a["point"], b["point"]))


def mistype(network: Network, random: Random, error: float) -> Mistake:
    key = "point" if network.control() else "image"
    row = pick(network, random, network.control() or network.tables["images"], key)
    row[random.choice([axis for axis in AXES if axis in row])] += random.choice((-1, 1)) * error
    return Mistake((row[key],))


def typo_9_km(network: Network, random: Random) -> Mistake:
    return mistype(network, random, 9000)


def small_typo(network: Network, random: Random) -> Mistake:
    return mistype(network, random, network.size * random.choice((0.01, 0.03)) if "images" in network.tables
                   else random.choice((0.15, 1)))


def x_for_y(network: Network, random: Random) -> Mistake:
    apart = [row for row in network.control() if abs(row["x"] - row["y"]) > 0.02 * network.size]
    row = pick(network, random, apart, "point")
    row["x"], row["y"] = row["y"], row["x"]
    return Mistake((row["point"],))


def wrong_label(network: Network, random: Random) -> Mistake:
    """A mark of one well-seen point gets the label of a control point, or on a globe of any other."""
    rays = network.tables["observations"]
    counts = Counter(row["point"] for row in rays)
    target = pick(network, random, [row for row in network.control() or network.tables["points"]
                                    if counts[row["point"]] > 2], "point")["point"]
    seen = {row["image"] for row in rays if row["point"] == target}
    ray = pick(network, random, [row for row in rays if counts[row["point"]] > 3 and row["image"] not in seen], "point")
    ray["point"] = target
    return Mistake((target,))


def wrong_axes(network: Network, random: Random) -> Mistake:
    """Every camera is turned about its own x axis, as OpenGL's axes would turn it."""
    for image in network.tables["images"]:
        image.update(omega=image["omega"] + 180, phi=-image["phi"], kappa=-image["kappa"])
    return Mistake(cause="wrong_axes")


def mirrored_control(network: Network, random: Random) -> Mistake:
    for row in network.control():
        row["x"], row["y"] = row["y"], row["x"]
    return Mistake(cause="mirrored_control")


def booked_wrongly(network: Network, random: Random) -> Mistake:
    table, key = (("polar", "horizontal_distance") if "polar" in network.tables
                  else ("height_differences", "height_difference"))
    row = pick(network, random, network.tables[table], "from", "to")
    row[key] += random.choice((0.1, 1, 100))
    return Mistake((row["from"], row["to"]))


def direction_180(network: Network, random: Random) -> Mistake:
    row = pick(network, random, network.tables["polar"], "from", "to")
    row["direction"] = (row["direction"] + 180) % 360
    return Mistake((row["from"], row["to"]))


def swapped_targets(network: Network, random: Random) -> Mistake:
    a = pick(network, random, network.tables["polar"], "from", "to")
    b = random.choice([row for row in network.tables["polar"] if row["from"] == a["from"] and row is not a])
    exchange(a, b, ("to",))
    return Mistake((a["from"],))


Spoiler = Callable[[Network, Random], Mistake]
OF_IMAGES: list[Spoiler] = [kappa_180, wrong_sign, swapped_poses, point_behind, diverging_rays, wrong_label, wrong_axes,
                            typo_9_km, small_typo]
OF_CONTROL: list[Spoiler] = [swapped_ids, x_for_y, mirrored_control]
BY_SHAPE: dict[str, list[Spoiler]] = {
    "flat": OF_IMAGES + OF_CONTROL,
    "close_range": OF_IMAGES + OF_CONTROL,
    "globe": OF_IMAGES,
    "survey": OF_CONTROL + [typo_9_km, small_typo, wrong_start, booked_wrongly, direction_180, swapped_targets],
    "levelling": [swapped_ids, typo_9_km, small_typo, booked_wrongly],
}
