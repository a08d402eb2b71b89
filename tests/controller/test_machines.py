"""Machines with no buffer, set-ups, batches, results, benches and times that vary."""

from itertools import pairwise
from random import Random
from statistics import fmean, stdev

import pytest

from adapters.files.plant_loader import parse_plant
from benchmarks.generators.workshops import setup_shop
from benchmarks.workshops import trial
from controller.commands import Process, Work
from controller.errors import InputError
from controller.events import Part, ReportWork, ResolveLoad, Result, StationReported, Whereabouts
from controller.policies.flow.policy import Flow
from controller.policies.limit import find_limit
from shopfleet import Arrival, load_plant, simulate
from shopfleet.checking import check_plant
from shopfleet.examples import locate
from simulator import runner
from tests.support.small_shop import ByHand
from tests.support.watched import WatchedFaultyRunner
from tests.support.workshops import route, workshop, workshop_scene

POLICIES = ("flow", "balance", "nearest")
BARE = {"input_buffer": 0, "output_buffer": 0}
ROOMY = {"input_buffer": 4, "output_buffer": 4}
TWO_KINDS = {"A": [{"M1": 200}], "B": [{"M1": 200}]}


def operations(scene, station="M1"):
    return [(line["job"], line["start"], line["end"]) for line in scene.events("operation", station=station)]


def batches(scene):
    found = {}
    for job, *span in operations(scene):
        found[tuple(span)] = found.get(tuple(span), "") + job
    return ["".join(sorted(jobs)) for jobs in found.values()]


@pytest.mark.parametrize("policy", POLICIES)
def test_one_place_machines_with_jobs_that_head_for_each_other(policy):
    products = {"THERE": [{"M1": 20}, {"M2": 20}, {"M2": 5}], "BACK": [{"M2": 20}, {"M1": 20}]}
    scene = workshop_scene(*["THERE", "BACK"] * 2, products=products, policy=policy, M1=BARE, M2=BARE)
    assert set(scene.finish().values()) == {"finished"} and scene.runner.alarms == []
    for name in ("M1", "M2"):
        visits = [line["event"] for line in scene.trace if line.get("station") == name and "vehicle" in line]
        assert visits == ["drop", "pick"] * 4


@pytest.mark.parametrize("chooses", (False, True))
def test_set_ups_follow_the_table_and_a_machine_that_chooses_saves_them(chooses):
    machine = {**ROOMY, "setup": {"default": 30, "A": {"B": "1min"}}, "chooses": chooses}
    scene = workshop_scene(*"ABAB", products=TWO_KINDS, vehicles=1, M1=machine)
    scene.finish()
    done = operations(scene)
    gaps = [later[1] - earlier[2] for earlier, later in pairwise(done)]
    assert "".join(job for job, *_ in done) == ("acbd" if chooses else "abcd")
    assert gaps == pytest.approx([0, 60, 0] if chooses else [60, 30, 60])


def test_a_machine_that_chooses_does_not_pass_over_a_job_for_ever():
    scene = workshop_scene(
        "A", "B", *"A" * 24, products=TWO_KINDS, M1={**ROOMY, "setup": 50, "chooses": True}
    )
    scene.until(lambda: len(operations(scene)) == 14)
    assert "b" in [job for job, *_ in operations(scene)][3:]


@pytest.mark.parametrize("policy", ("flow", "nearest"))
def test_an_oven_takes_up_to_its_batch_of_one_family(policy):
    scene = workshop_scene(*"AAAAB", products=TWO_KINDS, policy=policy, M1={**ROOMY, "batch": 3})
    scene.finish()
    assert sorted(map(len, batches(scene))) == [1, 1, 3] and "e" in batches(scene)


def test_a_lone_job_does_not_keep_batch_after_batch_from_being_full():
    scene = workshop_scene(
        *"AAAB", *"A" * 12, products=TWO_KINDS, policy="fifo", M1={"batch": 3, "output_buffer": 6}
    )
    scene.finish()
    assert "d" in batches(scene)[:4]


def test_an_oven_does_not_wait_for_jobs_that_are_not_coming():
    scene = workshop_scene("A", products=TWO_KINDS, M1={"batch": 3})
    scene.finish()
    assert operations(scene)[0][1] == scene.events("drop", station="M1")[0]["t"]


def test_a_batch_survives_a_restart():
    scene = workshop_scene(*"AAA", products=TWO_KINDS, link=True, M1={"batch": 3, "output_buffer": 1})
    scene.until(lambda: scene.shop.stations["M1"].working)
    scene.runner.crash(5)
    scene.wait(20)
    assert scene.why("M1").text == "working on job a and 2 more"
    assert set(scene.finish().values()) == {"finished"} and batches(scene) == ["abc"]


