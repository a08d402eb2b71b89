"""Faults that other controllers and vehicles have met in the field, played through the real codecs.

Each ends with every job finished, no violation and no alarm left. `WiredRunner` checks after every event
that no occupied track has been freed.
"""

import pytest
from jsonschema_rs import ValidationError

from controller.commands import Drive
from controller.events import ActionStatus, ResolveLoad, SetPaused, Whereabouts
from simulator.intake import Arrival
from simulator.link import LinkFaults
from simulator.orders import Trouble
from tests.support.vda5050 import PROTOCOLS, WiredRunner, need_schemas, small_fleet

JOBS = [Arrival("TWO"), Arrival("MOVE"), Arrival("TWO", at=30), Arrival("MOVE", at=60)]


@pytest.fixture(params=PROTOCOLS)
def shop(request):
    return lambda link=None, **settings: WiredRunner(
        small_fleet(request.param, **settings), jobs=JOBS, link=link
    )


def run_until(run, condition):
    run.run(until=run.world.now + 2000, stop=condition)
    assert condition()


def wait(run, seconds):
    run.run(until=run.world.now + seconds)


def midway(run, loaded=True):
    """Run until V1 is half way along an edge, and return it."""
    vehicle = run.world.vehicles["V1"]
    run_until(run, lambda: vehicle.drivetrain.moving and bool(vehicle.deck.load) == loaded)
    wait(run, 1.5)
    return vehicle


def recovers(run):
    run.run(until=run.world.now + 5000, stop=lambda: run.world.done)
    summary = run.run(until=run.world.now + 100)
    assert (summary.jobs_finished, summary.violations, run.open_alarms) == (len(JOBS), [], set())
    assert not run.controller.shop.jobs.open


def action_states(state):
    return state["actionStates"] + state.get("instantActionStates", [])


def leave_a_horizon(run):
    """V1 holds part of an earlier master's parking order."""
    run.world.vehicles["V1"].order.take(Drive("V1", "old", 0, 0, ("P1",), horizon=("A", "B")))


def test_the_messages_of_these_runs_are_held_to_the_official_schemas(shop):
    need_schemas()
    run = shop()
    encode = run.master.encode
    run.master.encode = lambda command: [
        (topic, payload.replace(b'"headerId"', b'"header"')) for topic, payload in encode(command)
    ]
    with pytest.raises(ValidationError, match="headerId"):
        recovers(run)


def test_a_rebooted_vehicle_that_never_answers_the_cancel_gets_orders_again(shop):
    run = shop()
    run.downlink = lambda _, kind, body: kind == "order" or body["actions"][0]["actionType"] != "cancelOrder"
    midway(run).reboot(10)
    recovers(run)
    assert 1 <= len(run.asked("V1", "cancelOrder")) <= 6


def test_a_vehicle_switched_off_without_a_will_is_found_silent_and_keeps_its_track(shop):
    run = shop()
    vehicle = midway(run)
    vehicle.stop_for(200)
    vehicle.fall_silent(200)
    wait(run, 60)
    assert ("vehicle_silent", "V1") in run.open_alarms
    recovers(run)


def test_an_idle_vehicle_that_is_switched_off_gets_no_work(shop):
    run = shop()
    run.at(0.5, run.world.vehicles["V2"].fall_silent)
    wait(run, 60)
    assert ("vehicle_silent", "V2") in run.open_alarms
    orders = len(run.orders("V2"))
    wait(run, 200)
    assert len(run.orders("V2")) == orders
    run.world.vehicles["V2"].reconnect()
    recovers(run)


def test_a_connection_message_counts_however_old_its_header(shop):
    def age(_, kind, body):
        if kind == "connection":
            body.update(headerId=0, timestamp="1999-01-01T00:00:00.000Z")

    run = shop()
    run.uplink = age
    vehicle = midway(run)
    vehicle.fall_silent(20, last_will=True)
    wait(run, 1)
    assert ("vehicle_silent", "V1") in run.open_alarms
    wait(run, 20)
    assert not run.open_alarms
    recovers(run)


