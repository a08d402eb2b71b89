import json
import pickle

import pytest

from adapters.files.plant_loader import load_plant
from controller.events import SetPriority
from controller.model.roadmap import roadmaps
from controller.operating import reasons
from controller.policies.flow import price_updates
from controller.policies.flow.policy import FAIRNESS_DISTANCE
from controller.policies.flow.prices import find_prices
from controller.policies.limit import find_limit
from shopfleet.examples import locate
from simulator.intake import Arrival
from tests.support.policy_shops import Traced, route, row_shop

HOUR = 3600
# Each machine is good at one product and poor at the other.
CROSSED = {"A": route({"M1": 200, "M2": 500}), "B": route({"M1": 500, "M2": 200})}
CHEAP_AND_DEAR = {"CHEAP": route({"M1": 30}), "DEAR": route({"M2": 400}), "MOVE": route()}


def batch(products, **fields):
    return [Arrival(product, id=f"{product}{n}", **fields) for n, product in enumerate(products)]


def why(run, job):
    shop = run.controller.shop
    return reasons.of_job(shop, shop.jobs.open[job]).text


def test_the_reference_shop_runs_near_its_limit_and_in_turn():
    file = load_plant(locate("reference-shop"))
    run = Traced(file, jobs=batch(["J1", "J2", "J3", "J4"] * 110), warmup=4 * HOUR)
    assert run.run(28 * HOUR).jobs_per_hour > 0.94 * find_limit(file.plant).jobs_per_hour
    assert 0 < run.displacement("IN") <= FAIRNESS_DISTANCE


def test_one_vehicle_wastes_little_driving():
    file = load_plant(locate("reference-shop"))
    file = type(file)(file.plant.with_first_vehicles(1))
    run = Traced(file, jobs=batch(["J1", "J2", "J3", "J4"] * 50), warmup=5 * HOUR)
    assert run.run(15 * HOUR).jobs_per_hour > 0.85 * find_limit(file.plant).jobs_per_hour


def test_prices_single_out_the_bottleneck_and_are_plain_json():
    plant = row_shop({"A": route({"M1": 100}, {"M2": 300})}).plant
    prices = find_prices(plant, roadmaps(plant), {"A": 1}, (), {"cart": 2})
    assert prices["machines"]["M2"] == 1
    assert max(prices["machines"]["M1"], prices["fleets"]["cart"]) < 0.05
    assert json.loads(json.dumps(prices, allow_nan=False)) == prices


def test_a_busy_shop_gives_each_machine_the_work_it_is_good_at():
    run = Traced(row_shop(CROSSED), jobs=batch("AB" * 30))
    run.run()
    poor = [e for e in run.events_of("operation") if e["end"] - e["start"] > 201]
    assert len(poor) <= 3


def test_prices_follow_the_mix_and_the_machines_that_are_up(monkeypatch):
    asked = []
    monkeypatch.setattr(
        price_updates, "find_prices", lambda *given: asked.append(given) or find_prices(*given)
    )
    run = Traced(row_shop(CROSSED), jobs=batch("A" * 60 + "B" * 100))
    run.at(HOUR, lambda: run.world.stations["M1"].break_down(600))
    assert run.run().jobs_finished == 160
    shares = [mix["B"] for *_, mix, _, _ in asked]
    assert min(shares) < 0.2 and shares[-1] > 0.7
    assert ("M1",) in [down for *_, down, _ in asked]
    assert len(asked) < 25


def test_it_goes_on_when_the_solver_fails(monkeypatch):
    monkeypatch.setattr(price_updates, "find_prices", lambda *given: 1 / 0)
    assert Traced(row_shop(CROSSED), jobs=batch("AB" * 8)).run().jobs_finished == 16


@pytest.mark.parametrize("distance", [None, 0, 3])
def test_cheap_products_are_not_favoured(distance):
    settings = {} if distance is None else {"flow": {"fairness_distance": distance}}
    products = {"CHEAP": route({"M1": 30}), "DEAR": route({"M1": 10}, {"M2": 400})}
    shop = row_shop(products, vehicles=3, control={"policy_settings": settings})
    run = Traced(shop, jobs=batch(["DEAR", "DEAR", "CHEAP", "CHEAP"] * 15))
    assert run.run().jobs_finished == 60
    assert run.displacement("IN") <= (FAIRNESS_DISTANCE if distance is None else distance)


def test_sources_that_feed_the_same_machine_keep_one_order():
    products = {
        "CHEAP": route({"M1": 20, "M2": 20}, source="IN", sink="OUT"),
        "DEAR": route({"M2": 400}, source="DOCK", sink="OUT"),
    }
    run = Traced(
        row_shop(products, stations={"DOCK": {"kind": "source"}}), jobs=batch(["DEAR", "CHEAP"] * 25)
    )
    run.run()
    assert run.displacement("IN", "DOCK") <= FAIRNESS_DISTANCE


