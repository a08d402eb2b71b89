"""States that the standard allows, and that the virtual vehicle does not send by itself."""

from dataclasses import replace

import pytest

from controller.commands import Request
from controller.events import (
    ActionStatus,
    SetVehiclePosition,
    Severity,
    VehicleDescribed,
    VehicleError,
)
from tests.support.habits import BATTERY, OneVehicle


def test_a_state_from_a_hibernating_vehicle_does_not_show_that_it_is_awake():
    scene = OneVehicle(protocol="3.0")
    scene.wait(10)
    scene.vehicle.hibernate()
    scene.wait(1)
    scene.tell(scene.vehicle.snapshot())
    scene.wait(100)
    scene.world.intake.submit("MOVE", "a")
    scene.wait(1)
    assert scene.finish() == {"a": "finished"} and not scene.raised


@pytest.mark.parametrize("severity", [Severity.WARNING, Severity.ORDER_FAILED])
@pytest.mark.parametrize("named", ["C", ""])
@pytest.mark.parametrize("clears", [False, True])
def test_an_unreachable_node_is_avoided_at_any_level_with_or_without_the_order(severity, named, clears):
    scene = OneVehicle("MOVE")
    scene.carry_until("B")
    scene.wait(1)
    report = replace(scene.vehicle.snapshot(), errors=(VehicleError("blocked", severity, unreachable=named),))
    if clears:
        failed = dict.fromkeys(report.actions, ActionStatus.FAILED)
        report = replace(report, base=(), next_index=None, actions=failed, driving=False)
    scene.tell(report)
    assert scene.alarm_text("node_unreachable") == "V1 cannot reach C: blocked" and scene.asked(
        "cancel_order"
    )


@pytest.mark.parametrize("answers", [True, False])
def test_a_vehicle_that_has_sent_no_factsheet_is_asked_again_under_a_short_id_but_not_for_ever(answers):
    scene = OneVehicle(max_id_length=6, max_nodes=3)
    scene.wait(10)
    if not answers:
        scene.vehicle.describe = lambda: None
    scene.sent.clear()
    scene.shop.vehicles["V1"].contact.factsheet = VehicleDescribed("")
    scene.wait(600)
    assert len(scene.asked("describe")) == (1 if answers else 2)
    assert scene.shop.vehicles["V1"].contact.max_nodes == (3 if answers else None)


def test_a_short_protective_stop_that_is_shown_as_a_pause_too_raises_no_alarm():
    scene = OneVehicle("MOVE")
    scene.carry_until("B")
    scene.tell(replace(scene.vehicle.snapshot(), protective_stop=True, paused=True, driving=False))
    assert scene.finish() == {"a": "finished"} and not scene.raised


def test_a_pick_that_hangs_after_a_cancel_raises_an_alarm():
    scene = OneVehicle("MOVE", kind={"handling_time": 5000})
    scene.until(lambda: scene.vehicle.handling)
    scene.wait(1)
    run = scene.vehicle._run_action
    scene.vehicle._run_action = lambda ask: (
        ActionStatus.FAILED if ask.request is Request.CANCEL_ORDER else run(ask)
    )
    scene.tell(SetVehiclePosition("V1", "IN"))
    scene.wait(400)
    assert scene.alarm_text("vehicle_stalled") == "V1 does not end its cancelled order"


@pytest.mark.parametrize("alarm", ["job_held", "battery_low", "action_failed"])
def test_an_alarm_about_a_failed_action_quotes_the_vehicles_warning(alarm):
    scene = OneVehicle(kind=BATTERY, charge=70 if alarm == "battery_low" else 100)
    warnings = (VehicleError("E17", text="contacts are dirty"), VehicleError("noOrderToCancel"))

    def failing(report):
        ended = [name for name, status in report.actions.items() if status is ActionStatus.FINISHED]
        failed = {**report.actions, **dict.fromkeys(ended, ActionStatus.FAILED)}
        return {"errors": warnings, "actions": failed, "loaded": False, "charging": False, "charge": charge}

    charge = scene.vehicle.battery.read()
    scene.misreport(failing)
    if alarm == "job_held":
        scene.world.intake.submit("MOVE", "a")
    elif alarm == "action_failed":
        scene.tell(SetVehiclePosition("V1", "D"))
    scene.wait(1)
    scene.until(lambda: alarm in scene.raised)
    assert scene.alarm_text(alarm).endswith("; it reports: E17 contacts are dirty")
