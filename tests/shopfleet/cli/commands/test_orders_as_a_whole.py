"""Orders and their due times from the command line, against the real server."""

import json
import random
from datetime import datetime

import httpx
import pytest

from adapters.files.plant_loader import load_plant
from controller.events import JobSubmitted, SetPaused
from controller.jobs.revision import counts
from controller.planning.from_plant import PlannedJob
from shopfleet.cli.batch_options import first_jobs
from shopfleet.daemon.first_jobs import FirstJobs
from shopfleet.daemon.recipe import Recipe
from tests.support.order_files import SAVED

MY_SHOP = SAVED / "my-shop.yaml"


@pytest.fixture
def plant_file():
    return load_plant(MY_SHOP)


def parts(shop, order):
    return [job for job in shop.shop.jobs.orders.get(order, {}).values() if counts(job)]


def terms(shop, order):
    def due(job):
        return job.due and datetime.fromtimestamp(round(shop.to_wall(job.due)))

    return [(job.priority, due(job)) for job in parts(shop, order)]


async def planned(run, orders):
    status, output = await run(
        "plan", MY_SHOP, "--orders", SAVED / orders, "--json", "--iterations", "200000"
    )
    assert status == 0, output
    return json.JSONDecoder().raw_decode(output)[0]


async def test_a_revised_list_is_reported_and_applied_only_on_request(shop, run):
    assert (await run("submit", SAVED / "revised-1.csv"))[0] == 0
    before = [(0, None)], [(0, datetime(2027, 3, 31, 14))] * 2
    for flags in ((), ("--dry-run", "--update")):
        output = (await run("submit", SAVED / "revised-2.csv", *flags))[1]
        assert "quantity of PLATE from 1 to 2" in output
        assert "priority from 0 to 9, due from 2027-03-31 14:00 to 2027-03-01 08:00" in output
        assert (terms(shop, "R-1"), terms(shop, "R-2")) == before
    for _ in range(2):
        assert (await run("submit", SAVED / "revised-2.csv", "--update"))[0] == 0
        assert terms(shop, "R-1") == [(0, None)] * 2
        assert terms(shop, "R-2") == [(9, datetime(2027, 3, 1, 8))] * 2


async def test_an_order_is_changed_and_cancelled_in_one_step_and_its_list_does_not_revive_it(shop, run):
    await run("submit", SAVED / "revised-1.csv")
    await run("change", "R-2", "--quantity", "3", "--priority", "4", "--due", "1.4.2027 6:00")
    assert terms(shop, "R-2") == [(4, datetime(2027, 4, 1, 6))] * 3
    assert "Order R-2: waiting, 0 of 3 finished, priority 4" in (await run("status", "R-2"))[1]
    assert await run("cancel", "R-2") == (0, "R-2 is cancelled (3 parts).\n")
    assert "it was cancelled, and stays so" in (await run("submit", SAVED / "revised-1.csv", "--update"))[1]
    assert parts(shop, "R-2") == []


async def test_however_a_list_is_revised_in_production_it_makes_no_more_than_it_asks_for(shop, run, tmp_path):
    await shop.submit(SetPaused(None, False))
    rng, path = random.Random(1), tmp_path / "list.csv"
    for turn in range(12):
        finished = sum(job.stage == "finished" for job in parts(shop, "A"))
        rows = [(rng.randint(0, 4), rng.randint(0, 2)) for _ in range(rng.randint(1, 2))]
        text = "".join(f"{line},A,PLATE,{count},{priority}\n" for line, (count, priority) in enumerate(rows))
        path.write_text("line,order,product,qty,priority\n" + text)
        assert (await run("submit", path, "--update"))[0] == 0
        assert len(parts(shop, "A")) == max(finished, sum(count for count, _ in rows)), turn
        shop.advance(rng.uniform(0, 400))
    shop.advance_until(lambda: not shop.shop.jobs.open)
    # A part that is cancelled in its last machine still comes out whole.
    too_late = [job for job in shop.shop.jobs.orders["A"].values() if job.cancelled and job.step >= 2]
    assert shop.world.floor.finished - len(too_late) == len(parts(shop, "A")) > 0
    assert shop.world.referee.violations == []


