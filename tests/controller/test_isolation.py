"""One broken thing stops only the products that need it."""

import pytest

from benchmarks import isolation
from controller import events
from controller.planning.from_plant import PlannedJob, plant_batch
from controller.policies.baselines import Nearest
from controller.state.reach import ASK_AGAIN
from shopfleet.planning import follow_plan, plan
from simulator.runner import Runner
from tests.support import command_streams
from tests.support.corners import POLICIES, Corner, plant

CLOSE_M2 = events.SetLaneClosed("a2", "M2", True)
# On closed-spur, A needs M1 and then M2, and B needs only M1.
BREAK_M2 = {
    "closed": lambda scene: scene.tell(CLOSE_M2),
    "down": lambda scene: scene.world.stations["M2"].break_down(),
    "silent": lambda scene: scene.world.stations["M2"].fall_silent(last_will=True),
    "out of service": lambda scene: scene.tell(events.SetStationService("M2", False)),
    "dead vehicle": lambda scene: scene.world.vehicles["V2"].move_by_hand("M2"),
}
ONE_PLACE = {"M1": {"output_buffer": 1}}
TWINS = {"A": {"operations": [{"M1": 60, "M2": 600}]}}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("fault", BREAK_M2)
def test_a_job_whose_way_out_is_blocked_stays_out_of_a_shared_machine(fault, policy):
    scene = Corner("closed-spur", policy)
    BREAK_M2[fault](scene)
    blocked, others = scene.submit(*"A" * 300), scene.submit(*"BBBB")
    scene.until(lambda: scene.finished(others) == 4, within=1500)
    assert {scene.job(job).stage for job in blocked} == {"waiting"}
    why = scene.why(blocked[0])
    assert "way out is blocked" in why.text and why.waits_for == ("station", "M2")


def test_blocked_jobs_go_on_once_the_way_is_open():
    scene = Corner("closed-spur")
    scene.tell(CLOSE_M2)
    scene.submit(*"ABAB")
    scene.wait(1000)
    assert scene.alarm("station_cut_off") == "M2 is cut off by lane a2 to M2"
    scene.tell(events.SetLaneClosed("a2", "M2", False))
    assert scene.alarms == []
    assert set(scene.finish().values()) == {"finished"}


@pytest.mark.parametrize("policy", POLICIES)
def test_a_blocked_job_may_start_on_a_machine_that_nobody_else_needs(policy):
    scene = Corner("closed-spur", policy, products={"B": {"operations": []}})
    scene.tell(CLOSE_M2)
    (job,) = scene.submit("A")
    scene.until_stage(job, "ready")


def test_a_vehicle_on_its_way_to_fetch_a_job_that_becomes_blocked_is_freed():
    scene = Corner("closed-spur")
    (job,) = scene.submit("A")
    assert scene.job(job).vehicle is not None
    scene.tell(CLOSE_M2)
    assert scene.job(job).vehicle is None


@pytest.mark.parametrize("fault", BREAK_M2)
def test_a_plan_goes_on_without_its_blocked_jobs(fault):
    file = plant("closed-spur")
    jobs = [PlannedJob(f"{name}{n}", name) for n, name in enumerate("ABABAB")]
    policy, arrivals = follow_plan(plan(plant_batch(file.plant, jobs), iterations=2000), file.plant)
    runner = Runner(file, policy=policy, jobs=arrivals)
    runner.at(2, lambda: BREAK_M2[fault](runner))
    assert runner.run(900).finished_by_product == {"A": 0, "B": 3}


def test_blocked_jobs_do_not_use_up_a_cap():
    scene = Corner("closed-spur", Nearest(max_in_shop=1), products={"B": {"operations": []}})
    scene.tell(CLOSE_M2)
    (blocked,) = scene.submit("A")
    scene.until_stage(blocked, "ready")
    others = scene.submit("B", "B")
    scene.until(lambda: scene.finished(others) == 2, within=280)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_full_sink_holds_up_only_its_own_product(policy):
    summary = Runner(plant("full-sink"), policy=policy, jobs=80).run(3 * 3600)
    assert summary.finished_by_product["A"] == 2
    assert summary.finished_by_product["B"] == 80 - 2 - summary.jobs_waiting > 30
    assert [alarm.text for alarm in summary.alarms] == ["OUT_A is full, and nothing is taken out of it"]


