import pytest

from adapters.files.plant_loader import parse_plant
from controller import events
from controller.commands import Refusal
from controller.events import Whereabouts
from tests.support.habits import OneVehicle
from tests.support.scenes import Scene
from tests.support.small_shop import small_shop


@pytest.mark.parametrize(
    "instruction",
    [
        events.CancelJob("z"),
        events.SetPriority("z", 1),
        events.SetPaused("V9", True),
        events.SetVehicleService("V9", False),
        events.SetStationService("M9", False),
        events.SetLaneClosed("A", "C", True),
        events.RemoveVehicle("V9"),
        events.ResolveLoad("z", Whereabouts.GONE),
        events.ResolveMismatch("M9"),
    ],
)
def test_an_unknown_name_is_refused(instruction):
    assert Scene("ONE").tell(instruction).kind is Refusal.UNKNOWN


def test_a_repeated_submission_changes_nothing_and_a_clashing_one_is_refused():
    scene = Scene("MOVE")
    assert scene.tell(events.JobSubmitted("a", "MOVE")) is None
    assert scene.finish() == {"a": "finished"}
    assert scene.tell(events.JobSubmitted("a", "MOVE")) is None and not scene.shop.jobs.open
    assert scene.tell(events.JobSubmitted("a", "ONE")).kind is Refusal.CONFLICT


def test_no_job_is_taken_while_the_store_is_full():
    scene = Scene()
    scene.tell(events.ServiceFault("store_full", True))
    assert scene.tell(events.JobSubmitted("a", "ONE")).kind is Refusal.UNAVAILABLE
    scene.tell(events.ServiceFault("store_full", False))
    assert scene.tell(events.JobSubmitted("a", "ONE")) is None


@pytest.mark.parametrize(
    ("stage", "operations"), [("waiting", 0), ("carried", 0), ("working", 1), ("ready", 1)]
)
def test_a_cancelled_job_leaves_by_the_sink_without_further_operations(stage, operations):
    plant = small_shop(IN={"handshake": True}, M1={"handshake": True}, vehicle={"handling_time": 2})
    scene = Scene("TWO", plant=plant)
    scene.until_stage("a", stage)
    scene.tell(events.CancelJob("a"))
    assert scene.finish() == {"a": "cancelled"}
    assert len(scene.events("operation")) == operations
    assert len(scene.events("drop", station="OUT")) == (stage != "waiting")


def test_a_raised_priority_goes_next():
    scene = Scene(*["MOVE"] * 6)
    scene.tell(events.SetPriority("f", 5))
    scene.finish()
    assert [line["job"] for line in scene.events("pick")].index("f") <= 2


@pytest.mark.parametrize("who", ["V1", None])
def test_a_paused_vehicle_stands_until_it_is_resumed(who):
    scene = Scene("MOVE")
    scene.until_stage("a", "carried")
    scene.wait(1)
    scene.tell(events.SetPaused(who, True))
    position = scene.world.vehicles["V1"].snapshot().position
    scene.wait(1000)
    assert scene.world.vehicles["V1"].snapshot().position == position
    assert "paused" in scene.why("V1").text
    scene.tell(events.SetPaused(who, False))
    assert scene.finish() == {"a": "finished"}


def test_a_vehicle_out_of_service_delivers_and_parks():
    scene = Scene("MOVE")
    scene.until_stage("a", "carried")
    scene.tell(events.SetVehicleService("V1", False))
    scene.finish()
    scene.wait(100)
    assert scene.world.vehicles["V1"].last_node in ("P1", "P2")
    scene.world.intake.submit("MOVE")
    scene.wait(100)
    assert [line["vehicle"] for line in scene.events("drop")] == ["V1", "V2"]


def test_a_machine_out_of_service_gets_no_job_and_the_job_says_so():
    scene = Scene()
    scene.tell(events.SetStationService("M1", False))
    scene.world.intake.submit("ONE", "a")
    scene.wait(1000)
    assert (scene.why("a").text, scene.why("a").waits_for) == ("M1 is out of service", ("station", "M1"))
    assert scene.alarms == [("shop_stalled", "")]
    scene.tell(events.SetStationService("M1", True))
    assert scene.finish() == {"a": "finished"} and scene.alarms == []