def test_the_limit_counts_batches_and_no_set_ups():
    assert find_limit(workshop(TWO_KINDS, M1={"batch": 3, "setup": 99}).plant).jobs_per_hour == pytest.approx(
        54
    )
    findings = check_plant(load_plant(locate("mini-fab")), "mini-fab")
    assert findings["max_jobs_per_hour"] * 168 == pytest.approx(126) and findings["warnings"] == []


def test_a_batch_that_its_buffer_cannot_gather_and_a_misspelt_family_are_warned_of():
    machine = {"batch": 3, "input_buffer": 2, "setup": {"A": {"BB": 5}}}
    first, second = workshop(TWO_KINDS, M1=machine).warnings
    assert "at most 2 and not 3" in first and "set-ups for BB" in second


def told(*jobs, **machine):
    """Each job is its product, and the family that the machine is told. Returns the referee's calls."""
    shop = ByHand(workshop(TWO_KINDS, M1={**ROOMY, **machine}), jobs=[])
    work = tuple(Work(shop.bring(product, "M1"), product, 0, 200, family=family) for product, family in jobs)
    shop.world.deliver(Process("M1", 1, work))
    shop.wait(1000)
    return shop.fouls()


def test_the_referee_checks_set_ups_and_batches():
    assert told("AA", "BB", setup=30) == told("AA", "AA", batch=2) == []
    assert told("AA", "BA", setup=30) == ["setup_skipped"]
    assert told("AA", "AA", "AA", batch=2) == told("AA", "BA", batch=2) == ["wrong_batch"]


def test_the_referee_sees_a_drop_on_a_part():
    shop = ByHand(workshop(TWO_KINDS, M1=BARE), jobs=[])
    shop.process("M1", (shop.bring("A", "M1"), 0, 200))
    shop.wait(300)
    assert shop.fouls() == []
    shop.bring("A", "M1")
    assert shop.fouls() == ["overfull_buffer"]


CHECKED = {"P": [{"M1": 10}, {"machines": {"M2": 10}, "rework": 1, "scrap": "S1"}, {"M1": 10}]}


@pytest.mark.parametrize("policy", POLICIES)
def test_the_routing_says_where_scrap_and_rework_go(policy):
    failures = {"failures": {"M2": {"scrap": "20%", "rework": "30%"}}}
    scene = workshop_scene(*"P" * 10, products=CHECKED, simulation=failures, policy=policy)
    ends, summary = scene.finish(), scene.world.summary()
    for job, end in ends.items():
        *failed, last = [line.get("result") for line in scene.events("operation", job=job, station="M2")]
        assert set(failed) <= {"rework"} and scene.job(job).reworks == len(failed)
        assert route(scene, job) == ["M1", "M2"] * (len(failed) + 1) + (["S1"] if last else ["M1", "OUT"])
        assert end == ("cancelled" if last else "finished")
    assert summary.reworks > 0 and summary.jobs_scrapped == scene.shop.stations["S1"].occupied > 0


def test_rework_that_the_routing_does_not_know_goes_to_a_person():
    scene = workshop_scene("A", products=TWO_KINDS)
    scene.until_stage("a", "working")
    scene.tell(StationReported("M1", output=(Part("a", 0, result=Result.REWORK),)))
    assert "its routing has no way back" in scene.job("a").held
    scene.wait(300)
    scene.tell(ResolveLoad("a", Whereabouts.AT_STATION))
    assert scene.finish() == {"a": "finished"}


@pytest.fixture
def real_bench(monkeypatch):
    world = runner.World
    monkeypatch.setattr(runner, "World", lambda *given, **named: world(*given, **named, external=["M1"]))


@pytest.mark.usefixtures("real_bench")
def test_an_overflow_store_makes_room_at_a_bench():
    products = {"P": {"sink": "S1", "operations": [{"M1": 60}, {"M2": 2000}]}}
    options = {"M1": {"manual": True}, "M2": BARE, "S1": {"overflow": True}}
    scene = workshop_scene(*"PPPP", products=products, policy="fifo", **options)
    for job in "abc":
        scene.until(lambda job=job: scene.job(job).stage == "working")
        scene.wait(200)
        assert scene.tell(ReportWork("M1", job, 0)) is None
    assert route(scene, "b") == ["M1", "S1"]
    scene.until(lambda: scene.job("d").stage == "working" and not scene.shop.stations["M1"].output)
    scene.tell(ReportWork("M1", "d", 0))
    scene.wait(5000)
    assert set(scene.finish().values()) == {"finished"}


