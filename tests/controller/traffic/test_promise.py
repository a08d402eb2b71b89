from dataclasses import replace

from adapters.files.plant_loader import load_plant
from controller.model.plant import Battery
from controller.settings import Settings
from controller.traffic.promise import assess
from shopfleet.examples import locate
from tests.support.floors import CART, floor

AISLE = {**{name: (2 * n, 0) for n, name in enumerate("ABCDE")}, "R": (2, 2), "S": (4, 2), "T": (4, 4)}


def verdict(starts, lanes=("ABCDE", "BR", "CS"), nodes=AISLE, **more):
    return assess(floor(nodes, starts, two_way=lanes, docks="AE", **more), Settings())


def test_it_holds_on_the_reference_shop():
    promise = assess(load_plant(locate("reference-shop")).plant, Settings())
    assert (promise.holds, promise.parking) == (True, [f"BAY{n}" for n in range(1, 7)])


def test_a_bay_for_each_vehicle_is_enough_and_start_nodes_count():
    assert verdict("RS").holds


def test_one_vehicle_needs_no_bay():
    assert verdict("C", lanes=["ABCDE"]).holds


def test_parking_in_the_aisle_does_not_count_and_a_free_spur_is_proposed():
    promise = verdict("RD", parking=("R", "D"))
    assert not promise.holds
    assert "List S under layout.parking" in promise.problems[0]
    assert "do not count: D" in promise.problems[1]


def test_of_two_places_in_a_row_on_one_spur_only_one_counts():
    promise = verdict("ST", lanes=["ABCDE", "CST"], parking=("T", "S"))
    assert (promise.holds, promise.parking) == (False, ["T"])
    assert "Add 1 more" in promise.problems[0]


def test_a_bay_so_near_the_aisle_that_its_vehicle_blocks_it_does_not_count():
    assert verdict("RS", nodes=AISLE | {"S": (4, 0.9)}).parking == ["R"]


def test_vehicles_that_start_in_one_zone_are_named():
    assert any("V1 on R and V2 on S" in text for text in verdict("RS", zones={"cage": ("R", "S")}).problems)


def test_a_battery_needs_a_charger():
    promise = verdict("R", kinds=[replace(CART, battery=Battery(3600, 600))])
    assert promise.problems == [
        "Type cart has a battery, but can reach no charger. List one under layout.chargers."
    ]
