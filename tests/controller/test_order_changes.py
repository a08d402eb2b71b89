"""An order whose quantity goes down and up again, held against what the machines really made."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from controller.events import CancelJob, CancelOrder, ChangeOrder, OrderLine, PlaceOrder, SetStationService
from tests.support.scenes import Scene
from tests.support.small_shop import small_shop
from tests.support.workshops import workshop_scene


def with_crossing_routings():
    file = small_shop()
    two = file.plant.products["TWO"]
    back = replace(two, name="BACK", operations=two.operations[::-1])
    return replace(file, plant=replace(file.plant, products={"TWO": two, "BACK": back}))


def ordered(product, quantity, **options):
    scene = Scene(**options)
    scene.tell(PlaceOrder("A", (OrderLine(product, quantity),)))
    return scene


@pytest.mark.parametrize("less", [ChangeOrder("A", {"ONE": 0}), CancelOrder("A")])
@pytest.mark.parametrize("back_at", ["working", "ready", "carried", "cancelled"])
def test_a_part_that_comes_out_whole_counts_again(less, back_at):
    scene = ordered("ONE", 1, plant=small_shop(vehicle={"handling_time": 2}))
    scene.until_stage("A", "working")
    scene.tell(less)
    scene.until_stage("A", back_at)
    assert scene.tell(ChangeOrder("A", {"ONE": 1})) is None
    scene.wait(500)
    assert scene.finish() == {"A": "finished"}
    assert len(scene.events("operation")) == 1


@pytest.mark.parametrize(
    ("back_at", "ends"),
    [("working", {"A": "finished"}), ("carried", {"A": "cancelled", "A-1": "finished"})],
)
def test_a_half_made_part_goes_on_unless_it_is_on_its_way_out(back_at, ends):
    scene = ordered("TWO", 1)
    scene.until_stage("A", "working")
    scene.tell(ChangeOrder("A", {"TWO": 0}))
    scene.until_stage("A", back_at)
    scene.tell(ChangeOrder("A", {"TWO": 1}))
    assert scene.finish() == ends
    assert len(scene.events("operation", station="M2")) == 1


def test_a_part_that_was_cancelled_by_itself_is_replaced():
    scene = ordered("ONE", 1)
    scene.until_stage("A", "working")
    scene.tell(CancelJob("A"))
    scene.tell(ChangeOrder("A", {"ONE": 1}))
    assert scene.finish() == {"A": "cancelled", "A-1": "finished"}


def test_an_added_part_has_the_terms_of_the_parts_that_count():
    scene = ordered("ONE", 9)
    scene.tell(ChangeOrder("A", {"ONE": 8}, priority=5))
    scene.tell(ChangeOrder("A", {"ONE": 9}))
    assert scene.job("A-10").priority == 5


@pytest.mark.parametrize("seed", range(8))
def test_parts_that_are_taken_back_close_no_circle(seed):
    chance, scene = random.Random(seed), Scene(plant=with_crossing_routings())
    scene.tell(PlaceOrder("A", (OrderLine("TWO", 12), OrderLine("BACK", 12))))
    for _ in range(12):
        product = chance.choice(["TWO", "BACK"])
        for quantity in (0, 12):
            scene.wait(chance.uniform(5, 40))
            scene.tell(ChangeOrder("A", {product: quantity}))
    scene.finish()
    whole = Counter(job.product.name for job in scene.shop.jobs.ended.values() if job.step == 2)
    assert whole == {"TWO": 12, "BACK": 12}


def test_a_part_is_not_taken_back_where_it_is_the_only_way_out_of_two_full_machines():
    scene = Scene(plant=with_crossing_routings())
    first, second = scene.shop.stations["M1"], scene.shop.stations["M2"]
    scene.tell(SetStationService("OUT", False))
    scene.tell(SetStationService("M2", False))
    scene.tell(PlaceOrder("A", (OrderLine("TWO", 3),)))
    scene.until(lambda: first.occupied == 3)
    scene.tell(CancelOrder("A"))
    scene.tell(SetStationService("M2", True))
    scene.tell(PlaceOrder("B", (OrderLine("BACK", 3),)))
    scene.until(lambda: second.occupied == 3)
    scene.tell(ChangeOrder("A", {"TWO": 3}))
    scene.tell(SetStationService("OUT", True))
    assert Counter(scene.finish().values()) == {"finished": 6, "cancelled": 1}


@pytest.mark.parametrize("result", ["scrap", "rework"])
@pytest.mark.parametrize("back_at", ["carried", "cancelled"])
def test_a_surplus_part_that_has_failed_its_check_is_not_taken_back(result, back_at):
    products = {"P": [{"machines": {"M1": 60}, "rework": 1}]}
    scene = workshop_scene(products=products, simulation={"failures": {"M1": {result: "99.9%"}}})
    scene.tell(PlaceOrder("A", (OrderLine("P", 1),)))
    scene.until_stage("A", "working")
    scene.tell(ChangeOrder("A", {"P": 0}))
    scene.until_stage("A", back_at)
    assert [line["result"] for line in scene.events("operation")] == [result]
    scene.tell(ChangeOrder("A", {"P": 1}))
    scene.until_stage("A", "cancelled")
    assert list(scene.shop.jobs.orders["A"]) == ["A", "A-1"]