async def test_lateness_shows_before_the_due_time_has_passed(shop, run, tmp_path):
    (tmp_path / "list.csv").write_text("order,product,qty,due\nTIGHT,PLATE,1,4min\nEASY,PLATE,1,4h\n")
    await run("submit", tmp_path / "list.csv")
    await shop.submit(SetPaused(None, False))
    shop.advance(15)
    output = (await run("status"))[1]
    assert "Order TIGHT is expected to be late" in output
    assert "EASY is" not in output
    assert "LATE" in (await run("status", "TIGHT"))[1]
    async with httpx.AsyncClient(base_url=shop.url, trust_env=False) as client:
        assert "shopfleet_jobs_expected_late 1" in (await client.get("/metrics")).text
        shop.advance_until(lambda: not shop.shop.jobs.open)
        assert (await client.get("/api/v1/status")).json()["jobs_late"] == 1


async def test_a_due_date_does_not_drift_between_planning_and_running(shop, run, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(await planned(run, "due-drift.csv")))
    shop.advance(36_000)
    await first_jobs(Recipe.read(MY_SHOP), None, tmp_path / "plan.json")[1].submit(shop)
    assert terms(shop, "D1") == [(0, datetime(2027, 3, 31, 14))]


async def test_a_plan_makes_no_job_late_for_nothing(run, tmp_path):
    plan = await planned(run, "late.csv")
    assert [job["id"] for job in plan["jobs"] if job["due"] and job["end"] > job["due"]] == []
    (tmp_path / "undated.csv").write_text("product,quantity\nPLATE,7\n")
    assert plan["makespan"] == (await planned(run, tmp_path / "undated.csv"))["makespan"]


async def test_a_list_without_quantities_leaves_an_orders_quantity_alone(shop, run, tmp_path):
    await run("submit", SAVED / "revised-1.csv")
    (tmp_path / "urgent.csv").write_text("order,product,priority\nR-2,PLATE,7\nR-3,PLATE,1\n")
    assert (await run("submit", tmp_path / "urgent.csv", "--update"))[0] == 0
    assert terms(shop, "R-2") == [(7, datetime(2027, 3, 31, 14))] * 2
    assert terms(shop, "R-3") == [(1, None)]


async def test_a_plans_jobs_that_came_one_by_one_are_gathered_into_its_orders(shop):
    jobs = [PlannedJob(name, "PLATE", 0, None, None, name[0]) for name in ("A-1", "A-2", "B")]
    for job in jobs:
        await shop.submit(JobSubmitted(job.id, job.product))
    await FirstJobs(planned=jobs).gather_plan(shop)
    assert [[job.id for job in parts(shop, order)] for order in "AB"] == [["A-1", "A-2"], ["B"]]


async def send(run, path, text, *flags):
    path.write_text(text)
    status, output = await run("submit", path, *flags)
    assert status == 0, output
    return output


async def test_a_closed_row_makes_nothing_and_only_a_cancelled_one_cancels(shop, run, tmp_path):
    path, head = tmp_path / "list.csv", "order,product,qty,priority,status\n"
    await send(run, path, head + "A,PLATE,2,1,open\nB,PLATE,2,1,open\nC,PLATE,2,1,open")
    closed = head + "A,PLATE,0,5,done\nB,PLATE,9,5,on hold\nC,PLATE,2,5,cancelled\nD,PLATE,2,5,done"
    output = await send(run, path, closed)
    assert "C differs: quantity of PLATE from 2 to 0" in output and "D is not placed" in output
    assert "B is unchanged: a row that is done or on hold stops nothing, and 2 of its parts" in output
    assert [len(parts(shop, order)) for order in "ABCD"] == [2, 2, 2, 0]
    await send(run, path, closed, "--update")
    assert [terms(shop, order) for order in "ABCD"] == [[(1, None)] * 2, [(1, None)] * 2, [], []]


@pytest.mark.parametrize("order", ["A", ""])
async def test_rows_that_are_closed_and_opened_again_make_no_part_twice(shop, run, tmp_path, order):
    for statuses, made in (("hold open", 2), ("hold open", 2), ("open open", 5), ("done open", 5)):
        first, second = statuses.split()
        text = f"order,product,qty,status\n{order},PLATE,3,{first}\n{order},PLATE,2,{second}"
        await send(run, tmp_path / "list.csv", text, "--update")
        assert (len(shop.shop.jobs.open), len(shop.shop.jobs.ended)) == (made, 0)