def test_a_separate_line_is_not_held_up_by_an_overloaded_one():
    products = {"DEAR": route({"M1": 900}, source="IN", sink="OUT"), "MOVE": route(source="DOCK", sink="OUT")}
    run = Traced(row_shop(products, stations={"DOCK": {"kind": "source"}}), jobs=batch(["DEAR", "MOVE"] * 30))
    assert run.run(HOUR).finished_by_product["MOVE"] == 30


def test_jobs_for_a_machine_that_is_down_do_not_hold_up_the_rest():
    run = Traced(row_shop(CHEAP_AND_DEAR), jobs=batch(["DEAR"] * 15 + ["CHEAP"] * 15, at=10))
    run.at(1, lambda: run.world.stations["M2"].break_down(HOUR))
    assert run.run(HOUR - 1).finished_by_product["CHEAP"] == 15
    assert "M2" in why(run, "DEAR0")
    assert run.run().jobs_finished == 30


@pytest.mark.parametrize("urgent", [{"priority": 1}, {"due": 1.5 * HOUR}])
def test_an_urgent_job_passes_the_queue(urgent):
    shop = row_shop({"A": route({"M1": 200}, {"M2": 200})})
    run = Traced(shop, jobs=[*batch("A" * 50), Arrival("A", HOUR / 2, "rush", **urgent)])
    run.run()
    assert run.left_at("rush") < 1.5 * HOUR < run.left_at("A30")


def test_a_priority_raised_later_takes_effect():
    run = Traced(row_shop({"A": route({"M1": 200})}), jobs=batch("A" * 40))
    run.at(1000, SetPriority("A39", 5))
    run.run()
    assert run.left_at("A39") < run.left_at("A15")


def test_a_distant_due_date_buys_nothing():
    run = Traced(
        row_shop({"A": route({"M1": 200})}), jobs=[*batch("A" * 30), Arrival("A", 0, "easy", due=99 * HOUR)]
    )
    run.run()
    assert run.order_of("pick", "IN")[-1] == "easy"


def test_late_jobs_cannot_starve_one_without_a_due_date():
    late = [Arrival("A", id=f"late{n}", due=0) for n in range(100)]
    run = Traced(row_shop({"A": route({"M1": 60})}), jobs=[*late[:5], Arrival("A", id="plain"), *late[5:]])
    run.run()
    assert run.order_of("pick", "IN").index("plain") <= 5 + 6 * FAIRNESS_DISTANCE


def test_a_job_that_is_held_back_says_why():
    run = Traced(row_shop({"A": route({"M1": 900}, {"M2": 2000})}, buffers=8), jobs=batch("A" * 40))
    run.run(3 * HOUR)
    waiting = [
        why(run, job.id)
        for job in run.controller.shop.jobs.open.values()
        if job.stage in ("waiting", "ready")
    ]
    assert len(waiting) > 15
    assert not [text for text in waiting if "not chosen" in text]


def test_a_vehicle_is_there_when_an_operation_ends():
    shop = row_shop({"A": route({"M1": 100}), "B": route({"M2": 100})}, vehicles=1)
    run = Traced(shop, jobs=batch("AB"))
    run.run()
    first = run.events_of("operation")[0]
    assert run.events_of("pick", first["station"])[0]["t"] - first["end"] < 5


REVISITS = {
    "A": route({"M1": 40, "M2": 60}, {"M2": 30}, {"M2": 20, "M1": 50}),
    "B": route({"M2": 50}, {"M1": 30}),
}
PLANTS = {
    "one-place buffers": lambda: row_shop(REVISITS, buffers=1, vehicles=3),
    "one vehicle": lambda: row_shop(REVISITS, buffers=1, vehicles=1),
    "plain transport": lambda: row_shop({"A": route(), "B": route()}, vehicles=4, handling=5),
    "count-only": lambda: row_shop(
        REVISITS, stations={name: {"reports_jobs": False} for name in ("M1", "M2")}
    ),
    "a small source": lambda: row_shop(REVISITS, stations={"IN": {"output_buffer": 2}}),
    "mixed fleet": lambda: row_shop(
        REVISITS, vehicles=["cart", "fork"], types={"cart": {"products": ["A"]}, "fork": {"products": ["B"]}}
    ),
}


@pytest.mark.parametrize("name", PLANTS)
def test_a_batch_is_drained_with_traffic_on_and_no_later_than_by_nearest(name):
    ends = {}
    for policy in ("flow", "nearest"):
        run = Traced(PLANTS[name](), policy=policy, traffic=True, jobs=batch("AAB" * 6))
        assert run.run().jobs_finished == 18
        ends[policy] = run.world.now
    assert ends["flow"] <= 1.1 * ends["nearest"]


def test_a_pickled_controller_decides_alike():
    runs = [Traced(row_shop(REVISITS), jobs=batch("AB" * 10)) for _ in range(2)]
    for run in runs:
        run.run(300)
    runs[1].controller = pickle.loads(pickle.dumps(runs[1].controller))
    for run in runs:
        run.run()
    assert runs[0].trace == runs[1].trace
