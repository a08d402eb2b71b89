"""A user's policy can read all that it ever could, and can change nothing."""

import gc
import pickle
import re
import weakref
from copy import copy, deepcopy
from dataclasses import asdict, fields, replace

import pytest

from controller.policies import read_only, views
from controller.policies.base import Move
from controller.policies.baselines import Nearest
from controller.policies.registry import BUILT_IN, make_policy
from controller.settings import Settings
from tests.support import command_streams
from tests.support.chaos import chaotic_run
from tests.support.needs import ROOT
from tests.support.scenes import Scene

# All that the first release showed to a policy.
RELEASED = {
    "job": """id product number submitted station priority due stage since arrived step destination vehicle
        has_place listed cancelled leaving held next_step""",
    "station": """spec input working output inbound blocked up in_service in_touch mismatch other_parts
        missing differs_since revision echoed sent_at heard_at freshness requests permits name jobs occupied
        being_fetched remaining_capacity trusted available work_ends_at""",
    "vehicle": """spec job report trouble in_service paused removed standby charger must_charge
        charge_stop_due idle_since drain fallen driven charge_attempts dead_charger
        goal goal_is_firm no_way cut_off
        no_way_since retry_at park_at reconsider_at action failures permit_from permit_asked_at stray_load
        load_differs_since order questions resetting resets located off_track too_close_to stalled refusal
        rest_until ahead start_offset online heard_at freshness prompted_at moved_at held_by_us pause_asked
        pause_asked_at max_nodes min_order_interval ordered_at name charge""",
}


class Outsider:
    """Decides as another policy does, after doing something of its own."""

    def __init__(self, policy=None, first=None):
        self.policy, self.first, self.shop = policy or Nearest(), first, None

    def decide(self, shop):
        self.shop = shop
        if self.first:
            self.first(shop)
        return self.policy.decide(shop)


def each(things, change):
    for thing in list(things):
        change(thing)


def wreck(value, seen):
    """Empty every list and mapping that public names lead to, and overwrite every field."""
    if isinstance(value, str | int | float | type | None) or callable(value) or id(value) in seen:
        return
    seen[id(value)] = value
    if hasattr(value, "values") or isinstance(value, list | tuple):
        each(value.values() if hasattr(value, "values") else value, lambda inner: wreck(inner, seen))
        if hasattr(value, "clear"):
            value.clear()
    elif type(value).__module__.startswith("controller") and len(seen) < 2000:
        for name in {*dir(value), *" ".join(RELEASED.values()).split()}:
            try:
                if not name.startswith("_") and not callable(inner := getattr(value, name)):
                    wreck(inner, seen)
                    setattr(value, name, None)
            except (AttributeError, KeyError, TypeError):
                pass


@pytest.mark.parametrize(
    ("change", "alarmed"),
    [
        (lambda shop: each(shop.stations.values(), lambda s: s.output and s.output.pop()), False),
        (lambda shop: each(shop.stations.values(), lambda s: s.inbound.clear()), False),
        (lambda shop: each(shop.ready(), lambda job: job.product.operations[-1].clear()), False),
        (lambda shop: shop.plant.layout.edges.clear(), False),
        (lambda shop: each(shop.in_shop.values(), lambda job: setattr(job, "step", 7)), True),
        (lambda shop: each(shop.vehicles.values(), lambda v: setattr(v, "job", None)), True),
        (lambda shop: each(shop.vehicles.values(), lambda v: setattr(v, "trouble", "x")), True),
        (lambda shop: shop.in_shop.clear(), True),
        (lambda shop: shop.stations.clear(), True),
        (lambda shop: shop.now > 60 and wreck(shop, {}), True),
    ],
)
def test_a_policy_that_changes_what_it_is_shown_harms_only_itself(change, alarmed):
    scene = Scene("TWO", "TWO", "AGAIN", policy=Outsider(first=change))
    assert set(scene.finish().values()) == {"finished"} and len(scene.events("operation")) == 6
    assert {alarm.code for alarm in scene.runner.alarms} == ({"policy_failed"} if alarmed else set())


@pytest.fixture(scope="module")
def busy():
    policy = Outsider()
    scene = Scene("ONE", "ONE", "MOVE", policy=policy)
    scene.until(lambda: scene.job("a").stage == "working" and scene.job("c").stage == "carried")
    return scene, policy.shop


