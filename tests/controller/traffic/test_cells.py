import itertools
import math
import random
from dataclasses import replace

import pytest

from controller.model.roadmap import roadmaps
from controller.traffic.cells import Cells
from tests.support.floors import CART, floor

TRUCK = replace(CART, name="truck", length=2.4, width=1.8)


def conflict(plant, one, other, kinds=("cart", "cart"), clearance=0.0):
    """`one` and `other` are each a node, or the two nodes of an edge."""
    maps = roadmaps(plant)
    footprints = Cells(plant, maps, clearance).footprints
    return not _taken(footprints, maps, kinds[0], one).isdisjoint(_taken(footprints, maps, kinds[1], other))


def _taken(footprints, maps, kind, place):
    nodes = [maps[kind].index[name] for name in place]
    return set(footprints[kind].on_edge(*nodes) if len(nodes) == 2 else footprints[kind].at_node[nodes[0]])


def test_edges_that_cross_without_a_node_conflict():
    plant = floor({"A": (-9, 0), "B": (9, 0), "C": (0, -9), "D": (0, 9)}, "A", one_way=["AB", "CD"])
    assert conflict(plant, "AB", "CD")
    assert not conflict(plant, "AB", "C")


def test_another_floor_does_not_conflict():
    nodes = {"A": (-9, 0), "B": (9, 0), "C": (0, -9, "upstairs"), "D": (0, 9, "upstairs")}
    assert not conflict(floor(nodes, "A", one_way=["AB", "CD"]), "AB", "CD")


@pytest.mark.parametrize(
    ("kinds", "clearance", "expected"),
    [
        (("cart", "cart"), 0.0, False),
        (("cart", "cart"), 0.6, True),
        (("cart", "truck"), 0.0, True),
        (("truck", "cart"), 0.0, True),
    ],
)
def test_a_node_beside_a_lane_conflicts_by_vehicle_size(kinds, clearance, expected):
    plant = floor({"A": (-9, 0), "B": (9, 0), "C": (0, 1.5)}, "AB", one_way=["AB"], kinds=[CART, TRUCK])
    assert conflict(plant, "AB", "C", kinds, clearance) is expected


def test_a_zone_admits_one_vehicle():
    nodes = {name: (10 * n, 0) for n, name in enumerate("ABCDE")}
    plant = floor(nodes, "A", one_way=["ABCDE"], zones={"hall": ("B", "D")})
    assert conflict(plant, "AB", "D")
    assert not conflict(plant, "A", "D")


def test_two_vehicles_may_not_stand_where_each_blocks_the_others_way_into_a_merge():
    nodes = {"A": (-1.2, 0.52), "B": (-1.2, -0.52), "M": (0, 0), "Z": (5, 0)}
    assert conflict(floor(nodes, "Z", one_way=["AMZ", "BM"]), "A", "B")


@pytest.mark.parametrize("seed", range(8))
def test_places_where_vehicles_would_touch_share_a_cell(seed):
    luck = random.Random(seed)
    nodes = {name: (luck.uniform(0, 14), luck.uniform(0, 14)) for name in "ABCDEFGHIJKL"}
    edges = ["".join(luck.sample(sorted(nodes), 2)) for _ in range(8)]
    plant = floor(nodes, "AB", one_way=edges, kinds=[CART, TRUCK])
    maps = roadmaps(plant)
    footprints = Cells(plant, maps, 0.0).footprints

    def points(place):
        (ax, ay), (bx, by) = nodes[place[0]], nodes[place[-1]]
        return {(ax + (bx - ax) * n / 40, ay + (by - ay) * n / 40) for n in range(41)}

    touching = apart = 0
    for one, other in itertools.combinations([*nodes, *edges], 2):
        gap = min(math.dist(p, q) for p in points(one) for q in points(other))
        for mine, theirs in itertools.product((CART, TRUCK), repeat=2):
            shared = _taken(footprints, maps, mine.name, one) & _taken(footprints, maps, theirs.name, other)
            if gap < mine.radius + theirs.radius:
                assert shared, (one, other)
                touching += 1
            apart += not shared
    assert touching and apart > touching


def test_two_places_whose_only_way_out_is_past_one_dock_are_never_taken_together():
    nodes = {
        "A": (0, 0),
        "J": (2.5, 0),
        "B": (2.5, 2.5),
        "C": (8, 0),
        "D": (8, -6),
        "E": (-6, -6),
        "F": (-6, 0),
    }
    docking = [replace(CART, docking_depth=1.0)] * 2
    plant = floor(nodes, "DE", one_way=["AJCDEFA"], two_way=["JB"], docks="AJB", kinds=docking)
    assert [name for name in "JBCF" if conflict(plant, "A", name)] == ["J", "B"]
