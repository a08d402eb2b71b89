"""A layout under construction."""

from collections.abc import Sequence
from typing import Any

Point = tuple[float, float]
PlantData = dict[str, Any]

CARRIER = {"speed": 1.0, "length": 1.2, "width": 0.8}


class Floor:
    """Nodes are known by their position, so two lanes through one point meet there."""

    def __init__(self) -> None:
        self.names: dict[Point, str] = {}
        self.lanes: list[dict[str, Any]] = []

    def node(self, point: Point, name: str | None = None) -> str:
        x, y = round(point[0], 3) + 0.0, round(point[1], 3) + 0.0
        return self.names.setdefault((x, y), name or f"N{x:g}_{y:g}")

    def lane(self, points: Sequence[Point], *, two_way: bool = False) -> None:
        lane: dict[str, Any] = {"path": [self.node(point) for point in points]}
        self.lanes.append({**lane, "two_way": True} if two_way else lane)

    def spur(self, anchor: Point, tip: Point, name: str) -> str:
        self.node(tip, name)
        self.lane([anchor, tip], two_way=True)
        return name

    def siding(self, points: Sequence[Point], station: str, *, two_way: bool = False) -> tuple[str, str]:
        """From the lane over a drop and a pick node back to the lane."""
        docks = self.node(points[1], f"{station}_D"), self.node(points[2], f"{station}_P")
        self.lane(points, two_way=two_way)
        return docks

    def layout(self, parking: Sequence[str], chargers: Sequence[str] = ()) -> dict[str, Any]:
        return {
            "nodes": {name: list(point) for point, name in self.names.items()},
            "lanes": self.lanes,
            "parking": list(parking),
            "chargers": list(chargers),
        }


def station(kind: str, docks: tuple[str, str], buffers: tuple[int, int] = (1, 1)) -> dict[str, Any]:
    drop, pick = docks
    if kind == "machine":
        return {
            "kind": kind,
            "drop": drop,
            "pick": pick,
            "input_buffer": buffers[0],
            "output_buffer": buffers[1],
        }
    return {"kind": kind, "pick": pick} if kind == "source" else {"kind": kind, "drop": drop}


def station_kinds(machines: int, sources: int, sinks: int) -> dict[str, str]:
    def numbered(prefix: str, count: int) -> list[str]:
        return [prefix] if count == 1 else [f"{prefix}{number + 1}" for number in range(count)]

    return {
        **dict.fromkeys(numbered("IN", sources), "source"),
        **{f"M{number + 1}": "machine" for number in range(machines)},
        **dict.fromkeys(numbered("OUT", sinks), "sink"),
    }


def of_kind(kinds: dict[str, str], kind: str) -> list[str]:
    return [name for name in kinds if kinds[name] == kind]


def fleet(starts: Sequence[str], types: Sequence[str] = ("carrier",)) -> dict[str, dict[str, str]]:
    return {f"AGV{at + 1}": {"type": types[at % len(types)], "start": bay} for at, bay in enumerate(starts)}
