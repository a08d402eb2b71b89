"""An operator's own orders to a vehicle."""

import pytest

from controller.events import (
    ActionStatus,
    ChargeVehicle,
    SendInstantAction,
    SendVehicle,
    SetVehiclePosition,
)
from simulator.vehicle import Hold, Trouble
from tests.support.habits import BATTERY, OneVehicle


def test_a_vehicle_sent_to_a_node_stays_there_through_a_restart_until_it_is_sent_back_to_work():
    scene = OneVehicle()
    assert scene.tell(SendVehicle("V1", "C")) is None
    scene.world.intake.submit("MOVE", "a")
    scene.wait(3)
    scene.runner.crash(2)
    scene.wait(200)
    assert scene.vehicle.last_node == "C" and scene.job("a").vehicle is None
    scene.tell(SendVehicle("V1", None))
    assert scene.finish() == {"a": "finished"}


def test_a_loaded_vehicle_can_be_sent_to_its_own_drop_node_without_dropping():
    scene = OneVehicle("MOVE")
    scene.until(lambda: scene.vehicle.handling)
    scene.tell(SendVehicle("V1", "OUT"))
    scene.wait(200)
    assert scene.vehicle.last_node == "OUT" and scene.vehicle.deck.load
    scene.tell(SendVehicle("V1", None))
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_sent_into_anothers_way_gives_way():
    scene = OneVehicle(both=True)
    scene.tell(SendVehicle("V1", "B"))
    scene.wait(60)
    scene.world.intake.submit("MOVE", "a")
    scene.wait(1)
    assert scene.finish() == {"a": "finished"} and scene.events("pick")[0]["vehicle"] == "V2"


@pytest.mark.parametrize("charger", [None, "P1"])
def test_a_vehicle_sent_to_charge_delivers_first_fills_up_and_goes_back_to_work(charger):
    scene = OneVehicle("MOVE", "MOVE", kind=BATTERY, charge=85)
    scene.carry_until("B")
    assert scene.tell(ChargeVehicle("V1", charger)) is None
    scene.until(lambda: scene.job("b").vehicle)
    assert scene.job("a").stage == "finished" and scene.vehicle.battery.read() >= 99


@pytest.mark.parametrize("position", [True, False])
def test_a_lost_vehicle_works_again_once_it_is_told_where_it_is(position):
    scene = OneVehicle(reboot_keeps="nothing", position=position)
    scene.vehicle.reboot(5)
    scene.world.intake.submit("MOVE", "a")
    scene.wait(100)
    assert scene.alarms == [("vehicle_off_track", "V1")]
    scene.tell(SetVehiclePosition("V1", "D"))
    assert scene.alarm_text("action_failed") == "Setting the position failed on V1"
    scene.tell(SetVehiclePosition("V1", "P1"))
    assert scene.finish() == {"a": "finished"} and scene.alarms == []


def test_an_action_that_the_factsheet_lists_is_sent_with_its_parameters():
    scene = OneVehicle()
    assert scene.tell(SendInstantAction("V1", "beep", {"times": 2})) is None
    assert [(ask.name, ask.parameters) for ask in scene.asked("other")] == [("beep", {"times": 2})]


@pytest.mark.parametrize(
    ("instruction", "reason"),
    [
        (SendVehicle("V9", "A"), "no vehicle V9"),
        (SendVehicle("V1", "Z"), "no node Z"),
        (SendVehicle("V2", "A"), "not on the track"),
        (ChargeVehicle("V1", "A"), "no charger A"),
        (ChargeVehicle("V1"), "is full"),
        (SetVehiclePosition("V1", "Z"), "no node Z"),
        (SetVehiclePosition("V2", "A"), "not in automatic mode"),
        (SendInstantAction("V1", "dance"), "it lists beep"),
        (SendInstantAction("V2", "beep"), "not in automatic mode"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason_and_sends_nothing(instruction, reason):
    scene = OneVehicle(both=True, kind=BATTERY)
    scene.world.vehicles["V2"].switch_to_manual()
    scene.wait(10)
    scene.sent.clear()
    assert reason in scene.tell(instruction).reason and scene.sent == []


@pytest.mark.parametrize("node", ["C", None])
def test_a_later_instruction_ends_a_charge_that_the_vehicle_does_not_need(node):
    scene = OneVehicle(kind=BATTERY, charge=85)
    scene.wait(10)
    scene.tell(ChargeVehicle("V1"))
    scene.wait(2)
    scene.tell(SendVehicle("V1", node))
    scene.world.intake.submit("MOVE", "a")
    scene.until(lambda: scene.vehicle.drivetrain.moving, within=5)
    assert scene.vehicle.battery.read() < 95


def test_a_low_vehicle_can_be_sent_away_from_a_charger_that_gives_nothing():
    scene = OneVehicle(kind=BATTERY, charge=20)
    scene.vehicle.battery.fill = 0
    scene.vehicle.battery.unplug()
    scene.until(lambda: scene.shop.vehicles["V1"].power.dead_charger)
    scene.tell(SendVehicle("V1", "C"))
    scene.until(lambda: scene.vehicle.last_node == "C", within=30)


@pytest.mark.parametrize("stood", [30, 700])
def test_a_vehicle_that_is_stuck_before_an_obstacle_can_be_sent_back(stood):
    scene = OneVehicle("MOVE")
    scene.carry_until("B")
    scene.wait(2)
    scene.vehicle.holds.add(Hold.NO_WAY)
    scene.vehicle._proceed()
    scene.wait(stood)
    assert scene.tell(SendVehicle("V1", "M1")) is None
    scene.until(lambda: scene.vehicle.last_node == "M1", within=30)
    assert scene.vehicle.deck.load and scene.orders[-1].base[:2] == ("C", "B")


def test_a_vehicle_that_has_refused_orders_is_sent_an_operators_at_once():
    scene = OneVehicle("MOVE")
    scene.vehicle._objection = lambda drive: Trouble.INVALID
    scene.until(lambda: "order_refused" in scene.raised)
    scene.wait(1)
    del scene.vehicle._objection
    scene.tell(SendVehicle("V1", "C"))
    scene.until(lambda: scene.vehicle.last_node == "C", within=20)


def test_an_action_that_runs_for_long_has_not_failed():
    scene = OneVehicle()
    scene.vehicle._run_action = lambda ask: ActionStatus.RUNNING if ask.name else ActionStatus.FINISHED
    scene.tell(SendInstantAction("V1", "beep"))
    scene.wait(400)
    assert not scene.raised
