"""Charging as vehicles do it."""

import pytest

from controller.commands import Request
from controller.events import ActionStatus, ChargeVehicle, SetStationService
from tests.support.habits import BATTERY, OneVehicle


def with_battery(**more):
    return {"battery": BATTERY["battery"] | more}


@pytest.mark.parametrize("kind", [BATTERY, BATTERY | {"vda5050": {"charging_on_node": True}}])
def test_charging_goes_in_an_order_where_the_factsheet_or_the_plant_file_says_so(kind):
    scene = OneVehicle(kind=kind, charges_on_node=kind is BATTERY)
    scene.vehicle.battery.level = 10
    scene.vehicle.report()
    scene.until(lambda: scene.vehicle.battery.charging, within=10)
    assert not scene.asked("start_charging") and scene.orders[-1].request.request is Request.START_CHARGING


@pytest.mark.parametrize("failures", [1, 2, 5])
def test_a_failed_stop_is_asked_for_again(failures):
    scene = OneVehicle(kind=BATTERY, charge=70, refuses_orders_while_charging=True)
    scene.until(lambda: scene.vehicle.battery.charging)
    run = scene.vehicle._run_action
    scene.vehicle._run_action = lambda ask: (
        ActionStatus.FAILED
        if ask.request is Request.STOP_CHARGING and len(scene.asked("stop_charging")) <= failures
        else run(ask)
    )
    scene.world.intake.submit("MOVE", "a")
    scene.wait(1)
    assert scene.finish() == {"a": "finished"} and len(scene.asked("stop_charging")) == failures + 1


def test_a_vehicle_that_stops_charging_only_by_driving_off_is_sent_off():
    scene = OneVehicle(kind=BATTERY, charge=70)
    scene.until(lambda: scene.vehicle.battery.charging)
    scene.vehicle._run_action = lambda ask: ActionStatus.FAILED
    scene.world.intake.submit("MOVE", "a")
    scene.until(lambda: scene.vehicle.drivetrain.moving, within=15)


def test_charging_without_gain_raises_an_alarm_that_clears_with_the_gain():
    scene = OneVehicle("MOVE", kind=BATTERY, charge=10)
    battery = scene.vehicle.battery
    fill, battery.fill = battery.fill, 0
    battery.unplug()
    scene.until(lambda: battery.charging)
    scene.wait(200)
    assert scene.alarm_text("battery_low") == "V1 does not gain charge at P1"
    battery.fill = fill
    assert scene.finish() == {"a": "finished"} and scene.alarms == []


@pytest.mark.parametrize(("kind", "own"), [(with_battery(ceiling=75), 100), (BATTERY, 75)])
def test_it_charges_to_the_plants_ceiling_or_its_own_and_is_then_left_alone(kind, own):
    scene = OneVehicle(kind=kind, charge=20, ceiling=own)
    scene.wait(400)
    asked = len(scene.sent)
    scene.wait(2000)
    assert 75 <= scene.vehicle.battery.read() < 77 and not scene.vehicle.battery.charging
    assert len(scene.sent) == asked and not scene.raised


def test_a_battery_that_is_only_good_or_bad_is_charged_when_it_is_bad():
    scene = OneVehicle(
        *["MOVE"] * 25, kind={"battery": {"drive_time": 2000, "charge_time": 200}}, gauge="good_or_bad"
    )
    assert set(scene.finish().values()) == {"finished"}
    assert min(line["battery"] for line in scene.events("move")) > 35


def test_a_charge_that_is_no_percentage_raises_an_alarm_and_gets_no_job():
    scene = OneVehicle(kind=BATTERY)
    scene.misreport(lambda report: {"charge": 0.0, "charge_known": False})
    scene.wait(10)
    scene.world.intake.submit("MOVE", "a")
    scene.wait(100)
    assert "no percentage" in scene.alarm_text("battery_low") and scene.job("a").vehicle is None


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("cause", ["out of service", "permit withheld"])
def test_a_loaded_vehicle_that_must_wait_goes_to_charge(cause, declared):
    kind = with_battery(standby_time=3000) if declared else BATTERY
    scene = OneVehicle("MOVE", kind=kind, shop={"OUT": {"handshake": True}})
    scene.vehicle.battery.rest_drain = 100 / 3000
    scene.carry_until("A")
    if cause == "out of service":
        scene.tell(SetStationService("OUT", False))
    else:
        scene.world.stations["OUT"].withhold_permit()
    scene.until(lambda: scene.vehicle.battery.charging)
    assert scene.vehicle.deck.load and scene.vehicle.battery.read() > 15
    scene.wait(10_000)
    scene.tell(SetStationService("OUT", True))
    scene.world.stations["OUT"].grant_permits()
    assert scene.finish() == {"a": "finished"}


def test_a_start_that_is_listed_as_running_while_it_charges_does_not_keep_it_from_work():
    scene = OneVehicle(kind=BATTERY, charge=70)
    run = scene.vehicle._run_action
    scene.vehicle._run_action = lambda ask: (
        ActionStatus.RUNNING if run(ask) and ask.request is Request.START_CHARGING else ActionStatus.FINISHED
    )
    scene.until(lambda: scene.vehicle.battery.charging)
    scene.world.intake.submit("MOVE", "a")
    scene.until(lambda: scene.vehicle.drivetrain.moving, within=15)


def test_one_that_will_not_stop_at_the_ceiling_raises_an_alarm_and_is_asked_ever_less_often():
    scene = OneVehicle(kind=with_battery(ceiling=75), charge=20)
    scene.until(lambda: scene.vehicle.battery.charging)
    scene.vehicle._run_action = lambda ask: ActionStatus.FAILED
    scene.misreport(lambda report: {"charge": min(report.charge, 90.0), "charging": True})
    scene.wait(7200)
    assert "does not stop" in scene.alarm_text("battery_low") and len(scene.asked("stop_charging")) <= 10


def test_a_charger_that_cuts_out_once_is_not_taken_for_the_vehicles_ceiling():
    scene = OneVehicle(kind=BATTERY, charge=60)
    scene.until(lambda: scene.shop.vehicles["V1"].charge > 65)
    scene.vehicle.battery.unplug()
    scene.vehicle.report()
    scene.wait(200)
    assert scene.vehicle.battery.read() > 95


def test_a_low_ceiling_of_its_own_does_not_keep_it_from_work():
    scene = OneVehicle(kind=BATTERY, charge=20, ceiling=55)
    scene.wait(1)
    scene.tell(ChargeVehicle("V1"))
    scene.world.intake.submit("MOVE", "a")
    scene.until(lambda: scene.job("a").stage == "finished", within=400)
    assert not scene.raised


def test_a_top_up_that_gains_nothing_raises_an_alarm():
    scene = OneVehicle(kind=BATTERY, charge=70)
    scene.vehicle.battery.fill = 0
    scene.wait(300)
    assert scene.alarm_text("battery_low") == "V1 does not gain charge at P1"


def test_a_coarse_gauges_first_step_teaches_nothing_about_the_drain():
    scene = OneVehicle(*["MOVE"] * 3, kind=BATTERY, charge=90.01, gauge="tens")
    scene.until(lambda: len(scene.shop.jobs.open) == 1)
    assert scene.shop.vehicles["V1"].charge == 80
    assert scene.shop.vehicles["V1"].power.drain == pytest.approx(100 / 1000)
