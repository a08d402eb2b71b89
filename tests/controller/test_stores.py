"""Jobs that bring their own routing, and the stores that they start and end in."""

from random import Random

import pytest

from controller.commands import Leg, Refusal
from controller.errors import InputError
from controller.events import (
    CancelJob,
    ChangeOrder,
    JobSubmitted,
    OrderLine,
    PlaceOrder,
    SetLoads,
    SetStationService,
)
from controller.model import flows
from controller.recovery.changed_plant import incompatibilities
from controller.recovery.records import everything
from shopfleet import Arrival, simulate
from tests.support.small_shop import ByHand
from tests.support.workshop_chaos import chaotic_workshop
from tests.support.workshops import route, workshop, workshop_scene

POLICIES = ("flow", "balance", "nearest", "fifo")


def loads(scene):
    return [scene.shop.stations[name].occupied for name in ("S1", "S2")]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_plant_needs_no_product(policy):
    jobs = [
        Arrival.between("IN", "S1"),
        Arrival.between("S2", "OUT"),
        Arrival.between("IN", "YARD", [{"M1": "1min", "M2": 70}, {"machines": {"M2": 5}}]),
        Arrival.between("IN", "YARD", [{"M2": 9}]),
    ]
    summary = simulate(workshop(), jobs=jobs, policy=policy)
    assert summary.violations == []
    assert summary.finished_by_product == {"IN > S1": 1, "S2 > OUT": 1, "IN > YARD": 2}


