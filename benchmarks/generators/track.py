"""Seeded plants with curves, reversing, turning bans, true outlines, doors and lifts, as plant data.

Nothing is done to keep them roomy, so the promise is refused for some. All are turned by a random angle.
"""

import cmath
import math
from itertools import pairwise
from random import Random

FAMILIES = ("loop", "trunk", "aisles", "curves")
_QUARTER_CIRCLE = math.sqrt(0.5)  # the weight of its middle control point


class _Floor:
    """Positions are complex numbers."""

    def __init__(self, luck):
        self.luck = luck
        self.nodes, self.lanes, self.places = {}, [], []
        self.thetas = {}

    def node(self, at):
        name = next(
            (name for name, there in self.nodes.items() if abs(there - at) < 1e-6), f"N{len(self.nodes)}"
        )
        self.nodes[name] = at
        return name

    def lane(self, *points, corner=None, **keys):
        lane = {"path": [self.node(point) for point in points], **keys}
        self.lanes.append(lane if corner is None else {**lane, "curve": corner})

    def run(self, start, end, spacing, **keys):
        """A straight lane. Returns its points."""
        steps = max(1, round(abs(end - start) / spacing))
        points = [start + (end - start) * step / steps for step in range(steps + 1)]
        self.lane(*points, **keys)
        return points

    def place(self, at, theta=None):
        """Somewhere for a station or a bay."""
        self.places.append(name := self.node(at))
        if theta is not None:
            self.thetas[name] = theta

    def reversing_spur(self, at, ahead, side, radius, **keys):
        """A vehicle that faces `ahead` backs in round a quarter circle, and drives out the same way."""
        bend, out = at - ahead * radius, ahead * 1j * side
        rules = {"two_way": True, "orientation": "backwards", "way_back": {"orientation": "forwards"}, **keys}
        self.lane(at, bend + out * radius, corner=bend, **rules)
        end = bend + out * (radius + self.luck.uniform(1.5, 3))
        self.lane(bend + out * radius, end, **rules)
        self.place(end, cmath.phase(-out) if self.luck.random() < 0.5 else None)


def _ring(floor, width, height, radius, spacing, **keys):
    """One-way, counter-clockwise. Returns each side's points and direction."""
    corners, sides = [0, width, width + height * 1j, height * 1j], []
    for number, (start, end) in enumerate(pairwise([*corners, 0])):
        ahead = 1j**number
        sides.append((floor.run(start + ahead * radius, end - ahead * radius, spacing, **keys), ahead))
        floor.lane(end - ahead * radius, end + ahead * 1j * radius, corner=end, **keys)
    return sides


def _loop(floor, luck):
    """Forklifts on a ring, with spurs to back into, sidings to drive through, and perhaps a short cut."""
    radius, spacing = luck.uniform(1.5, 3), luck.uniform(3.5, 5)
    keys = luck.choice(({"orientation": "forwards"}, {"orientation": "forwards", "turning": "none"}, {}))
    sides = _ring(
        floor, 2 * radius + spacing * luck.randint(6, 9), 2 * radius + spacing * 4, radius, spacing, **keys
    )
    if keys and luck.random() < 0.3:
        # Both ways round, with one place to change between them. Two that meet head on cannot back.
        for lane in floor.lanes:
            lane["two_way"] = True
        points, ahead = sides[0]
        bend = points[1] - ahead * radius
        backing = {"two_way": True, "orientation": "backwards", "way_back": {"orientation": "forwards"}}
        floor.lane(points[0], bend - ahead * 1j * radius, corner=[bend], **backing)
    for points, ahead in sides:
        for number in range(1, len(points) - 1, 2):
            if number == 1 or luck.random() < 0.7 or number + 1 >= len(points) - 1:
                floor.reversing_spur(points[number], ahead, -1, radius, **_some_actions(luck))
                continue
            start, end = points[number - 1], points[number + 1]
            middle = points[number] + ahead * 1j * luck.uniform(2, 3.2)
            for one, other in ((start, middle), (middle, end)):
                pull = ahead * spacing / 2
                floor.lane(one, other, corner=[one + pull, other - pull], orientation="forwards")
            floor.place(middle)
    if luck.random() < 0.4:
        (start, ahead), end = (sides[0][0][-3], sides[0][1]), sides[2][0][2]
        pulls = [start + ahead * 5, end + ahead * 5]
        floor.lane(start, end, corner=pulls, orientation="forwards", loads=luck.choice(("empty", "loaded")))
    return {"turns_on_spot": False}