def test_no_more_jobs_pass_a_shared_machine_than_a_neglected_sink_has_room_for():
    scene = Corner(
        "closed-spur",
        "nearest",
        stations={**ONE_PLACE, "SMALL": {"kind": "sink", "drop": "b5", "input_buffer": 2}},
        products={"A": {"operations": [{"M1": 60}], "sink": "SMALL"}, "B": {"sink": "OUT"}},
    )
    scene.world.sinks["SMALL"].stop_emptying()
    scene.submit("A")
    scene.wait(400)
    blocked, others = scene.submit(*"AAAA"), scene.submit(*"BBB")
    scene.until(lambda: scene.finished(others) == 3)
    assert [scene.job(job).stage for job in blocked] == ["finished", "waiting", "waiting", "waiting"]
    scene.world.sinks["SMALL"].resume_emptying()


def test_parts_that_clog_a_shared_machine_are_named_with_the_way_out():
    scene = Corner("closed-spur", stations=ONE_PLACE)
    (inside,) = scene.submit("A")
    scene.until_stage(inside, "working")
    scene.world.stations["M2"].break_down()
    others = scene.submit("B", "B")
    scene.until(lambda: ("station_clogged", "M1") in scene.alarms, within=300)
    assert scene.alarm("station_clogged") == (
        f"M1 is clogged by job {inside}: M2 is down. This holds up B. "
        "Mend that, or cancel those jobs, which then go straight to their sink"
    )
    scene.tell(events.CancelJob(inside))
    scene.until(lambda: scene.finished(others) == 2)
    assert scene.alarms == [("station_down", "M2")]


def test_blocked_parts_that_fill_a_sources_buffer_are_named():
    scene = Corner("closed-spur", stations={"IN": {"output_buffer": 2}})
    scene.tell(CLOSE_M2)
    scene.submit(*"AAB")
    scene.until(lambda: ("station_clogged", "IN") in scene.alarms, within=300)
    assert "jobs 1 and 2" in scene.alarm("station_clogged")


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("station", ["IN1", "OUT1"])
def test_a_withheld_permit_does_not_take_the_fleet(station, policy):
    scene = Corner("permit", policy)
    scene.world.stations[station].withhold_permit()
    scene.submit("A")
    scene.until(lambda: any(code == "permit_withheld" for code, _ in scene.alarms))
    scene.submit(*"AAAA")
    others = scene.submit(*"BBBB")
    scene.until(lambda: scene.finished(others) == 4, within=600)
    assert sum(vehicle.job is not None for vehicle in scene.shop.vehicles.values()) == (station == "OUT1")
    assert station in scene.alarm("permit_withheld")
    scene.world.stations[station].grant_permits()
    scene.until(lambda: not scene.shop.jobs.open, within=600)
    assert set(scene.finish().values()) == {"finished"} and scene.alarms == []


def test_a_source_taken_out_of_service_frees_the_vehicles_that_wait_there():
    scene = Corner("permit")
    scene.world.stations["IN1"].withhold_permit()
    scene.submit(*"AAA")
    scene.until(lambda: any(vehicle.permit for vehicle in scene.shop.vehicles.values()))
    scene.tell(events.SetStationService("IN1", False))
    assert [vehicle.job for vehicle in scene.shop.vehicles.values()] == [None] * 3


def test_one_vehicle_goes_to_ask_again_for_a_pick_that_was_withheld():
    scene = Corner("permit")
    scene.world.stations["IN1"].withhold_permit()
    jobs = scene.submit(*"AAA")
    scene.wait(300)
    scene.until(lambda: any(scene.job(job).vehicle for job in jobs), within=ASK_AGAIN)
    assert sum(scene.job(job).vehicle is not None for job in jobs) == 1 and scene.world.now > ASK_AGAIN


