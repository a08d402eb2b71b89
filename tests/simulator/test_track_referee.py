"""Each of the referee's checks on curves, headings and outlines fires when an order is wrong."""

import math
from dataclasses import replace

import pytest

from adapters.files.plant_loader import parse_plant
from controller.commands import Drive, Manner
from controller.model.plant import Outline
from simulator.outlines import gap
from simulator.world import World
from tests.support.track import corner_data, parallel_data, plant_data

FORWARDS = {"orientation": "forwards", "rotation_allowed": False}


def driven(data, *ways, headings=(0,), backwards=()):
    """No controller takes part, and the plant need not be one that it would accept."""
    del data["products"]
    plant_file = parse_plant(data, draft=True)
    vehicles = plant_file.plant.vehicles
    facing = {name: replace(vehicles[name], heading=to) for name, to in zip(vehicles, headings, strict=False)}
    world = World(
        replace(plant_file, plant=replace(plant_file.plant, vehicles={**vehicles, **facing})),
        lambda _: None,
        jobs=0,
    )
    world.start()
    for name, way in zip(vehicles, ways, strict=False):
        world.deliver(Drive(name, "1", 0, 0, tuple(way.split()), manner=Manner(None, backwards)))
    world.advance(50)
    return world


def fouls(world):
    return [(violation.kind.value, violation.text) for violation in world.summary().violations]


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (corner_data({"turn_at_end": "none"}), "where that is banned"),
        (corner_data(second={"turn_at_start": "none"}), "where that is banned"),
        (corner_data({"turn_at_end": "cw"}, {"turn_at_start": "ccw"}), "where that is banned"),
        (corner_data(turns_on_spot=False), "which its type cannot do"),
    ],
)
def test_a_forbidden_turn(data, text):
    assert fouls(driven(data, "A B C")) == [("forbidden_turn", f"V1 has to turn by 90 degrees on B, {text}")]


def test_a_turn_that_is_allowed_is_no_foul():
    world = driven(corner_data({"turn_at_end": "cw"}), "A B C")
    assert not fouls(world)
    assert world.vehicles["V1"].drivetrain.position().theta == pytest.approx(math.pi / 2)


def test_a_forbidden_turn_to_the_heading_of_a_node():
    data = corner_data({"turn_at_end": "none"})
    data["layout"]["nodes"]["B"] = {"x": 6, "y": 0, "theta": "180deg"}
    assert fouls(driven(data, "A B"))[0][1] == "V1 has to turn by 180 degrees on B, where that is banned"


def test_a_corner_within_a_lane():
    data = corner_data({"curve": {"points": [[0, 0], [3, 0], [3, 3], [6, 0]]}}, turns_on_spot=False)
    assert "round a corner" in fouls(driven(data, "A B"))[0][1]


def test_a_lane_that_is_closed_to_its_load():
    assert fouls(driven(corner_data({"loads": "loaded"}), "A B")) == [
        ("forbidden_lane", "V1 drives from A to B empty, which is banned")
    ]


def test_backing_when_it_cannot():
    data = corner_data({"turning": "none"}, reverses=False)
    (foul,) = fouls(driven(data, "A B", headings=(math.pi,), backwards=(True,)))
    assert foul == ("forbidden_lane", "V1 drives from A to B backwards, which its type cannot do")


@pytest.mark.parametrize(("apart", "touch"), [(0.81, False), (0.79, True)])
def test_outlines_that_pass(apart, touch):
    world = driven(
        parallel_data(apart, **FORWARDS), "S1 S2 S3 S4 S5", "N5 N4 N3 N2 N1", headings=(0, math.pi)
    )
    assert [kind for kind, _ in fouls(world)] == ["collision"] * touch


@pytest.mark.parametrize(("way", "touch"), [("A B", False), ("A B C", True)])
def test_a_corner_that_swings_out_in_a_turn(way, touch):
    data = corner_data(FORWARDS, FORWARDS)
    data["layout"]["nodes"]["BESIDE"] = [6, -1.1]
    data["vehicles"]["V2"] = {"start": "BESIDE"}
    assert [kind for kind, _ in fouls(driven(data, way, headings=(0, 0)))] == ["collision"] * touch


@pytest.mark.parametrize(("curve", "touch"), [(None, False), ([[5, 9]], True)])
def test_a_vehicle_follows_its_curve(curve, touch):
    nodes = {"A": [0, 0], "B": [10, 0], "BAY": [5, 5]}
    data = plant_data(nodes, [{"path": ["A", "B"], "curve": curve}], ["A", "BAY"], "A", "B")
    assert [kind for kind, _ in fouls(driven(data, "A B"))] == ["collision"] * touch


@pytest.mark.parametrize(("seconds", "caught"), [(0.1, False), (1.0, True)])
def test_a_door_may_close_before_a_vehicle_that_had_barely_set_off(seconds, caught):
    world = driven({**corner_data(), "doors": {"GATE": {"lanes": [["A", "B"]]}}})
    world.floor.crossings.opens("GATE")
    world.deliver(Drive("V1", "1", 0, 0, ("A", "B")))
    world.advance(world.now + seconds)
    world.vehicles["V1"].switch_to_manual()
    world.floor.crossings.closes("GATE")
    assert fouls(world) == [("shut_door", "GATE closes on V1")] * caught


@pytest.mark.parametrize(
    ("other", "there", "expected"),
    [
        (Outline(1, 1, 0.5, 0.5), (4, 0, 0), 1.0),
        (Outline(1, 1, 0.5, 0.5), (-2, 0, math.pi / 2), 0.5),
        (Outline(1, 1, 0.5, 0.5), (0, 0.9, 0), -0.1),
        (1.0, (5, 4.5, 0), 4.0),
    ],
)
def test_gaps_that_can_be_checked_on_paper(other, there, expected):
    assert gap(Outline(2, 1, 0.5, 0.5), (0, 0, 0), other, there) == pytest.approx(expected)
