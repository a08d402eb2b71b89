"""A user's policy can read all that it ever could, and can change nothing."""

import pickle
import re
from copy import deepcopy

import pytest

from controller.policies import views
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