@pytest.mark.parametrize("policy", POLICIES)
def test_a_load_goes_to_the_twin_of_a_machine_that_withholds_its_permit(policy):
    scene = Corner("closed-spur", policy, products=TWINS, stations={"M1": {"handshake": True}})
    scene.world.stations["M1"].withhold_permit()
    jobs = scene.submit("A")
    scene.until(lambda: scene.finished(jobs) == 1, within=1200)
    assert scene.drove("a1", "M1") and [e["station"] for e in scene.events("operation")] == ["M2"]


def test_a_vehicle_that_cannot_put_its_load_down_is_named():
    scene = Corner("permit", "nearest")
    scene.world.stations["OUT1"].withhold_permit()
    scene.submit("A", "A", "A", "B", "B")
    scene.until(lambda: sum(code == "vehicle_cannot_unload" for code, _ in scene.alarms) == 2, within=400)
    assert "OUT1 withholds its permit" in scene.shop.alarms.active["vehicle_cannot_unload", "V1"].text


@pytest.mark.parametrize("policy", POLICIES)
def test_the_whole_fleet_is_not_loaded_for_a_station_that_has_given_no_permit_yet(policy):
    scene = Corner("permit", policy)
    scene.world.stations["OUT1"].withhold_permit()
    scene.submit(*"AAAAA")
    scene.wait(400)
    others = scene.submit(*"BBBB")
    scene.until(lambda: scene.finished(others) == 4, within=600)
    scene.world.stations["OUT1"].grant_permits()
    assert set(scene.finish().values()) == {"finished"}


def with_a_second_source(policy):
    """A comes from the spur M2, and B from IN. Both need the one place in M1's input."""
    stations = {"M1": {"input_buffer": 1}, "SIDE": {"kind": "source", "pick": "M2"}}
    products = {"A": {"source": "SIDE", "operations": [{"M1": 60}]}, "B": {"source": "IN"}}
    scene = Corner("closed-spur", policy, stations=stations, products=products)
    (job,) = scene.submit("A")
    scene.until_stage(job, "carried")
    return scene, scene.job(job).vehicle


@pytest.mark.parametrize("policy", POLICIES)
def test_a_load_that_is_shut_in_leaves_its_place_to_others(policy):
    scene, vehicle = with_a_second_source(policy)
    scene.tell(events.SetPaused(vehicle, True))
    scene.wait(5)
    scene.tell(CLOSE_M2)
    scene.tell(events.SetPaused(vehicle, False))
    others = scene.submit(*"BBB")
    scene.until(lambda: scene.finished(others) == 3, within=700)
    assert scene.why(vehicle).text.startswith("no route to M1")
    scene.tell(events.SetLaneClosed("a2", "M2", False))
    assert set(scene.finish().values()) == {"finished"}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("stop", "mend"), [("break_down", "repair"), ("emergency_stop", "release_emergency_stop")]
)
def test_a_vehicle_that_stops_in_a_spur_gives_back_the_lane_ahead(stop, mend, policy):
    scene, vehicle = with_a_second_source(policy)
    scene.wait(0.01)
    getattr(scene.world.vehicles[vehicle], stop)()
    assert "a2" in scene.shop.traffic.routes[vehicle].released_nodes
    others = scene.submit(*"BBB")
    scene.until(lambda: scene.finished(others) == 3, within=900)
    getattr(scene.world.vehicles[vehicle], mend)()
    assert set(scene.finish().values()) == {"finished"}


