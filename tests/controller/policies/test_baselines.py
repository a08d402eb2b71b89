import pytest

from simulator.intake import Arrival
from tests.support.policy_shops import Traced, route, row_shop


@pytest.mark.parametrize(("policy", "vehicle"), [("fifo", "V1"), ("nearest", "V3")])
def test_who_gets_the_move(policy, vehicle):
    products = {"FAR": route(source="DOCK", sink="OUT"), "NEAR": route(source="IN", sink="OUT")}
    shop = row_shop(products, vehicles=3, stations={"DOCK": {"kind": "source"}})
    run = Traced(shop, policy=policy, jobs=[Arrival("FAR", 1)])
    run.run()
    assert run.events_of("pick")[0]["vehicle"] == vehicle


@pytest.mark.parametrize("policy", ["fifo", "nearest"])
def test_the_machine_that_would_finish_first_is_taken_queue_included(policy):
    run = Traced(row_shop({"A": route({"M1": 1000, "M2": 2500})}), policy=policy, jobs=[Arrival("A")] * 3)
    run.run()
    assert [drop["station"] for drop in run.events_of("drop", "M1", "M2")] == ["M1", "M1", "M2"]
    assert sorted(run.order_of("pick", "IN")[:2]) == run.order_of("arrive")[:2]


def test_a_cap_holds_jobs_at_the_source():
    shop = row_shop({"A": route({"M1": 100})}, control={"policy_settings": {"nearest": {"max_in_shop": 1}}})
    run = Traced(shop, policy="nearest", jobs=[Arrival("A")] * 4)
    assert run.run().work_in_progress <= 1
    assert run.world.finished == 4
