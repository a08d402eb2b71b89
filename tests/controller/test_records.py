import json
from dataclasses import replace
from hashlib import sha256

import pytest

from controller import events
from controller.commands import Remember
from controller.core import Controller
from controller.model.layout import Node
from controller.policies.baselines import Nearest
from controller.recovery.changed_plant import incompatibilities
from controller.settings import Settings
from tests.support.scenes import Scene
from tests.support.small_shop import small_shop
from tests.support.watched import Watched


@pytest.fixture(scope="module")
def midway():
    """Job a is on M1, b waits in its input, and c is on a moving vehicle."""
    scene = Scene("ONE", "ONE", "MOVE", link=True)
    scene.until(lambda: scene.job("b").stage == "queued" and scene.job("c").stage == "carried")
    return scene.world.plant, {key: json.loads(text) for key, text in scene.runner.store.items()}


def without(things, name):
    return {key: thing for key, thing in things.items() if key != name}


def test_changes_that_touch_nothing_under_way_are_accepted(midway):
    plant, records = midway
    larger = {**plant.stations, "M1": replace(plant.stations["M1"], input_buffer=5)}
    changed = replace(plant, stations=without(larger, "M2"), products=without(plant.products, "TWO"))
    assert incompatibilities(changed, records) == []


def test_changes_that_strand_a_job_or_an_order_are_refused_with_the_reason(midway):
    plant, records = midway
    one, shifted = plant.products["ONE"], {name: Node(n.x + 1, n.y) for name, n in plant.layout.nodes.items()}
    changes = {
        "ONE, which is no longer listed": {"products": without(plant.products, "ONE")},
        "M1, which is no longer listed": {"stations": without(plant.stations, "M1")},
        "ONE now has 2": {"products": {**plant.products, "ONE": replace(one, operations=one.operations * 2)}},
        "M1, which no longer does": {
            "products": {**plant.products, "ONE": replace(one, operations=({"M2": 1},))}
        },
        "has an order, but is no longer listed": {"vehicles": {}},
        "has been moved or removed": {"layout": replace(plant.layout, nodes=shifted)},
    }
    for reason, change in changes.items():
        assert reason in "; ".join(incompatibilities(replace(plant, **change), records))


def test_an_operators_settings_outlast_a_crash():
    scene = Scene(link=True)
    scene.tell(events.SetPaused("V2", True))
    scene.tell(events.SetVehicleService("V1", False))
    scene.tell(events.SetStationService("M2", False))
    scene.tell(events.SetLaneClosed("C", "B", True))
    scene.runner.crash(5)
    scene.wait(30)
    shop = scene.shop
    assert shop.vehicles["V2"].pause.by_operator and not shop.vehicles["V1"].in_service
    assert not shop.stations["M2"].in_service and not shop.traffic.can_reach("cart", "A", "D")


def test_an_alarm_that_outlasts_a_crash_stays_acknowledged():
    scene = Scene(link=True)
    scene.tell(events.PlaceOrder("A", (events.OrderLine("ONE", 1, due=1.0),)))
    scene.world.machines["M1"].break_down(2000)
    scene.world.vehicles["V2"].emergency_stop(2000)
    scene.wait(30)
    seen = {("job_late", "A"): "ann", ("station_down", "M1"): "bo", ("emergency_stop", "V2"): ""}
    for (code, subject), by in seen.items():
        assert scene.tell(events.AcknowledgeAlarm(code, subject, by)) is None
    for downtime in (5, 300):
        scene.runner.crash(downtime)
        scene.wait(downtime + 100)
        assert scene.shop.alarms.acknowledged == seen and seen.keys() <= set(scene.alarms)


def test_an_alarm_that_went_while_no_daemon_ran_is_news_when_it_comes_again():
    scene = Scene(link=True)
    scene.world.machines["M1"].break_down(60)
    scene.wait(30)
    assert scene.tell(events.AcknowledgeAlarm("station_down", "M1", "ann")) is None
    scene.runner.crash(60)
    scene.wait(120)
    scene.world.machines["M1"].break_down(600)
    scene.runner.crash(5)
    scene.wait(20)
    assert scene.alarms == [("station_down", "M1")] and scene.shop.alarms.acknowledged == {}


def test_after_a_restart_a_vehicle_that_stays_away_keeps_its_track():
    scene = Scene("MOVE", link=True)
    scene.until_stage("a", "carried")
    scene.wait(4)
    released = scene.shop.traffic.routes["V1"].released_nodes
    scene.world.vehicles["V1"].fall_silent()
    scene.runner.crash(5)
    scene.wait(600)
    assert len(released) > 2 and scene.shop.traffic.routes["V1"].released_nodes == released
    scene.world.vehicles["V1"].reconnect()
    assert scene.finish() == {"a": "finished"} and len(scene.events("drop")) == 1


def test_the_alarm_of_a_vehicle_that_keeps_failing_outlasts_a_crash():
    scene = Scene("MOVE", "MOVE", link=True)
    scene.tell(events.SetVehicleService("V2", False))
    scene.world.vehicles["V1"].fail_next_handling(6)
    scene.wait(200)
    scene.runner.crash(1)
    scene.wait(30)
    assert scene.alarms == [("handling_failing", "V1"), ("job_held", "a"), ("job_held", "b")]


@pytest.mark.parametrize("limit", [{"max_ended": 2}, {"keep_ended": 150.0}])
def test_old_ended_jobs_leave_memory_and_the_store_and_free_their_ids(limit):
    shop = small_shop()
    scene = Scene(plant=replace(shop, control=replace(shop.control, **limit)), link=True)
    for name in "abc":
        scene.tell(events.JobSubmitted(name, "MOVE"))
        scene.tell(events.CancelJob(name))
        scene.wait(100)
    assert list(scene.shop.jobs.ended) == ["b", "c"]
    assert [key for key in scene.runner.store if key.startswith("job/")] == ["job/b", "job/c"]
    assert scene.tell(events.JobSubmitted("b", "ONE")) is not None
    assert scene.tell(events.JobSubmitted("a", "ONE")) is None


def started_core():
    core = Controller(small_shop().plant, Settings(), Nearest(), durable=True)
    watched = Watched(core, sha256(), durable=True)
    watched.handle(events.Started(), 0)
    return watched


def written_after(core, x, y, driving=False):
    commands = core.handle(events.VehicleReported("V1", position=events.Position(x, y), driving=driving), 1)
    return {each.key: each.record for each in commands if isinstance(each, Remember)}


def test_what_a_vehicle_locks_is_stored_when_nothing_else_about_it_changes():
    core = started_core()
    written_after(core, 0, 3)
    assert written_after(core, 4, 0, driving=True)["vehicle/V1"]["resetting"]
    assert written_after(core, 8, 0, driving=True)["vehicle/V1"]["also_locks"] == ["C"]


def test_a_guessed_place_is_forgotten_when_another_vehicle_turns_up_there():
    core = started_core()
    core.handle(events.SetPaused("V2", True), 0)
    tracks = {key: record["track"] for key, record in written_after(core, 12, 3).items()}
    assert tracks == {"vehicle/V1": [["P2", 12, 3]], "vehicle/V2": []}


def test_the_record_of_a_vehicle_that_has_left_the_plant_file_is_dropped():
    scene = Scene(link=True)
    scene.runner.store["vehicle/OLD"] = scene.runner.store["vehicle/V1"]
    scene.runner.crash(0)
    scene.wait(1)
    assert sorted(scene.runner.store) == ["plant", "vehicle/V1", "vehicle/V2"]