def test_all_that_the_first_release_showed_can_be_read(busy):
    scene, shop = busy
    job, station = shop.job("c"), shop.stations["M1"]
    vehicle = shop.vehicles[job.vehicle]
    for kind, thing in {"job": job, "station": station, "vehicle": vehicle}.items():
        assert [name for name in RELEASED[kind].split() if not hasattr(thing, name)] == []
    assert vehicle.job is job is shop.in_shop["c"] and job in shop.stations["OUT"].inbound
    assert station.output + station.jobs[:1] == [station.working] and station.spec.kind == "machine"
    assert (vehicle.goal, vehicle.trouble, vehicle.online, vehicle.paused) == ("OUT", None, True, False)
    assert vehicle.report == scene.shop.vehicles[vehicle.name].report
    assert shop.flows.options(station.working.product, 0, "IN") == ("M1",)
    assert shop.flows.carriers("ONE", "IN", "M1") == ["cart"]
    assert shop.submitted.most_common() == [("ONE", 2), ("MOVE", 1)]
    assert shop.roadmaps["cart"].travel_time("A", "D") == 12


def test_trouble_reads_as_text():
    policy = Outsider()
    scene = Scene("ONE", policy=policy)
    scene.world.vehicles["V2"].emergency_stop()
    scene.wait(1)
    assert policy.shop.vehicles["V2"].trouble == "has an emergency stop"


@pytest.mark.parametrize("view", [views.JobView, views.StationView, views.VehicleView])
def test_the_manual_lists_the_fields_of_each_view(view):
    label = view.__name__.removesuffix("View").lower()
    row = re.search(rf"^\| A {label} \|(.*)", (ROOT / "docs" / "policies.md").read_text(), re.MULTILINE)[1]
    assert set(re.findall(r"`(\w+)", row)) == {name for name in vars(view) if not name.startswith("_")}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_policy_decides_the_same_through_the_views(name):
    runs = (name, Outsider(make_policy(name, Settings())))
    own, outside = (chaotic_run(1, policy=policy, jobs=6, mishaps=8) for policy in runs)
    assert command_streams.digest(own) == command_streams.digest(outside)


def test_views_survive_a_checkpoint(busy):
    for copied in (pickle.loads(pickle.dumps(busy[1])), deepcopy(busy[1])):
        assert copied.job("a") is copied.stations["M1"].working
        assert copied.refusal(copied.job("a"), "OUT") == "job a is working, not ready to move"


def test_a_generator_sees_its_own_move():
    seen = []

    class Mover:
        def decide(self, shop):
            for job in shop.waiting("IN", 1) if shop.idle_vehicles() else ():
                yield Move(job.id, "OUT", shop.idle_vehicles()[0].name)
                seen.append((job.destination, shop.vehicles[job.vehicle].job is job))

    assert Scene("MOVE", policy=Mover()).finish() == {"a": "finished"} and seen == [("OUT", True)]


def test_the_jobs_in_the_shop_read_as_a_dict(busy):
    jobs = busy[1].in_shop
    same = {name: busy[1].job(name) for name in busy[0].shop.jobs.in_shop}
    assert isinstance(jobs, dict) and len(same) > 1 and jobs == same and same == jobs
    assert (jobs != same, jobs != {}, repr(jobs)) == (False, True, repr(same))
    for part in (lambda d: d, lambda d: d.keys(), lambda d: d.values(), lambda d: d.items()):
        assert list(reversed(part(jobs))) == list(reversed(part(same)))
    assert jobs | {"z": 1} == {"z": 1} | jobs == {**jobs, "z": 1} == {**same, "z": 1}
    for own in (jobs.copy(), copy(jobs), dict(jobs)):
        assert own.pop("a") is jobs["a"]
    for change in (lambda: jobs.pop("a"), lambda: jobs.update(z=1), jobs.popitem):
        with pytest.raises(TypeError, match="read-only"):
            change()