def test_behind_a_closed_lane_a_vehicle_waits_with_the_reason():
    scene = Scene("MOVE")
    scene.tell(events.SetLaneClosed("C", "B", True))
    scene.wait(200)
    assert "closed lane" in scene.why("V1").text and "lane B to C" in scene.why("V1").text
    assert scene.alarms == [("no_route", "V1"), ("station_cut_off", "M2"), ("station_cut_off", "OUT")]
    scene.tell(events.SetLaneClosed("B", "C", False))
    assert scene.finish() == {"a": "finished"} and scene.alarms == []


def test_a_vehicle_that_is_reporting_cannot_be_removed():
    assert Scene().tell(events.RemoveVehicle("V1")).kind is Refusal.CONFLICT


def test_removing_a_dead_vehicle_frees_its_track_and_holds_its_job():
    scene = Scene("MOVE")
    scene.until_stage("a", "carried")
    scene.wait(5)
    scene.world.vehicles["V1"].break_down()
    scene.world.intake.submit("MOVE", "b")
    scene.wait(500)
    assert scene.job("b").stage == "waiting" and "stopped vehicle" in scene.why("b").text
    scene.world.vehicles["V1"].tow_away()
    assert scene.tell(events.RemoveVehicle("V1")) is None
    scene.until_stage("b", "finished")
    assert scene.alarms == [("job_held", "a")]
    assert "off the track" in scene.tell(events.ResolveLoad("a", Whereabouts.ON_VEHICLE)).reason
    scene.tell(events.ResolveLoad("a", Whereabouts.GONE))
    assert scene.job("a").stage == "lost" and scene.alarms == []


def test_a_load_that_falls_off_holds_its_job_until_a_person_decides():
    scene = Scene("ONE")
    scene.until_stage("a", "carried")
    scene.world.vehicles["V1"].unload_by_hand()
    scene.wait(300)
    assert scene.alarms == [("job_held", "a")] and scene.why("V1").waits_for == ("job", "a")
    scene.tell(events.ResolveLoad("a", Whereabouts.GONE))
    scene.world.intake.submit("ONE", "b")
    scene.until_stage("b", "finished")


def test_a_cancelled_job_follows_its_route_until_its_sink_can_be_reached():
    areas = [["P", "I", "D1"], ["Q", "K1", "D2"], ["R", "K2", "O"]]
    buffers = {"kind": "machine", "input_buffer": 1, "output_buffer": 1}
    plant = {
        "format": 1,
        "name": "three-areas",
        "layout": {
            "nodes": {node: [5 * x, 5 * y] for y, area in enumerate(areas) for x, node in enumerate(area)},
            "lanes": [{"path": area, "two_way": True} for area in areas],
        },
        "stations": {
            "IN": {"kind": "source", "pick": "I"},
            "OUT": {"kind": "sink", "drop": "O"},
            **{f"M{n}": {**buffers, "drop": f"D{n}", "pick": f"K{n}"} for n in (1, 2)},
        },
        "products": {"P": {"operations": [{"M1": 20}, {"M2": 20}]}},
        "vehicle_types": {start: {"speed": 1, "length": 0.8, "width": 0.6} for start in "PQR"},
        "vehicles": {f"V{start}": {"type": start, "start": start} for start in "PQR"},
    }
    scene = Scene("P", "P", plant=parse_plant(plant))
    scene.until_stage("a", "working")
    scene.tell(events.CancelJob("a"))
    assert scene.finish() == {"a": "cancelled", "b": "finished"}


@pytest.mark.parametrize("silence", [11, 25, 120])
def test_a_resume_that_was_never_heard_is_asked_again_of_one_that_does_not_report_pauses(silence):
    scene = OneVehicle("MOVE", reports_paused=False)
    scene.wait(3)
    scene.tell(events.SetPaused("V1", True))
    scene.wait(2)
    scene.vehicle.fall_silent(silence)
    scene.wait(1)
    scene.tell(events.SetPaused("V1", False))
    assert scene.finish() == {"a": "finished"}
