"""What a core has learnt, or been told by a person, passes to the next one through the records alone."""

import json
from statistics import fmean

import pytest

from controller.core import Controller
from controller.events import ChargeVehicle, ResolveLoad, SendVehicle, Started, Whereabouts
from controller.policies.registry import make_policy
from controller.recovery.records import everything
from tests.support.habits import BATTERY, OneVehicle
from tests.support.workshops import workshop, workshop_scene

SLOW = {"time_variation": "10%", "time_factors": {"M1": 2}}


def restart(scene):
    scene.runner.crash(2)
    scene.wait(3)


@pytest.fixture(scope="module")
def records_of_a_slow_machine():
    scene = workshop_scene(*"P" * 9, products={"P": [{"M1": 100}]}, simulation=SLOW)
    scene.finish()
    return json.dumps(everything(scene.shop))


def test_a_machines_pace_rests_on_the_operations_before_a_restart_too():
    scene = workshop_scene(*"P" * 5, products={"P": [{"M1": 100}]}, simulation=SLOW, link=True)
    scene.finish()
    restart(scene)
    for number in range(4):
        scene.world.intake.submit("P", f"later{number}")
    scene.until(lambda: len(scene.shop.jobs.ended) == 9)
    pace = scene.shop.stations["M1"].pace
    real = fmean(line["end"] - line["start"] for line in scene.events("operation"))
    assert pace == pytest.approx(real / 100, rel=0.01)
    restart(scene)
    assert scene.shop.stations["M1"].pace == pace


@pytest.mark.parametrize(
    ("products", "changes", "pace"),
    [
        ({"P": [{"M1": 100}], "Q": [{"M2": 50}]}, {}, 2),
        ({"P": [{"M1": 200}]}, {}, 1),
        ({"P": [{"M2": 100}]}, {"M1": {"kind": "store"}, "M2": {}}, 1),
    ],
)
def test_a_pace_is_forgotten_once_the_machines_times_are_corrected(
    records_of_a_slow_machine, products, changes, pace
):
    plant_file = workshop(
        {name: {"operations": ops, "sink": "OUT"} for name, ops in products.items()}, **changes
    )
    settings = plant_file.control
    core = Controller(plant_file.plant, settings, make_policy("nearest", settings), durable=True)
    core.handle(Started(2, json.loads(records_of_a_slow_machine)), 9000.0)
    assert core.shop.stations["M1"].pace == pytest.approx(pace, rel=0.1)
    assert ("machine/M1" in everything(core.shop)) == (not changes)


def test_a_machine_is_still_set_up_for_its_last_family_after_a_restart():
    products = {"A": [{"M1": 200}], "B": [{"M1": 200}]}
    scene = workshop_scene("A", products=products, link=True, M1={"setup": 60})
    scene.finish()
    restart(scene)
    scene.world.intake.submit("B", "b")
    scene.until(lambda: scene.shop.stations["M1"].working)
    restart(scene)
    expected = scene.shop.stations["M1"].work_ends_at(scene.world.now)
    scene.finish()
    assert expected == pytest.approx(scene.events("operation", job="b")[0]["end"], abs=1)


@pytest.mark.parametrize("charger", [None, "P1"])
def test_a_vehicle_that_was_sent_to_charge_fills_up_after_a_restart(charger):
    scene = OneVehicle("MOVE", "MOVE", kind=BATTERY, charge=85)
    scene.carry_until("B")
    scene.tell(ChargeVehicle("V1", charger))
    restart(scene)
    assert scene.shop.vehicles["V1"].power.chosen_charger == charger
    scene.until(lambda: scene.job("b").vehicle)
    assert scene.vehicle.battery.read() >= 99


def test_a_vehicle_that_was_sent_away_from_a_dead_charger_stays_away_after_a_restart():
    scene = OneVehicle(kind=BATTERY, charge=20)
    scene.vehicle.battery.fill = 0
    scene.vehicle.battery.unplug()
    scene.until(lambda: scene.shop.vehicles["V1"].power.dead_charger)
    scene.tell(SendVehicle("V1", "C"))
    scene.until(lambda: scene.vehicle.last_node == "C")
    restart(scene)
    scene.wait(60)
    assert scene.vehicle.last_node == "C"


def test_a_scanned_id_that_a_person_has_accepted_holds_no_job_after_a_restart():
    scene = OneVehicle("MOVE", kind={"vda5050": {"load_id_is_job": True}})
    scene.misreport(lambda report: {"load_id": "PAL-7" if report.loaded else None})
    scene.until(lambda: scene.job("a").held)
    scene.tell(ResolveLoad("a", Whereabouts.ON_VEHICLE))
    restart(scene)
    assert scene.finish() == {"a": "finished"}
