"""A job moves on only on proof."""

import pytest

from controller.events import ActionStatus, Mode, ResolveLoad, VehicleConnection, Whereabouts
from tests.support.habits import OneVehicle


def stays_held(scene):
    scene.wait(300)
    return scene.job("a").held and scene.job("a").stage in ("waiting", "carried")


@pytest.mark.parametrize("protocol", ["2.1", "3.0"])
@pytest.mark.parametrize("keeps", ["position", "last_node", "nothing"])
@pytest.mark.parametrize("where", ["on the way", "at the sink"])
def test_a_load_that_is_gone_after_a_reboot_has_not_been_delivered(where, keeps, protocol):
    scene = OneVehicle("MOVE", reboot_keeps=keeps, protocol=protocol)
    scene.carry_until("C" if where == "on the way" else "OUT")
    scene.vehicle.reboot(10)
    scene.vehicle.unload_by_hand()
    assert stays_held(scene) and scene.world.summary().violations == []


def test_a_load_that_is_gone_after_manual_mode_at_the_sink_has_not_been_delivered():
    scene = OneVehicle("MOVE")
    scene.carry_until("OUT")
    scene.vehicle.switch_to_manual(10)
    scene.vehicle.unload_by_hand()
    assert stays_held(scene)


def test_the_state_of_a_vehicle_that_is_starting_up_is_only_a_sign_of_life():
    scene = OneVehicle("MOVE", reboot_keeps="last_node", protocol="3.0")
    scene.carry_until("C")
    locked = scene.locked()
    scene.vehicle.reboot(10)
    scene.wait(12)
    assert scene.vehicle.snapshot().mode is Mode.STARTING and scene.why("V1").text == "starting up"
    assert scene.locked() == locked and not scene.job("a").held and scene.shop.vehicles["V1"].charge == 100


def test_a_drop_reported_finished_with_the_load_still_aboard_holds_the_job():
    scene = OneVehicle("MOVE")
    scene.carry_until("C")
    scene.misreport(lambda report: {"loaded": True})
    assert stays_held(scene) and "still reports a load" in scene.job("a").held


def test_a_load_sensor_may_lag_a_little():
    scene = OneVehicle("MOVE")
    scene.carry_until("OUT")
    until = scene.world.now + 4 + 2
    scene.misreport(lambda report: {"loaded": scene.world.now < until})
    assert scene.finish() == {"a": "finished"} and not scene.raised


@pytest.mark.parametrize(
    ("scanned", "strict", "held"), [("b", False, True), ("PAL-7", False, False), ("PAL-7", True, True)]
)
def test_a_scanned_id_is_compared_with_the_job(scanned, strict, held):
    scene = OneVehicle("MOVE", "MOVE", kind={"vda5050": {"load_id_is_job": strict}})
    scene.misreport(
        lambda report: {"load_id": scanned if report.loaded and not scene.events("drop") else None}
    )
    scene.wait(25)
    assert bool(scene.job("a").held) is held
    if held:
        assert scanned in scene.job("a").held and scene.job("a").stage == "waiting"
        scene.tell(ResolveLoad("a", Whereabouts.ON_VEHICLE))
    assert scene.finish() == {"a": "finished", "b": "finished"}


@pytest.mark.parametrize(
    "habits",
    [
        {"clears_order": True},
        {"clears_order": True, "loads": "none", "kind": {"vda5050": {"clears_finished_orders": True}}},
        {"ended_actions": "vanish"},
        {"loads": "none"},
    ],
    ids=str,
)
def test_each_kind_of_proof_needs_no_cancel_and_no_person(habits):
    scene = OneVehicle("TWO", "MOVE", **habits)
    assert set(scene.finish().values()) == {"finished"}
    assert not scene.raised and not scene.asked("cancel_order")


def test_a_blanked_order_with_no_load_sensor_is_no_proof_and_the_alarm_names_the_setting():
    scene = OneVehicle("MOVE", clears_order=True, loads="none")
    assert stays_held(scene) and "clears_finished_orders" in scene.alarm_text("job_held")


def test_a_blanked_order_is_no_proof_after_a_reboot_even_with_the_setting():
    scene = OneVehicle(
        "MOVE", clears_order=True, loads="none", kind={"vda5050": {"clears_finished_orders": True}}
    )
    scene.carry_until("OUT")
    assert ActionStatus.RUNNING in scene.vehicle.actions.values()
    scene.vehicle.reboot(1)
    scene.vehicle.last_node = "OUT"
    assert stays_held(scene)


@pytest.mark.parametrize("sign", ["it says that it is online", "its last node is blank"])
def test_a_restart_that_does_not_show_in_the_count_of_reports_proves_no_drop(sign):
    scene = OneVehicle("MOVE")
    scene.carry_until("OUT")
    scene.wait(1)
    wiped = {"order": "", "actions": {}, "loaded": False, "last_node": "OUT" if "online" in sign else ""}
    scene.misreport(lambda report: wiped)
    if "online" in sign:
        scene.tell(VehicleConnection("V1", online=True))
    scene.vehicle.report()
    assert stays_held(scene)


def test_a_drop_reported_finished_far_from_its_node_is_no_proof():
    scene = OneVehicle("MOVE", loads="none")
    scene.carry_until("D")
    scene.misreport(lambda report: {"actions": dict.fromkeys(report.actions, ActionStatus.FINISHED)})
    scene.vehicle.report()
    assert stays_held(scene) and not scene.events("drop")


@pytest.mark.parametrize("cancels_at_node", [False, True])
def test_a_load_lost_on_the_way_is_not_delivered_if_only_running_actions_are_listed(
    cancels_at_node,
):
    scene = OneVehicle("MOVE", cancels_at_node=cancels_at_node)
    running = ActionStatus.RUNNING
    scene.misreport(lambda report: {"actions": {k: v for k, v in report.actions.items() if v is running}})
    scene.carry_until("D")
    scene.misreport(lambda report: {"loaded": False})
    scene.vehicle.report()
    assert stays_held(scene)


def test_the_id_of_a_job_that_has_ended_is_a_wrong_load():
    scene = OneVehicle("MOVE", "MOVE")
    scene.misreport(lambda report: {"load_id": "a" if report.loaded else None})
    scene.wait(200)
    assert scene.job("a").stage == "finished" and "has picked up a" in scene.job("b").held


@pytest.mark.parametrize(("first", "later"), [(None, "b"), ("a", "PAL-7")])
@pytest.mark.parametrize("where", ["D", "OUT"])
def test_a_wrong_id_that_is_scanned_after_the_drop_was_sent_holds_the_job(first, later, where):
    scene, scanned = OneVehicle("MOVE", "MOVE"), [first]
    scene.misreport(lambda report: {"load_id": scanned[-1] if report.loaded else None})
    scene.carry_until(where)
    scanned.append(later)
    scene.vehicle.report()
    scene.wait(30)
    assert later in scene.job("a").held and scene.job("a").stage == "carried"
    assert where == "OUT" or not scene.events("drop")
