"""The trial finds the habits that a virtual vehicle was given, and tries its charging."""

from dataclasses import replace

import pytest

from adapters.files.habits import Habits
from controller.commands import Request
from controller.errors import InputError
from shopfleet.commissioning.pilot import choose_errand
from tests.support.commissioning import faults, hurried_broker, trial
from tests.support.small_shop import small_shop
from tests.support.vda5050 import speaking

BATTERY = {"battery": {"drive_time": "1h", "charge_time": 60}}


@pytest.fixture
def mosquitto(tmp_path, monkeypatch):
    with hurried_broker(tmp_path, monkeypatch) as running:
        yield running


def shop(habits=None, protocol="2.1", charge=55.5, **vehicle):
    simulation = {"habits": {"V1": habits or {}}, "start_charge": charge}
    return speaking(small_shop(vehicle={"handling_time": 4, **vehicle}, simulation=simulation), protocol)


def said(findings, step):
    return " ".join(entry.text for entry in findings.entries if entry.step == step)


@pytest.mark.parametrize(
    ("protocol", "habits"),
    [
        ("2.1", {}),
        ("2.0", {"reports_early": 0.3, "stale_index": True, "asks_for_base": True, "gauge": "whole"}),
        ("3.0", {"reports_early": 0.2, "stops_short": True, "docking": 0.7, "charges_on_node": True}),
        ("2.1", {"loads": "none", "ended_actions": "vanish", "refuses_orders_while_charging": True}),
        ("2.1", {"clears_order": True, "charges_on_node": True, "gauge": "tens"}),
        ("3.0", {"max_nodes": 3, "max_id_length": 4, "max_actions": 4, "min_order_interval": 0.05}),
        ("2.0", {"position": False, "cancels_at_node": True}),
        ("2.1", {"cancels_at_node": True, "reports_paused": False}),
        ("2.1", {"refuses_orders_while_charging": True, "names_refused_order": False}),
    ],
    ids=lambda value: value if isinstance(value, str) else "+".join(value) or "tidy",
)
async def test_it_finds_just_the_habits_that_need_no_setting(mosquitto, protocol, habits):
    speed = 10 if "cancels_at_node" in habits else 100  # so that it is caught on an edge
    findings = await trial(mosquitto, shop(habits, protocol, **BATTERY), speed=speed)
    assert (faults(findings), findings.settings, findings.habits) == ({}, {}, habits)
    assert "It starts and stops charging at P1, and gains from" in said(findings, "charge")


async def test_it_measures_noise_and_slow_reports_and_takes_them_for_nothing_else(mosquitto):
    findings = await trial(mosquitto, shop({"pose_noise": 0.05, "state_gap": 30}), patience=5.0, speed=120)
    assert faults(findings) == {}
    assert set(findings.habits) == {"pose_noise", "state_gap"}
    assert 0.01 <= findings.habits["pose_noise"] <= 0.05
    Habits(**findings.habits)


@pytest.mark.parametrize(
    ("habits", "step", "setting"),
    [
        ({"clears_order": True, "loads": "none"}, "pick", {"vda5050": {"clears_finished_orders": True}}),
        ({"docking": 1.4}, "pick", {"docking_depth": 1.4}),
        ({"reports_early": 0.8, "stops_short": True}, "drive", {"vda5050": {"deviation": 0.8}}),
    ],
    ids=["blanks", "docks deep", "stops far short"],
)
async def test_it_names_the_setting_for_a_habit_and_passes_with_it(mosquitto, habits, step, setting):
    findings = await trial(mosquitto, shop(habits))
    assert (list(faults(findings)), findings.habits) == ([step], habits)
    assert findings.settings == {"vehicle_types": {"cart": setting}}
    again = await trial(mosquitto, shop(habits, **setting))
    assert (again.passed, again.settings) == (True, {})


async def test_it_stops_at_a_position_too_noisy_for_the_tolerance(mosquitto):
    findings = await trial(mosquitto, shop({"pose_noise": 1}))
    assert list(faults(findings)) == ["position"]
    assert findings.settings["control"]["position_tolerance"] > 0.75


