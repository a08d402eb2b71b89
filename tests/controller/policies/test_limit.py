from dataclasses import replace

import pytest

from adapters.files.plant_loader import load_plant
from controller.errors import InputError
from controller.policies.limit import find_limit
from shopfleet.examples import locate
from tests.support.policy_shops import Traced, route, row_shop


@pytest.mark.parametrize(
    ("name", "limits", "useful"),
    [
        ("reference-shop", {1: 9.02, 3: 13.73, 6: 13.79}, 4),
        ("reference-shop-slow", {1: 6.49, 2: 6.90, 6: 6.90}, 2),
    ],
)
def test_reference_shops(name, limits, useful):
    plant = load_plant(locate(name)).plant
    for vehicles, expected in limits.items():
        limit = find_limit(plant.with_first_vehicles(vehicles))
        assert limit.jobs_per_hour == pytest.approx(expected, abs=0.005)
        assert (limit.useful_vehicles, limit.fleet_is_bottleneck) == (useful, vehicles < useful)


def test_the_slowest_machine_is_the_bottleneck():
    limit = find_limit(row_shop({"A": route({"M1": 100}, {"M2": 300})}).plant)
    assert limit.jobs_per_hour == pytest.approx(12)
    assert (limit.bottleneck, limit.useful_vehicles) == ("machine M2", 1)
    assert limit.machine_use == pytest.approx({"M1": 1 / 3, "M2": 1})


def test_a_slower_second_machine_adds_its_own_rate():
    assert find_limit(row_shop({"A": route({"M1": 100, "M2": 300})}).plant).jobs_per_hour == pytest.approx(48)


def test_the_mix_is_held():
    plant = row_shop({"CHEAP": route({"M1": 100}), "DEAR": route({"M1": 500})}).plant
    assert find_limit(plant).jobs_per_hour == pytest.approx(12)
    assert find_limit(plant, {"CHEAP": 3, "DEAR": 1}).jobs_per_hour == pytest.approx(18)
    assert find_limit(plant, {"CHEAP": 1}).jobs_per_hour == pytest.approx(36)


def test_plain_transport_counts_handling_and_the_way_back():
    limit = find_limit(row_shop({"MOVE": route()}, vehicles=2, handling=4).plant)
    assert limit.jobs_per_hour == pytest.approx(2 * 3600 / (16 + 16 + 8))
    assert (limit.bottleneck, limit.useful_vehicles) == ("the fleet", None)


def test_a_return_load_saves_the_empty_drive():
    products = {"THERE": route(source="IN", sink="STORE"), "BACK": route(source="DOCK", sink="OUT")}
    ends = {"DOCK": {"kind": "source"}, "STORE": {"kind": "sink"}}
    # 36 m to STORE, and home by DOCK and OUT in three hops of 16 m, for two jobs.
    limit = find_limit(row_shop(products, vehicles=1, stations=ends).plant)
    assert limit.jobs_per_hour == pytest.approx(2 * 3600 / 84)


def test_each_type_carries_only_its_products():
    types = {"cart": {"products": ["BOX"]}, "fork": {"speed": 0.5}}
    plant = row_shop({"BOX": route(), "PALLET": route()}, vehicles=["cart", "fork"], types=types).plant
    assert find_limit(plant).jobs_per_hour == pytest.approx(2 * 3600 / 64)
    assert find_limit(plant, {"BOX": 1}).jobs_per_hour == pytest.approx(3600 / 32 + 3600 / 64)
    without_fork = find_limit(plant.with_first_vehicles(1))
    assert without_fork.jobs_per_hour == 0
    assert "PALLET" in without_fork.bottleneck


@pytest.mark.parametrize("mix", [{"B": 1}, {"A": -1}, {"A": float("nan")}])
def test_a_bad_mix_is_refused(mix):
    with pytest.raises(InputError, match="mix"):
        find_limit(row_shop({"A": route()}).plant, mix)


@pytest.mark.parametrize("policy", ["flow", "balance", "fifo", "nearest"])
def test_no_policy_finishes_a_batch_sooner_than_the_limit_allows(policy):
    file = row_shop({"A": route({"M1": 30, "M2": 50}, {"M2": 20})}, vehicles=1, handling=3)
    file = replace(file, simulation=replace(file.simulation, arrivals_per_hour=1000))
    run = Traced(file, policy=policy, jobs=30)
    assert run.run().jobs_finished == 30
    assert run.world.now >= 29 * 3600 / find_limit(file.plant).jobs_per_hour
