import pytest

from controller import events
from tests.support.scenes import Scene
from tests.support.small_shop import small_shop

KINDS = {
    "plain": {},
    "counting": {"reports_jobs": False},
    "handshake": {"handshake": True},
    "no requeue": {"requeue": False},
}


@pytest.mark.parametrize("link", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_machine_does_each_operation_once(kind, link):
    plant = small_shop(M1=KINDS[kind], M2=KINDS[kind], vehicle={"handling_time": 3})
    scene = Scene(*["TWO", "AGAIN", "ONE"] * 3, plant=plant, link=link)
    assert set(scene.finish().values()) == {"finished"}
    assert len(scene.events("operation")) == 15 and scene.runner.alarms == []


def test_consecutive_operations_on_one_machine_need_no_vehicle():
    scene = Scene("AGAIN")
    scene.finish()
    assert [line["station"] for line in scene.events("drop")] == ["M1", "OUT"]


def test_limited_sources_and_sinks_are_respected():
    plant = small_shop(IN={"output_buffer": 1}, OUT={"input_buffer": 1}, simulation={"sink_time": 60})
    scene = Scene(*["MOVE"] * 4, plant=plant)
    scene.tell(events.SetPriority("d", 9))
    scene.finish()
    drops = scene.events("drop")
    assert [line["job"] for line in drops] == list("abcd") and drops[-1]["t"] - drops[0]["t"] >= 180


@pytest.mark.parametrize("kind", ["plain", "counting"])
def test_a_removed_part_holds_the_station_until_a_person_confirms_it(kind):
    scene = Scene("ONE", "ONE", plant=small_shop(M1=KINDS[kind]), link=True)
    scene.until_stage("b", "queued")
    scene.world.machines["M1"].remove_part("b")
    scene.wait(500)
    assert scene.alarms == [("station_mismatch", "M1")] and not scene.events("pick", station="M1")
    if kind == "counting":
        assert "say which" in scene.tell(events.ResolveMismatch("M1")).reason
    assert scene.tell(events.ResolveMismatch("M1", ("b",))) is None
    assert scene.finish() == {"a": "finished", "b": "lost"} and scene.alarms == []


def test_a_strange_part_holds_the_station_until_it_is_taken_out():
    scene = Scene(link=True)
    scene.world.machines["M1"].add_part("stranger")
    scene.wait(20)
    scene.world.intake.submit("ONE", "a")
    scene.wait(200)
    assert scene.why("a").text == "M1 is held: part stranger does not belong"
    scene.world.machines["M1"].remove_part("stranger")
    assert scene.finish() == {"a": "finished"}


def test_a_silent_station_gets_no_new_work():
    scene = Scene(link=True)
    scene.wait(10)
    scene.world.machines["M1"].fall_silent(300)
    scene.wait(30)
    scene.world.intake.submit("ONE", "a")
    scene.wait(200)
    assert scene.why("a").text == "M1 is silent" and scene.alarms == [("station_silent", "M1")]
    assert scene.finish() == {"a": "finished"} and scene.alarms == []


@pytest.mark.parametrize("source", [{}, {"handshake": True}])
def test_a_vehicle_without_its_permit_raises_an_alarm_and_does_not_drop(source):
    scene = Scene("ONE", plant=small_shop(IN=source, M1={"handshake": True}))
    scene.world.machines["M1"].withhold_permit(400)
    scene.wait(300)
    assert scene.alarms == [("permit_withheld", "V1")] and not scene.events("drop")
    assert scene.why("V1").text == "waiting for M1's permit"
    assert scene.finish() == {"a": "finished"} and scene.alarms == []


def test_the_chain_of_waiting_leads_from_a_job_to_its_cause():
    scene = Scene("ONE", "ONE", "ONE")
    scene.until(lambda: scene.job("c").stage == "carried")
    scene.world.machines["M1"].break_down()
    scene.wait(50)
    chain, name = [], "c"
    while name:
        reason = scene.why(name)
        chain.append(reason.text)
        name = reason.waits_for and reason.waits_for[1]
    assert chain[1:] == ["carrying job c; M1's input buffer is full", "M1 is down"]


def test_remaining_capacity_counts_jobs_on_their_way_in_and_out():
    scene = Scene("ONE", plant=small_shop(vehicle={"handling_time": 2}))
    station = scene.shop.stations["M1"]
    seen = [station.remaining_capacity]
    for stage in ("working", "ready"):
        scene.until_stage("a", stage)
        seen.append(station.remaining_capacity)
    assert seen == [2, 2, 3]


def test_a_part_is_dropped_only_once_the_machine_has_the_work_list_that_names_it():
    scene = Scene("AGAIN", plant=small_shop(M1={"requeue": False}), link=True)
    scene.until_stage("a", "working")
    machine = scene.world.machines["M1"]
    heard, machine.process = machine.process, lambda command: None
    scene.until_stage("a", "carried")
    scene.wait(10)
    assert len(scene.events("drop")) == 1
    machine.process = heard
    scene.finish()
    assert [line["index"] for line in scene.events("operation")] == [0, 1]