@pytest.mark.parametrize("start_charge", ["50%", "82%"])
def test_the_charge_must_cover_the_way_round(start_charge):
    """At 82% it would neither top up nor count as low, though the way round takes more."""
    battery = {"battery": {"drive_time": "1h" if start_charge == "50%" else "27min"}}
    scene = Corner("detour", simulation={"start_charge": start_charge}, vehicle_types={"cart": battery})
    scene.tell(events.SetLaneClosed("A", "B", True))
    jobs = scene.submit(*["BOX"] * 5)
    scene.until(lambda: scene.finished(jobs) == 5, within=20_000)
    assert min(e["battery"] for e in scene.events("move")) >= 15


@pytest.mark.parametrize("stage", ["waiting", "carried"])
def test_a_vehicle_whose_way_grows_after_it_got_the_job_charges_first(stage):
    battery = {"battery": {"drive_time": "30min"}}
    scene = Corner("detour", simulation={"start_charge": "42%"}, vehicle_types={"cart": battery})
    (job,) = scene.submit("BOX")
    scene.until(lambda: scene.job(job).vehicle and scene.job(job).stage == stage, within=60)
    scene.tell(events.SetLaneClosed("A", "B", True))
    assert scene.finish() == {job: "finished"}
    scene.wait(1000)
    assert not scene.drove("A", "B") and scene.world.summary().violations == []
    assert min(e["battery"] for e in scene.events("move")) >= 7.5


def test_a_vehicle_does_not_set_off_for_a_charger_that_it_cannot_reach_on_its_charge():
    battery = {"battery": {"drive_time": "10min"}}
    scene = Corner("detour", simulation={"start_charge": "100%"}, vehicle_types={"cart": battery})
    (job,) = scene.submit("BOX")
    scene.until_stage(job, "finished")
    scene.tell(events.SetLaneClosed("A", "B", True))
    scene.world.vehicles["V1"].battery.level = 20
    scene.wait(1500)
    assert scene.why("V1").text == "low on charge, too low for the way round to a charger"
    scene.tell(events.SetLaneClosed("A", "B", False))
    scene.until(lambda: scene.why("V1").text == "charging at CH", within=120)
    assert scene.world.summary().violations == []


def test_a_way_round_that_no_battery_covers_is_given_as_the_reason():
    scene = Corner("detour", vehicle_types={"cart": {"battery": {"drive_time": "15min"}}})
    scene.tell(events.SetLaneClosed("A", "B", True))
    (job,) = scene.submit("BOX")
    scene.wait(3000)
    assert scene.why(job).text == "the way round from IN to OUT is too long for a full battery"


def test_a_charger_that_is_cut_off_has_an_alarm():
    scene = Corner("charger-zone")
    scene.tell(events.SetLaneClosed("j", "CH", True))
    scene.wait(1)
    assert scene.alarm("charger_cut_off") == "The charger at CH is cut off by lane j to CH"


@pytest.mark.parametrize("seed", [9, 27])
def test_a_counting_station_is_heard_while_a_job_for_it_is_picked_elsewhere(seed):
    runner = command_streams.run(f"calm/fifo/{seed}")
    assert runner.world.summary().violations == [] and runner.world.done


@pytest.mark.parametrize("policy", POLICIES)
def test_the_last_vehicle_of_one_part_of_a_one_way_floor_stays_there(policy):
    """With b3 to b2 closed, a vehicle can go from the west to the east, but not back."""
    east = {"EAST": {"kind": "source", "pick": "P2"}, "WEST": {"kind": "sink", "drop": "M2"}}
    products = {
        "A": {"source": "EAST", "sink": "OUT", "operations": []},
        "B": {"source": "IN", "sink": "WEST"},
    }
    scene = Corner("closed-spur", policy, stations=east, products=products, vehicles={"V2": {"start": "IN"}})
    scene.tell(events.SetLaneClosed("b3", "b2", True))
    first = scene.submit(*"AAAA")
    scene.until(lambda: scene.finished(first) == 4)
    others = scene.submit("B")
    scene.until(lambda: scene.finished(others) == 1, within=400)


@pytest.mark.parametrize("seed", range(10))
def test_on_random_plants_the_other_products_go_on(seed):
    assert isolation.trial(seed).problems == []