@pytest.mark.usefixtures("real_bench")
@pytest.mark.parametrize("buffers", [BARE, {}])
def test_a_bench_needs_no_link(buffers):
    products = {"P": [{"machines": {"M1": 60}, "rework": 1}]}
    scene = workshop_scene("P", "P", products=products, link=True, M1={"manual": True, **buffers})
    scene.until(lambda: scene.job("a").stage == "working")
    assert "is not on M1" in scene.tell(ReportWork("M1", "b", 0)).reason
    assert scene.tell(ReportWork("M1", "a", 0, 0, Result.REWORK)) is None
    assert "may be reported already" in scene.tell(ReportWork("M1", "a", 0, 0, Result.REWORK)).reason
    scene.runner.crash(5)
    scene.wait(10)
    for _ in range(2):
        scene.until(lambda: scene.shop.stations["M1"].working and not scene.shop.stations["M1"].output)
        job = scene.shop.stations["M1"].working
        assert scene.tell(ReportWork("M1", job.id, 0, job.reworks)) is None
    assert scene.finish() == {"a": "finished", "b": "finished"} and route(scene, "a") == ["M1", "OUT"]


def test_times_vary_by_seed_and_the_controller_learns_their_mean():
    simulation = {"time_variation": "30%", "time_factors": {"M1": 1.5}}
    products = {"P": [{"M1": 100}, {"M2": 100}]}
    scene = workshop_scene(*"P" * 26, products=products, simulation=simulation, M1=ROOMY, M2=ROOMY)
    scene.finish()
    times = [end - start for _, start, end in operations(scene)]
    assert fmean(times) == pytest.approx(150, rel=0.15) and stdev(times) == pytest.approx(45, rel=0.4)
    assert scene.shop.stations["M1"].pace == pytest.approx(fmean(times) / 100)
    assert scene.shop.stations["M2"].pace == 1


def test_flow_sends_less_to_a_machine_that_is_slower_than_its_file_says():
    plant = workshop({"P": [{"M1": 100, "M2": 110}]}, {"arrivals_per_hour": 6, "time_factors": {"M1": 3}})
    shares = simulate(plant, hours=9, warmup=5, traffic=False).utilisation_by_machine
    assert shares["M1"] / 300 < shares["M2"] / 110 / 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"M1": {"batch": 2, "reports_jobs": False}}, "cannot be told which jobs to start"),
        ({"M1": {"setup": {"A": 5}}}, "names no family to change to"),
        ({"M1": {"setup": {"A": {"A": 5}}}}, "need no set-up between them"),
        ({"IN": {"batch": 2}}, "a source has no 'batch'"),
        ({"products": {"P": [{"M1": 5, "family": "F"}]}}, "write the operation as {machines:"),
        ({"products": {"P": [{"machines": {"M1": 5}, "rework": 2}]}}, "name an operation from 1 to 1"),
        ({"products": {"P": [{"machines": {"M1": 5}, "scrap": "M2"}]}}, "unknown sink or store 'M2'"),
        ({"simulation": {"failures": {"M1": {"rework": 1}}}}, "would come back for ever"),
    ],
)
def test_a_bad_machine_or_operation_is_explained(changes, message):
    with pytest.raises(InputError) as error:
        workshop(**changes)
    assert message in error.value.message


@pytest.mark.parametrize(("seed", "policy"), [(1, "random"), (2, "flow"), (3, "random"), (4, "flow")])
def test_every_job_ends_in_a_shop_with_a_little_of_everything(seed, policy):
    assert trial(seed, policy, WatchedFaultyRunner).problems == []


@pytest.mark.parametrize(
    ("machine", "seconds", "own"),
    [({"batch": 4}, 1200, False), ({"setup": 300}, 300, False), ({"setup": 300}, 300, True)],
)
def test_flow_lets_jobs_in_by_the_family_that_a_later_machine_needs(machine, seconds, own):
    steps = {name: [{"M2": 200}, {"machines": {"M1": seconds}, "family": name}] for name in "ABC"}
    names = Random(1).choices("ABC", k=36)
    jobs = [Arrival.between("IN", "OUT", steps[name]) if own else Arrival(name) for name in names]
    summary = simulate(workshop({} if own else steps, M1=machine), jobs=jobs, traffic=False)
    assert summary.jobs_finished == 36 and summary.jobs_per_hour > 9  # the limit is 12, and blind it is 7


def test_flow_finishes_a_list_sooner_by_grouping_it():
    data = setup_shop(0)
    data["simulation"]["arrivals_per_hour"] *= 20
    blind, grouped = (
        simulate(parse_plant(data), jobs=120, policy=Flow(group_work=each), traffic=False)
        for each in (False, True)
    )
    assert grouped.jobs_finished == 120 and grouped.hours < blind.hours / 1.2