def test_a_leftover_horizon_is_cancelled_before_a_new_order(shop):
    run = shop()
    leave_a_horizon(run)
    recovers(run)
    assert run.asked("V1", "cancelOrder")[0][0] <= run.orders("V1")[0][0]
    assert len({body["orderId"] for _, body in run.orders("V1")}) > 1


@pytest.mark.parametrize(
    ("fault", "alarm"), [("break_down", "vehicle_fault"), ("emergency_stop", "emergency_stop")]
)
def test_an_error_in_the_middle_of_a_route_frees_nothing(shop, fault, alarm):
    run = shop()
    getattr(midway(run), fault)(400)
    wait(run, 390)
    assert (alarm, "V1") in run.open_alarms
    recovers(run)


def test_a_running_cancel_is_not_repeated_and_no_order_follows_until_it_ends(shop):
    def slow_cancel(ask):
        vehicle.order.cut_short()
        run.at(30, lambda: vehicle._show(ask, ActionStatus.FINISHED))
        return ActionStatus.RUNNING

    run = shop()
    vehicle = run.world.vehicles["V1"]
    vehicle._cancel = slow_cancel
    leave_a_horizon(run)
    recovers(run)
    assert len(run.asked("V1", "cancelOrder")) == 1
    assert run.orders("V1")[0][0] >= 30


def stitch_on_the_horizon(run):
    """The vehicles compare an update's first node with the end of their horizon. Returns the refusals."""
    refused = []

    def compare(name, kind, body):
        vehicle = run.world.vehicles[name]
        order = vehicle.order
        if kind == "order" and body["orderId"] == order.id and order.horizon:
            refused.append(body)
            vehicle.reject(Trouble.NOT_STITCHED, order.id)
            return False
        return True

    def short_orders(_, kind, body):
        if kind == "factsheet":  # so that no leg fits in one message
            body["protocolLimits"] = {"maxArrayLens": {"order.nodes": 3}}

    run.downlink, run.uplink = compare, short_orders
    return refused


def test_a_vehicle_that_stitches_on_its_horizon_works_with_none(shop):
    run = shop(vehicle={"horizon": 0})
    refused = stitch_on_the_horizon(run)
    recovers(run)
    assert not refused
    assert any(body["orderUpdateId"] for _, body in run.orders("V1"))


def test_a_vehicle_that_stitches_on_its_horizon_limps_on_with_one(shop):
    run = shop()
    refused = stitch_on_the_horizon(run)
    recovers(run)
    assert refused


def test_an_order_refused_while_an_instant_action_runs_is_tried_again(shop):
    def busy(name, kind, body):
        if kind == "order" and run.world.now < 45:
            run.world.vehicles[name].reject(Trouble.BUSY, body["orderId"])
            return False
        return True

    def running(_, kind, body):
        for action in action_states(body) if kind == "state" and run.world.now < 45 else ():
            if action.get("actionType") == "factsheetRequest":
                action["actionStatus"] = "RUNNING"

    run = shop()
    run.downlink, run.uplink = busy, running
    recovers(run)
    assert run.orders("V1")[0][0] < 45


def test_an_error_that_names_no_order_is_not_taken_for_a_rejection(shop):
    def unsure(_, kind, body):
        if kind == "state":
            body["errors"].append({"errorType": "localizationError", "errorLevel": "WARNING"})

    run = shop()
    run.uplink = unsure
    recovers(run)
    assert not run.asked("V1", "cancelOrder") + run.asked("V2", "cancelOrder")
    assert not run.alarms


@pytest.mark.parametrize(("protocol", "profile"), [("2.0", {}), ("2.1", {"instant_actions_key": "both"})])
def test_drifted_field_names_are_sent_and_read(protocol, profile, monkeypatch):
    def old_key_only(_, kind, body):
        if kind == "instantActions":
            body["actions"] = body.pop("instantActions")

    def informations(_, kind, body):
        body["informations"] = [{"infoType": "note", "infoLevel": "INFO"}]

    monkeypatch.setattr("tests.support.vda5050.check_schema", lambda topic, message: None)
    run = WiredRunner(small_fleet(protocol, **profile), jobs=JOBS)
    run.downlink, run.uplink = old_key_only, informations
    vehicle = midway(run)
    run.tell(SetPaused("V1", True))
    wait(run, 1)
    assert vehicle.snapshot().paused
    run.tell(SetPaused("V1", False))
    recovers(run)