def _trunk(floor, luck):
    """One two-way aisle for forklifts that may drive it either way round, with curved spurs off it."""
    radius = luck.uniform(1.5, 2.5)
    points = floor.run(0, luck.uniform(3.5, 5) * 10, luck.uniform(3.5, 5), two_way=True)
    for number, point in enumerate(points[1:]):
        side, bend = (-1) ** number, point - radius
        if luck.random() < 0.5:
            floor.reversing_spur(point, 1, side, radius)
        else:
            end = bend + 1j * side * (radius + luck.uniform(1.5, 3))
            floor.lane(point, bend + 1j * side * radius, corner=bend, two_way=True)
            floor.lane(bend + 1j * side * radius, end, two_way=True)
            floor.place(end)
    return {"turns_on_spot": False}


def _aisles(floor, luck):
    """Two lanes side by side, too close to turn on, which part at each end. Spurs end in a turning place."""
    gap, length, spacing = luck.uniform(1.1, 1.6), luck.uniform(10, 20), luck.uniform(2, 4)
    narrow = {"orientation": "forwards", "turning": "none"}
    wide = {"orientation": "forwards", "rotation_allowed": luck.random() < 0.3}
    for ahead, origin in ((1, 0), (-1, length + gap * 1j)):
        end = origin + ahead * length
        floor.run(origin, end, spacing, **narrow)
        flare = [end + ahead * 2, end + ahead * (2 - 3j)]
        floor.lane(end, end + ahead * (4 - 3j), corner=flare, **narrow)
        corners = [end + ahead * point for point in (4 - 3j, 8 - 3j, 12 - 3j, 12 + gap / 2 * 1j)]
        corners += [end + ahead * (point + (gap + 3) * 1j) for point in (12, 8, 4)]
        floor.lane(*corners, turning=luck.choice(("both", "both", "both", "ccw")), **wide)
        back = end + ahead * gap * 1j
        floor.lane(corners[-1], back, corner=[corners[-1] - ahead * 2, back + ahead * 2], **narrow)
        for point, out in ((1, -1j), (2, -1j), (3, 1), (4, 1j), (5, 1j)):
            tip = corners[point] + ahead * out * luck.uniform(2.5, 4)
            rules = luck.choice(
                (
                    {
                        "orientation": "backwards",
                        "way_back": {"orientation": "forwards"},
                        "turn_at_end": "none",
                    },
                    {"turn_at_end": "none"},
                    {"orientation": "forwards"},
                    {},
                )
            )
            floor.lane(
                corners[point], tip, two_way=True, rotation_allowed=False, **rules, **_some_actions(luck)
            )
            floor.place(tip, luck.uniform(-3, 3) if not rules and luck.random() < 0.5 else None)
    return {"turn_time": luck.choice((0, 1, 3))}


def _curves(floor, luck):
    """Vehicles that turn at will, on two-way lanes that swing about."""
    spacing = luck.uniform(6, 9)
    grid = [[complex(column, row) * spacing for column in range(4)] for row in range(3)]
    lines = [*grid, *zip(*grid, strict=True)]
    for one, other in (pair for line in lines for pair in pairwise(line)):
        swings = [one + (other - one) * complex(share, luck.uniform(-0.5, 0.5)) for share in (0.3, 0.7)]
        floor.lane(one, other, corner=swings if luck.random() < 0.7 else None, two_way=True)
    for line, out in ((grid[0], -1j), (grid[-1], 1j)):
        for point in line:
            tip = point + out * luck.uniform(4, 5) + luck.uniform(-1, 1)
            floor.lane(point, tip, corner=[point + out * 2, point + out * 3], two_way=True)
            floor.place(tip)
    return {}


def _some_actions(luck):
    action = {"type": "liftFork", "blocking": "SOFT", "time": 2, "loads": luck.choice(("empty", "loaded"))}
    return luck.choice(({}, {}, {"actions": [action]}, {"actions": [{"type": "beep", "blocking": "NONE"}]}))


