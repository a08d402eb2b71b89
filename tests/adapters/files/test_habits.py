"""`simulation.habits`, and the keys of a vehicle type that go with it."""

import re

import pytest

from adapters.files.habits import Habits
from adapters.files.plant_loader import parse_plant_text
from controller.errors import InputError
from controller.model.plant import Battery
from simulator.world import World
from tests.support.needs import ROOT

PLANT = """\
format: 1
layout:
  nodes: {A: [0, 0], B: [10, 0], P1: [0, 3], P2: [10, 3]}
  lanes: [{path: [P1, A, B, P2], two_way: true}]
  parking: [P1, P2]
  chargers: [P1]
stations: {IN: {kind: source, pick: A}, OUT: {kind: sink, drop: B}}
products: {BOX: {operations: []}}
vehicle_types:
  cart: {speed: 1, length: 1, width: 1, TYPE}
vehicles: {V1: {start: P1}, 007: {start: P2}}
simulation:
  habits: HABITS
"""


def load(habits="", kind="horizon: 8"):
    return parse_plant_text(PLANT.replace("HABITS", habits).replace("TYPE", kind), "shop.yaml")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {}),
        ("random", {"V1": None, "007": None}),
        ("{007: Random, V1: }", {"007": None, "V1": Habits()}),
        (
            "{V1: {docking: 70cm, state_gap: 500ms, charging_fails: 20%, ceiling: 80%, max_nodes: '3'}}",
            {"V1": Habits(docking=0.01 * 70, state_gap=0.5, charging_fails=0.2, ceiling=80, max_nodes=3)},
        ),
        (
            "{V1: {loads: none, position: no, stops_short: yes, docking: }}",
            {"V1": Habits(loads="none", position=False, stops_short=True)},
        ),
    ],
)
def test_habits_are_read_as_people_write_them(text, expected):
    assert load(text).simulation.habits == expected


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("randm", "habits", "'randm' names no habits; write `random`"),
        ("{V1: [docking]}", "habits.V1", "names no habits"),
        ("{V2: random}", "habits.V2", "unknown vehicle 'V2'; choose from V1, 007"),
        ("{docking: 1}", "habits.docking", "put it under a vehicle's name, as `V1: {docking: ...}`"),
        ("{V1: {dockin: 1}}", "habits.V1.dockin", "did you mean 'docking'?"),
        ("{V1: {docking: 5s}}", "habits.V1.docking", "'5s' is not a distance"),
        ("{V1: {docking: 700}}", "habits.V1.docking", "less than or equal to 10"),
        ("{V1: {ceiling: 0.8}}", "habits.V1.ceiling", "greater than or equal to 40"),
        ("{V1: {max_nodes: 2.5}}", "habits.V1.max_nodes", "valid integer"),
        ("{V1: {gauge: coarse}}", "habits.V1.gauge", "'exact', 'whole', 'tens' or 'good_or_bad'"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, place, words):
    with pytest.raises(InputError) as caught:
        load(text)
    assert f"line 13, simulation.{place}: " in str(caught.value)
    assert words in str(caught.value)


def test_drawn_habits_follow_the_seed_and_leave_the_other_vehicles_tidy():
    def fleet(seed):
        world = World(load("{V1: random}"), lambda event: None, seed=seed)
        return [vehicle.habits for vehicle in world.vehicles.values()]

    assert fleet(1) == fleet(1) != fleet(2)
    assert fleet(1)[0] != fleet(1)[1] == Habits()


def test_a_types_docking_depth_and_battery():
    battery = "battery: {drive_time: 4h, charge_time: 1h, standby_time: 1d, ceiling: 85%}"
    kind = load(kind=f"docking_depth: 1500mm, {battery}").plant.vehicle_types["cart"]
    assert (kind.docking_depth, kind.battery) == (1.5, Battery(14400, 3600, 86400, 85))
    with pytest.raises(InputError, match=r"a ceiling of 0.8% .* write it as 80%"):
        load(kind=battery.replace("85%", "0.8"))


def test_every_habit_is_documented():
    assert set(Habits.model_fields) <= set(re.findall(r"`(\w+)", (ROOT / "docs/simulator.md").read_text()))