def test_a_lost_order_is_sent_again_unchanged_under_the_same_ids(shop):
    run = shop()
    run.world.vehicles["V1"].lose_next_order(2)
    recovers(run)
    first, second, third = (body for _, body in run.orders("V1")[:3])
    header = {"headerId": 0, "timestamp": ""}
    assert first | header == second | header == third | header
    assert not run.asked("V1", "cancelOrder")


def test_a_spell_in_manual_whose_states_are_all_lost_is_noticed(shop):
    run = shop()
    run.uplink = lambda _, kind, body: body.get("operatingMode") != "MANUAL"
    midway(run).switch_to_manual(3)
    recovers(run)
    assert "vehicle_manual" not in run.alarm_codes


def test_jobs_finish_over_a_link_that_loses_repeats_and_delays(shop):
    recovers(shop(link=LinkFaults(loss=0.2, repeat=0.1, delay=0.1, stale=0.05)))


@pytest.mark.parametrize("last_node", ["stale", ""])
@pytest.mark.parametrize("place", ["M2", (8.0, -1.7)])
def test_after_manual_driving_it_is_located_by_its_coordinates(shop, last_node, place):
    run = shop()
    vehicle = midway(run)
    run.world.vehicles["V2"].stop_for(10)
    vehicle.move_by_hand(place)
    if not last_node:
        vehicle.last_node = ""
    wait(run, 5)
    assert ("vehicle_manual", "V1") in run.open_alarms
    orders = len(run.orders("V1"))
    vehicle.switch_to_automatic()
    recovers(run)
    assert run.orders("V1")[orders][1]["nodes"][0]["nodeId"] in ("C", "M2")


@pytest.mark.parametrize("loaded", [False, True], ids=["pick", "drop"])
@pytest.mark.parametrize("keeps_order", [False, True])
def test_a_failed_action_is_cancelled_explicitly_and_tried_again(shop, loaded, keeps_order):
    def still_listed(name, kind, body):
        failed = kind == "state" and any(a["actionStatus"] == "FAILED" for a in body["actionStates"])
        if name == "V1" and failed and not run.asked("V1", "cancelOrder"):
            node = {"nodeId": body["lastNodeId"], "sequenceId": body["lastNodeSequenceId"], "released": True}
            body["nodeStates"] = [node]

    run = shop()
    if keeps_order:
        run.uplink = still_listed
    midway(run, loaded).fail_next_handling()
    recovers(run)
    assert len(run.asked("V1", "cancelOrder")) == 1


def test_a_drop_that_keeps_failing_holds_the_job_for_a_person(shop):
    run = shop()
    vehicle = midway(run)
    job = vehicle.deck.load.id
    vehicle.fail_next_handling(3)
    run_until(run, lambda: ("job_held", job) in run.open_alarms)
    wait(run, 100)
    assert vehicle.deck.load.id == job
    run.tell(ResolveLoad(job, Whereabouts.ON_VEHICLE))
    recovers(run)


def test_a_vehicle_that_refuses_every_order_raises_an_alarm_and_the_other_does_the_work(shop):
    run = shop()
    run.world.vehicles["V1"].reject_next_order(10**6)
    run_until(run, lambda: run.world.done)
    alarm = next(alarm for alarm in run.alarms if alarm.code == "order_refused")
    assert "rejected on demand" in alarm.text
    assert run.world.summary().violations == []


@pytest.mark.parametrize("moment", range(1, 60, 4))
def test_a_reboot_at_any_moment_loses_no_job(moment):
    run = WiredRunner(small_fleet(PROTOCOLS[moment % 3]), jobs=JOBS)
    run.at(moment, run.world.vehicles["V1"].reboot)
    recovers(run)


def test_a_vehicle_that_reports_no_position_starts_again_between_nodes():
    run = WiredRunner(small_fleet("2.1"), jobs=JOBS)
    run.uplink = lambda _, kind, body: body.pop("agvPosition", None)
    midway(run).switch_to_manual(3)
    recovers(run)