def _vehicle_type(luck, family, steering):
    length, width = (1.2, 0.8) if family == "aisles" else (luck.uniform(1.2, 2), luck.uniform(0.7, 1.1))
    kind = {"speed": luck.uniform(0.8, 1.6), "length": length, "width": width, "handling_time": 4, **steering}
    if luck.random() < 0.5:
        kind["acceleration"] = luck.uniform(0.4, 1)
    if luck.random() < 0.5:
        kind["reference"] = luck.uniform(-0.25, 0.1) * length
    if luck.random() < 0.5:
        kind["empty"] = {"length": 0.8 * length, "width": 0.8 * width}
    if luck.random() < 0.3:
        kind["battery"] = {"drive_time": 7200, "charge_time": 600}
    return kind


def _layout(floor, turn):
    def point(at):
        return [(at * turn).real, (at * turn).imag]

    nodes = {name: dict(zip("xy", point(at), strict=True)) for name, at in floor.nodes.items()}
    for name, theta in floor.thetas.items():
        nodes[name]["theta"] = math.remainder(theta + cmath.phase(turn), math.tau)
    for lane in floor.lanes:
        if isinstance(curve := lane.get("curve"), list):
            lane["curve"] = [point(each) for each in curve]
        elif curve is not None:
            lane["curve"] = [[*point(curve), _QUARTER_CIRCLE]]
    return {"nodes": nodes, "lanes": floor.lanes}


def _add_upper_floor(layout):
    """The same again."""
    layout["nodes"] |= {f"{name}up": {**node, "map": "upper"} for name, node in layout["nodes"].items()}
    layout["lanes"] += [{**lane, "path": [f"{name}up" for name in lane["path"]]} for lane in layout["lanes"]]


def _doors(layout, places, luck, fewest):
    edges = [ends for lane in layout["lanes"] for ends in pairwise(lane["path"]) if places.isdisjoint(ends)]
    chosen = luck.sample(edges, luck.choice(range(fewest, 4)))
    return {f"DOOR{n}": {"lanes": [list(ends)], "opening_time": 3} for n, ends in enumerate(chosen, 1)}


def track_plant(seed, family=None, gated=False):
    """A gated one is sure to have a lift and a door."""
    luck, family = Random(f"track {seed}"), family or FAMILIES[seed % len(FAMILIES)]
    floor = _Floor(luck)
    steering = {"loop": _loop, "trunk": _trunk, "aisles": _aisles, "curves": _curves}[family](floor, luck)
    kind = _vehicle_type(luck, family, steering)
    types, simulation = (
        {"truck": kind},
        {"arrivals_per_hour": 300, "stops": {"probability": 0.04, "mean_time": 15}},
    )
    if luck.random() < 0.3:
        kind["docking_depth"], simulation["habits"] = 0.3, "random"
    if luck.random() < 0.3:
        types["cart"] = {"speed": 1, "length": 0.9, "width": 0.7, "docking_depth": kind.get("docking_depth")}
    layout = _layout(floor, cmath.rect(1, luck.choice((0, luck.uniform(0, math.tau)))))
    places, lifts = floor.places, {}
    if luck.random() < 0.4 or gated:
        cabin, *places = luck.sample(places, len(places))
        places += [f"{name}up" for name in places]
        _add_upper_floor(layout)
        lifts["LIFT"] = {"nodes": [cabin, f"{cabin}up"], "floor_time": 6, "door_time": 2}
    source, sink, *rest = luck.sample(places, len(places))
    machines = {f"M{number}": rest.pop() for number in range(1, 2 + (len(rest) > 5))}
    bays = rest[: luck.randint(2, 5)]
    ends = {*places, *(node for lift in lifts.values() for node in lift["nodes"])}
    stations = {name: {"kind": "machine", "drop": node, "pick": node} for name, node in machines.items()}
    return {
        "name": f"{family}-{seed}",
        "layout": {**layout, "parking": bays, "chargers": bays[:2] if "battery" in kind else []},
        "stations": {
            "IN": {"kind": "source", "pick": source},
            **stations,
            "OUT": {"kind": "sink", "drop": sink},
        },
        "doors": _doors(layout, ends, luck, int(gated)),
        "lifts": lifts,
        "products": {"PART": {"operations": [dict.fromkeys(machines, 30)]}, "MOVE": {"operations": []}},
        "vehicle_types": types,
        "vehicles": {
            f"T{n}": {"type": list(types)[n % len(types)], "start": bay} for n, bay in enumerate(bays, 1)
        },
        "simulation": simulation,
    }
