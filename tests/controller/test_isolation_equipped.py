"""A fault stays in its corner with stranded loads, small machines, stores and own routings."""

import json

import pytest

from benchmarks import isolation
from controller import events
from controller.recovery.changed_plant import incompatibilities
from simulator.intake import read_steps
from tests.support.corners import POLICIES, Corner

SIDE = {"kind": "source", "pick": "M2"}  # at the end of a spur


def with_a_stranded_load(policy, stations, operations, link=False):
    """A's vehicle breaks down in the spur of its source. B comes from IN, and goes the same way."""
    products = {name: {"source": at, "operations": operations} for name, at in (("A", "SIDE"), ("B", "IN"))}
    scene = Corner("closed-spur", policy, link, stations={"SIDE": SIDE, **stations}, products=products)
    (job,) = scene.submit("A")
    scene.until_stage(job, "carried")
    vehicle = scene.world.vehicles[scene.job(job).vehicle]
    vehicle.break_down()
    return scene, job, vehicle


def order(scene, origin, to, *operations):
    job = scene.world.intake.submit(f"{origin} > {to}", steps=read_steps(operations))
    scene.wait(0)
    return job


def without_products(name, policy, **changes):
    return Corner(name, policy, products=None, **changes)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_stranded_load_leaves_its_place_in_a_sink_to_others(policy):
    scene, _, vehicle = with_a_stranded_load(policy, {"OUT": {"input_buffer": 1}}, [])
    others = scene.submit(*"BBB")
    scene.until(lambda: scene.finished(others) == 3, within=900)
    vehicle.repair()
    assert set(scene.finish().values()) == {"finished"}


def test_a_restart_takes_over_a_sink_whose_place_has_gone_to_another_load():
    scene, _, vehicle = with_a_stranded_load("flow", {"OUT": {"input_buffer": 1}}, [], link=True)
    (other,) = scene.submit("B")
    scene.until_stage(other, "carried")
    records = {key: json.loads(text) for key, text in scene.runner.store.items()}
    assert incompatibilities(scene.shop.plant, records) == []
    scene.runner.crash(5)
    vehicle.repair()
    assert set(scene.finish().values()) == {"finished"}


@pytest.mark.parametrize("output_buffer", [0, 1])
def test_a_small_machine_that_is_kept_for_a_stranded_load_is_named_with_the_way_out(output_buffer):
    small = {"M1": {"input_buffer": 0, "output_buffer": output_buffer}}
    scene, job, vehicle = with_a_stranded_load("flow", small, [{"M1": 60}])
    others = scene.submit("B")
    scene.until(lambda: ("station_clogged", "M1") in scene.alarms, within=300)
    text = scene.alarm("station_clogged")
    assert text.startswith(f"M1's room is kept for job {job}: job {job} is on {vehicle.name}, which reports")
    assert text.endswith("This holds up B. Mend that, or remove the vehicle and resolve its load")
    assert scene.why(others[0]).waits_for == ("station", "M1")
    assert scene.why("M1").text == "M1's room is kept for a load that cannot get there"
    vehicle.repair()
    assert set(scene.finish().values()) == {"finished"}
    assert scene.alarms == []


def test_a_held_load_on_a_vehicle_does_not_clog_the_machine_that_it_was_bound_for():
    scene, job, vehicle = with_a_stranded_load("flow", {"M1": {"output_buffer": 1}}, [{"M1": 60}])
    scene.wait(5)
    assert scene.tell(events.RemoveVehicle(vehicle.name)) is None
    scene.wait(200)
    assert scene.job(job).held and scene.why("M1").text == "idle: no job is on its way"
    assert ("station_clogged", "M1") not in scene.alarms


@pytest.mark.parametrize("policy", POLICIES)
def test_no_more_jobs_pass_a_shared_machine_than_a_store_has_room_for(policy):
    scene = Corner(
        "closed-spur",
        policy,
        stations={
            "M1": {"output_buffer": 1},
            "RACK": {"kind": "store", "drop": "M2", "pick": "M2", "places": 2},
        },
        products={"A": {"operations": [{"M1": 60}], "sink": "RACK"}, "B": {"sink": "OUT"}},
    )
    scene.submit("A")
    scene.wait(400)
    blocked, others = scene.submit(*"AAAA"), scene.submit(*"BBB")
    scene.until(lambda: scene.finished(others) == 3)
    assert [scene.job(job).stage for job in blocked] == ["finished", "waiting", "waiting", "waiting"]
    for _ in range(5):
        order(scene, "RACK", "OUT")
    assert set(scene.finish().values()) == {"finished"}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_blocked_job_with_its_own_routing_stays_out_of_every_machine(policy):
    scene = without_products("closed-spur", policy)
    scene.world.stations["M2"].break_down()
    blocked = [order(scene, "IN", "OUT", {"M1": 60}, {"M2": 60}) for _ in range(4)]
    scene.wait(600)
    others = [order(scene, "IN", "OUT", {"M1": 60}) for _ in range(3)]
    scene.until(lambda: scene.finished(others) == 3, within=900)
    assert {scene.job(job).stage for job in blocked} == {"waiting"}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("fault", ["no permit", "closed"])
def test_loads_that_cannot_be_put_down_are_parked_in_an_overflow_store(fault, policy):
    yard = {"kind": "store", "drop": "IN2", "pick": "IN2", "overflow": True}
    scene = Corner("permit", policy, stations={"YARD": yard})
    scene.submit("A")
    scene.wait(200)
    trapped = scene.submit(*"AAA")
    scene.until(lambda: any(scene.job(job).stage == "carried" for job in trapped))
    if fault == "closed":
        scene.tell(events.SetLaneClosed("a1", "OUT1", True))
    else:
        scene.world.stations["OUT1"].withhold_permit()
    scene.wait(600)
    assert [vehicle.job for vehicle in scene.shop.vehicles.values()] == [None] * 3
    assert scene.world.stations["YARD"].parked
    scene.tell(events.SetLaneClosed("a1", "OUT1", False))
    scene.world.stations["OUT1"].grant_permits()
    assert set(scene.finish().values()) == {"finished"} and scene.world.finished == 4


def test_a_clog_is_named_where_the_plant_lists_no_products():
    scene = without_products("closed-spur", "flow", stations={"M1": {"output_buffer": 1}})
    scene.until_stage(order(scene, "IN", "OUT", {"M1": 60}, {"M2": 60}), "working")
    scene.world.stations["M2"].break_down()
    order(scene, "IN", "OUT", {"M1": 30})
    scene.until(lambda: ("station_clogged", "M1") in scene.alarms, within=300)
    assert "M2 is down. This holds up IN > OUT." in scene.alarm("station_clogged")


@pytest.mark.parametrize("policy", POLICIES)
def test_transport_orders_do_not_load_the_whole_fleet_for_a_sink_that_gives_no_permit(policy):
    scene = without_products("permit", policy)
    scene.world.stations["OUT1"].withhold_permit()
    for _ in range(5):
        order(scene, "IN1", "OUT1")
    scene.wait(400)
    others = [order(scene, "IN2", "OUT") for _ in range(3)]
    scene.until(lambda: scene.finished(others) == 3, within=600)


@pytest.mark.parametrize("seed", [10, 11, 12, 21])
def test_on_random_equipped_plants_the_other_products_go_on(seed):
    assert isolation.trial(seed, equipped=True).problems == []