def test_each_leg_is_announced():
    scene, legs = workshop_scene(vehicles=1), []
    obey = scene.runner._obey
    scene.runner._obey = lambda command: legs.append(command) if isinstance(command, Leg) else obey(command)
    scene.world.intake.submit("IN > S1", "a", steps=({"machines": {"M1": 5.0}},))
    scene.wait(0)
    scene.finish()
    assert [(leg.kind, leg.station) for leg in legs] == [
        ("pick", "IN"), ("drop", "M1"), ("pick", "M1"), ("drop", "S1"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("product", "steps", "reason"),
    [
        ("IN > S9", (), "to: there is no sink, store or group 'S9'"),
        ("in > S1", (), "did you mean IN?"),
        ("OUT > S1", (), "from: OUT is a sink, not a source or store"),
        ("YARD > OUT", (), "from: YARD is a group"),
        ("IN > M1", (), "give it `kind: store`"),
        ("S1 > S1", (), "from and to are both S1"),
        ("IN > OUT", ({"machines": {"S1": 5}},), "operation 1: S1 is a store, not a machine"),
        ("SHAFT", (), "the plant lists none, so give from and to"),
    ],
)
def test_a_routing_that_does_not_fit_the_plant_is_refused(product, steps, reason):
    scene = workshop_scene()
    assert reason in scene.tell(JobSubmitted("a", product, operations=steps)).reason
    assert not scene.shop.jobs.open


def test_a_repeat_must_have_the_same_operations():
    scene, step = workshop_scene(), {"machines": {"M1": 5.0}}
    assert scene.tell(JobSubmitted("a", "IN > OUT", operations=(step,))) is None
    assert scene.tell(JobSubmitted("a", "IN > OUT", operations=(step,))) is None
    assert scene.tell(JobSubmitted("a", "IN > OUT")).kind is Refusal.CONFLICT


@pytest.mark.parametrize("policy", POLICIES)
def test_a_group_fills_and_the_next_job_waits_until_a_person_makes_room(policy):
    scene = workshop_scene(*["IN > YARD"] * 4, policy=policy, S1={"places": 2}, S2={"places": 1})
    scene.wait(900)
    assert loads(scene) == [2, 1] and scene.job("d").stage == "waiting"
    assert scene.why("d").text == "S1 is full; S2 is full"
    assert scene.alarms == [("station_full", "S1"), ("station_full", "S2")]
    scene.world.stations["S2"].loads = 0
    assert scene.tell(SetLoads("S2", 0)) is None
    assert set(scene.finish().values()) == {"finished"}
    assert route(scene, "d") == ["S2"]


def test_the_place_in_a_group_is_chosen_again_on_the_way():
    scene = workshop_scene("IN > YARD", S1={"places": 1})
    scene.until_stage("a", "carried")
    assert scene.job("a").destination == "S1"
    scene.tell(SetLoads("S1", 1))
    scene.finish()
    assert route(scene, "a") == ["S2"] and loads(scene) == [1, 1]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_job_waits_for_the_load_that_an_earlier_one_brings(policy):
    scene = workshop_scene("IN > S1", "S1 > S2", "S2 > OUT", policy=policy, S1={"places": 1})
    assert scene.why("b").text == "its load has not come to S1 yet"
    scene.finish()
    assert [line["job"] for line in scene.trace if line["event"] in ("pick", "drop")] == list("aabbcc")
    assert loads(scene) == [0, 0]


def test_a_store_that_is_counted_full_takes_no_drop_though_a_job_has_spoken_for_a_load():
    scene = workshop_scene("IN > S1", link=True, S1={"places": 2}, S2={"places": 1})
    scene.tell(SetLoads("S2", 1))
    scene.tell(SetLoads("S1", 1))
    scene.world.intake.submit("S1 > S2", "b")
    scene.until(lambda: scene.job("b") and scene.job("a").stage == "carried")
    assert scene.tell(SetLoads("S1", 2)) is None
    scene.world.stations["S1"].loads = 2
    scene.runner.crash(5)
    scene.wait(400)
    assert (
        scene.job("a").stage == "carried"
        and ("vehicle_cannot_unload", scene.job("a").vehicle) in scene.alarms
    )
    scene.tell(SetLoads("S2", 0))
    assert scene.finish() == {"a": "finished", "b": "finished"}


def test_a_load_that_only_a_submission_tells_of_takes_no_promised_place():
    scene = workshop_scene("IN > S1", "S1 > OUT", link=True, vehicles=1, S1={"places": 1})
    scene.until(lambda: scene.job("a") and scene.job("a").stage == "carried")
    scene.world.intake.submit("S1 > OUT", "c")
    scene.until(lambda: scene.job("c"))
    scene.runner.crash(5)
    assert set(scene.finish().values()) == {"finished"}


PLACES = ("IN", "M1", "M2", "OUT", "S1", "S2")


@pytest.mark.parametrize("policy", POLICIES)
def test_moves_between_single_places_that_work_in_their_order_all_finish(policy):
    plant = workshop(**{name: {"kind": "store", "places": 1} for name in PLACES})
    for seed in range(3):
        luck, jobs = Random(seed), []
        places = luck.sample(PLACES, len(PLACES))
        # The first four hold a load, which its first move tells of.
        for move in range(20):
            full, free = move if move < 4 else luck.randrange(4), luck.choice((4, 5))
            jobs.append(Arrival.between(places[full], places[free], priority=luck.randint(0, 2)))
            places[full], places[free] = places[free], places[full]
        summary = simulate(plant, jobs=jobs, policy=policy, traffic=False)
        assert (summary.jobs_finished, summary.violations) == (20, [])


def test_a_job_is_told_for_which_earlier_one_a_place_is_kept():
    scene = workshop_scene(
        "IN > OUT", "S1 > S2", "S2 > S1", "IN > S2", vehicles=1, S1={"places": 1}, S2={"places": 1}
    )
    assert scene.why("d").text == "S2's last place is kept for job b"


def test_a_cancelled_part_on_its_way_to_a_group_is_not_taken_back():
    scene = workshop_scene(products={"P": {"sink": "YARD", "operations": [{"M1": 5}, {"M2": 5}]}})
    scene.tell(PlaceOrder("o", (OrderLine("P", 1),)))
    scene.until_stage("o", "working")
    scene.tell(ChangeOrder("o", {"P": 0}))
    scene.until(lambda: scene.job("o").stage == "carried")
    scene.tell(ChangeOrder("o", {"P": 1}))
    assert sorted(scene.finish().values()) == ["cancelled", "finished"]


def test_a_load_that_will_never_come_raises_an_alarm():
    scene = workshop_scene("IN > OUT", "IN > S1", "S1 > OUT", vehicles=1)
    scene.tell(CancelJob("b"))
    scene.wait(300)
    assert scene.alarms == [("store_empty", "S1")]
    scene.tell(SetLoads("S1", 1))
    assert scene.finish() == {"a": "finished", "b": "cancelled", "c": "finished"}


def test_a_cancelled_job_leaves_its_load_in_the_store():
    scene = workshop_scene("IN > OUT", "S1 > OUT", vehicles=1)
    assert loads(scene) == [1, 0]
    scene.tell(CancelJob("b"))
    assert loads(scene) == [1, 0] and scene.shop.stations["S1"].stock.free_loads == 1


def test_a_count_of_none_calls_the_vehicle_back():
    scene = workshop_scene("S2 > OUT", vehicles=1)
    scene.until(lambda: scene.job("a").vehicle)
    scene.tell(SetLoads("S2", 0))
    scene.wait(100)
    assert scene.job("a").awaits_load and not scene.events("pick")


@pytest.mark.parametrize(
    ("event", "reason"),
    [(SetLoads("M1", 1), "not a store"), (SetLoads("S1", 3), "holds 0 to 2"), (SetLoads("S1", -1), "0 to 2")],
)
def test_a_count_that_cannot_be_is_refused(event, reason):
    assert reason in workshop_scene(S1={"places": 2}).tell(event).reason


def test_loads_and_own_routings_survive_a_restart():
    scene = workshop_scene("IN > S1", "IN > S1", link=True)
    scene.finish()
    scene.world.intake.submit("S1 > S2", "c", steps=({"machines": {"M1": 100.0}},))
    scene.world.intake.submit("S2 > OUT", "d")
    scene.until(lambda: scene.job("c") and scene.job("c").stage == "working")
    scene.runner.crash(5)
    scene.wait(10)
    assert loads(scene) == [1, 0] and scene.job("d").awaits_load
    records = everything(scene.shop)
    assert incompatibilities(scene.shop.plant, records) == []
    edited = workshop(M1={"kind": "store"}).plant
    assert "M1 is a store, not a machine" in incompatibilities(edited, records)[0]
    assert set(scene.finish().values()) == {"finished"}
    assert loads(scene) == [1, 0]


LINE = {"SLOW": [{"M1": 5}, {"M2": 300}], "QUICK": [{"M1": 5}]}


@pytest.mark.parametrize("policy", ("flow", "nearest"))
def test_an_overflow_store_clears_the_parts_of_a_stopped_product(policy):
    def ends_of_quick_jobs(overflow):
        scene = workshop_scene("SLOW", "SLOW", products=LINE, policy=policy, S1={"overflow": overflow})
        scene.until(lambda: scene.job("a").stage == "working")
        scene.tell(SetStationService("M2", False))
        scene.world.intake.submit("QUICK", "q")
        scene.wait(1000)
        stage = scene.job("q").stage
        scene.tell(SetStationService("M2", True))
        assert set(scene.finish().values()) == {"finished"}
        return stage, route(scene, "a")

    assert ends_of_quick_jobs(True) == ("finished", ["M1", "S1", "M2", "OUT"])
    assert ends_of_quick_jobs(False)[0] != "finished"


def test_an_overflow_store_frees_a_blocked_machine_and_keeps_its_jobs_through_a_restart():
    scene = workshop_scene(*["SLOW"] * 8, products=LINE, link=True, S1={"overflow": True, "places": 2})
    scene.until(lambda: len(scene.shop.stations["S1"].output) == 2)
    scene.runner.crash(5)
    scene.wait(10)
    assert loads(scene) == [2, 0]
    assert "parked in it" in scene.tell(SetLoads("S1", 1)).reason
    assert set(scene.finish().values()) == {"finished"}


@pytest.mark.parametrize("seed", (0, 7, 10014))
def test_every_job_ends_while_people_cancel_count_and_work_benches(seed):
    runner = chaotic_workshop(seed)
    assert runner.world.summary().violations == [] and not runner.controller.shop.jobs.open


def test_routings_that_no_open_job_has_are_forgotten(monkeypatch):
    monkeypatch.setattr(flows, "_FEWEST_FORGOTTEN", 4)
    scene = workshop_scene(policy="flow")
    for seconds in range(1, 30):
        scene.world.intake.submit("IN > OUT", steps=({"machines": {"M1": float(seconds)}},))
        scene.wait(60)
    assert len(scene.finish()) == 29 and len(scene.shop.flows._interned) < 10


def test_the_referee_sees_a_drop_into_a_full_store():
    shop = ByHand(workshop(S1={"places": 1}))
    shop.bring("IN > S1", "S1")
    assert shop.fouls() == []
    shop.bring("IN > S1", "S1")
    assert shop.fouls() == ["overfull_store"]


def test_the_referee_sees_a_job_left_in_the_wrong_store():
    shop = ByHand(workshop())
    shop.bring("IN > S1", "S2")
    assert shop.fouls() == ["lost_job"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"S1": {"group": "M1"}}, "'M1' is also a station"),
        ({"S1": {"input_buffer": 2}}, "a store has no 'input_buffer'"),
        ({"M1": {"places": 2}}, "a machine has no 'places'"),
        ({"S1": {"places": 0}}, "whole number of 1 or more"),
        ({"products": {"P": {"source": "S1", "sink": "S1", "operations": []}}}, "cannot end where it starts"),
    ],
)
def test_a_bad_store_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        workshop(**changes)