def test_what_a_policy_keeps_stays_up_to_date():
    kept, seen = [], []

    def look(shop):
        kept.extend([] if kept else [shop.submitted, shop.in_shop.values()])
        seen.append((kept[0]["MOVE"], len(kept[1])))

    scene = Scene("MOVE", policy=Outsider(first=look))
    scene.finish()
    scene.world.intake.submit("MOVE", "later")
    scene.wait(5)
    assert (1, 1) in seen and seen[-1][0] == 2


def test_flows_take_a_product_by_keyword(busy):
    flows, product = busy[1].flows, busy[1].plant.products["ONE"]
    assert flows.options(product=product, step=0, origin="IN") == ("M1",)
    assert flows.options(routing=flows.routings["ONE"], step=1, origin="M1") == ("OUT",)
    assert flows.carriers(product="ONE", origin="IN", destination="M1") == ["cart"]


@pytest.mark.parametrize("copier", [copy, deepcopy])
def test_a_copy_has_every_field_and_may_be_changed(busy, copier):
    shop = busy[1]
    job = shop.job("c")
    views = {"job": job, "station": shop.stations["M1"], "vehicle": shop.vehicles[job.vehicle]}
    copies = {kind: copier(view) for kind, view in views.items()}
    for kind, own in copies.items():
        assert [name for name in RELEASED[kind].split() if not hasattr(own, name)] == []
    assert shop.free_at(copies["vehicle"]) == shop.free_at(views["vehicle"])
    assert shop.refusal(copies["job"], "OUT", copies["vehicle"]) == shop.refusal(job, "OUT")
    copies["job"].priority, copies["station"].working, copies["vehicle"].job = 9, None, None
    assert copies["station"].occupied == views["station"].occupied - 1
    assert job.priority == 0 and views["vehicle"].job is job


def test_a_deep_copy_hangs_together_and_leaves_the_core_behind(busy):
    shop = busy[1]
    stations, vehicles, jobs = own = deepcopy((shop.stations, shop.vehicles, shop.in_shop))
    assert stations["M1"].working is jobs["a"] and vehicles[jobs["c"].vehicle].job is jobs["c"]
    assert jobs["a"].routing is shop.job("a").routing and jobs["a"].work_time("M1") > 0
    assert stations["M1"].work_ends_at(0) == shop.stations["M1"].work_ends_at(0)
    assert b"ReadOnly" not in pickle.dumps(own) and b"controller.state.shop" not in pickle.dumps(own)


def test_a_job_and_a_station_work_as_dataclasses(busy):
    shop = busy[1]
    job = shop.job("a")
    assert [field.name for field in fields(job)] == RELEASED["job"].split()[:-1]
    assert asdict(job)["product"]["name"] == "ONE"
    afresh = replace(replace(job, step=0, stage="waiting"), station="IN")
    assert (shop.options(job), shop.options(afresh)) == (("OUT",), ("M1",))
    assert not replace(shop.stations["M1"], up=False).available and shop.stations["M1"].available


def test_a_report_and_an_order_are_the_same_until_there_is_a_new_one():
    policy = Outsider()
    scene = Scene("MOVE", policy=policy)
    scene.until(lambda: scene.job("a").stage == "carried")
    vehicle = policy.shop.vehicles[scene.job("a").vehicle]
    link = scene.shop.vehicles[vehicle.name].link
    scene.until(lambda: link.order)
    report, order, passed = vehicle.report, vehicle.order, link.order.passed
    assert vehicle.report is report and vehicle.order == order
    scene.until(lambda: link.order.passed > passed)
    assert vehicle.report is not report and vehicle.order is order and order.passed == link.order.passed
    order.passed = 99
    assert link.order.passed != 99


def test_an_ended_job_keeps_its_view_for_as_long_as_the_policy_does(monkeypatch):
    monkeypatch.setattr(read_only, "_FEWEST_VIEWS_KEPT", 0)
    policy = Outsider()
    scene = Scene("MOVE", "MOVE", policy=policy)
    scene.finish()
    shop = policy.shop
    held, dropped = shop.job("a"), weakref.ref(shop.job("b"))
    for number in range(10):
        scene.world.intake.submit("MOVE", f"later{number}")
    scene.wait(1)
    shop.waiting("IN", 10), shop.waiting("IN", 10)
    gc.collect()
    restored, its_held = pickle.loads(pickle.dumps((shop, held)))
    assert dropped() is None and shop.job("a") is held and restored.job("a") is its_held