async def test_it_finds_charging_on_a_node_that_the_factsheet_leaves_unsaid(mosquitto):
    def refuse_instant_charging(vehicle):
        takes = vehicle._takes_now
        vehicle._takes_now = lambda ask: takes(ask) and ask.request is not Request.START_CHARGING

    findings = await trial(mosquitto, shop(**BATTERY), quirk=refuse_instant_charging)
    assert findings.settings == {"vehicle_types": {"cart": {"vda5050": {"charging_on_node": True}}}}
    assert "gains from" in said(findings, "charge")


async def test_it_charges_under_the_makers_names_after_docking(mosquitto):
    names = {"start_charging_action": "plugIn", "stop_charging_action": "unplug", "docking_action": "dock"}
    findings = await trial(mosquitto, shop({"docking": 0.5}, vda5050=names, **BATTERY))
    assert (findings.passed, findings.habits) == (True, {"docking": 0.5, "charges_on_node": True})
    assert "gains from" in said(findings, "charge")


def fail_once(vehicle):
    switch, outcomes = vehicle._switch_charging, iter([False])
    vehicle._switch_charging = lambda on: next(outcomes, True) and switch(on)


def never_stop(vehicle):
    switch = vehicle._switch_charging
    vehicle._switch_charging = lambda on: on and switch(on)


def dead_charger(vehicle):
    vehicle.battery.fill = 0.0


@pytest.mark.parametrize(
    ("habits", "charge", "quirk", "passes", "words"),
    [
        ({"charging_fails": 1}, 50, id, False, "does not start charging at P1"),
        ({}, 50, fail_once, True, "It took 2 tries to start charging"),
        ({}, 50, never_stop, False, "does not stop charging"),
        ({}, 52, dead_charger, False, "Check the charger"),
        ({"gauge": "good_or_bad"}, 30, dead_charger, True, "may be too coarse"),
        ({"ceiling": 80}, 95, id, True, "may be too full"),
        ({"ceiling": 60, "gauge": "tens"}, 55, id, True, "stops charging by itself at 60%"),
    ],
)
async def test_it_says_how_charging_went(mosquitto, habits, charge, quirk, passes, words):
    findings = await trial(mosquitto, shop(habits, charge=charge, **BATTERY), quirk=quirk, patience=1.0)
    assert words in said(findings, "charge")
    assert list(faults(findings)) == ([] if passes else ["charge"])


async def test_a_vehicle_on_a_conductor_rail_passes(mosquitto):
    findings = await trial(mosquitto, shop({"always_charging": True}), patience=1.0)
    assert (findings.passed, findings.habits) == (True, {"always_charging": True})


async def test_it_waits_for_a_vehicle_that_is_slow_to_switch(mosquitto):
    findings = await trial(mosquitto, shop({"switching_time": 150}, **BATTERY), patience=1.0)
    assert (findings.passed, list(findings.habits)) == (True, ["switching_time"])


async def test_a_vehicle_found_asleep_on_its_charger_is_woken_and_unplugged(mosquitto):
    def doze(vehicle):
        vehicle.battery.plug_in()
        vehicle.hibernate()

    real = shop({"refuses_orders_while_charging": True}, "3.0", **BATTERY)
    findings = await trial(mosquitto, real, quirk=doze)
    assert findings.passed
    assert "has been woken" in said(findings, "link")


async def test_it_names_a_label_that_the_vehicle_scans(mosquitto):
    def scan(vehicle):
        tell = vehicle._telling.tell
        vehicle._telling.tell = lambda truth, load: tell(truth, load and "PAL-7")

    findings = await trial(mosquitto, shop({"loads": "id"}), quirk=scan)
    assert (findings.passed, findings.habits) == (True, {"loads": "id"})
    assert "'PAL-7'. Set `load_id_is_job: true` only if" in said(findings, "pick")


async def test_it_says_why_the_daemon_would_refuse_the_factsheet(mosquitto):
    believed = shop(vda5050={"pick_action": "lift"})
    findings = await trial(mosquitto, shop(), believed, patience=1.0)
    assert "set vda5050.pick_action to one of" in faults(findings)["factsheet"]


def test_a_charger_that_is_none_is_refused():
    plant = shop(**BATTERY).plant
    vehicle = plant.vehicles["V1"]
    with pytest.raises(InputError, match="cannot charge at 'P2'; give --charger with one of P1"):
        choose_errand(plant, vehicle, None, None, "P2")
    mains_powered = replace(vehicle, type=replace(vehicle.type, battery=None))
    assert choose_errand(plant, mains_powered, None, None).charger is None
