import csv
import io
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest
from prometheus_client.parser import text_string_to_metric_families

from adapters.web.backend import Unavailable
from controller.events import JobSubmitted
from controller.state.job import Stage
from tests.support.web import SteppedShop, client_of


@pytest.fixture
def shop():
    return SteppedShop(speed=10.0)


@pytest.fixture
async def api(shop):
    async with client_of(shop) as client:
        client.base_url = client.base_url.join("/api/v1/")
        yield client


async def read(api, path, **params):
    return (await api.get(path, params=params)).raise_for_status().json()


async def post(api, path, **body):
    return (await api.post(path, json=body or None)).raise_for_status().json()


def reaches(shop, job, stage):
    shop.advance_until(lambda: shop.shop.jobs.get(job).stage is stage)


async def metrics(api):
    families = text_string_to_metric_families((await api.get(api.base_url.join("/metrics"))).text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


async def test_a_job_is_made_once_however_often_it_is_submitted(shop, api):
    due = datetime.fromtimestamp(shop.to_wall(0), UTC) + timedelta(hours=1)
    job = {"id": "A", "product": "J1", "priority": 2, "due": due.isoformat()}
    first, again = await api.post("jobs", json=job), await api.post("jobs", json=job)
    assert (first.status_code, again.status_code) == (201, 200)
    assert shop.shop.jobs.get("A").due == pytest.approx(36_000, abs=0.1)  # an hour at ten times the speed
    assert abs(datetime.fromisoformat(first.json()["due"]) - due) < timedelta(seconds=0.01)
    assert (await api.post("jobs", json=job | {"product": "J2"})).status_code == 409
    reaches(shop, "A", Stage.FINISHED)
    assert (await post(api, "jobs", **job))["stage"] == "finished"
    assert shop.world.finished == (await read(api, "status"))["jobs_finished"] == 1

    listed = [*({"id": name, "product": "J1"} for name in "ABB"), {"id": "C", "product": "X"}]
    receipts = await post(api, "job-lists", jobs=listed)
    assert [each["outcome"] for each in receipts] == ["known", "accepted", "known", "rejected"]
    assert "J1, J2, J3, J4" in receipts[-1]["reason"]


async def test_bad_input_names_the_field_and_changes_nothing(shop, api):
    cases = {
        '{"product": "J1"}': "id: Field required",
        '{"id": " A", "product": "J1"}': "no space at either end",
        '{"id": "\\ud800", "product": "J1"}': "id: ",
        '{"id": "A", "product": "J9"}': "'J9' is not one of J1",
        '{"id": "A", "product": "J1", "prio": 1}': "prio: Extra inputs",
        '{"id": "A", "product": "J1", "priority": NaN}': "priority: ",
        '{"id": "A", "product": "J1", "due": "2027-01-01T10:00"}': "timezone",
        '{"id": "A", "product": "J1", "due": 3600}': "date and time with its zone",
        '{"id": "A", "product": "J1", "due": "0001-01-01T00:00+14:00"}': "years 2000 to 2199",
        '{"id": "A",': "not JSON",
    }
    for body, words in cases.items():
        response = await api.post("jobs", content=body, headers={"Content-Type": "application/json"})
        assert response.status_code == 422, body
        assert words in response.json()["detail"]
    assert not shop.journal
    for path in ("jobs/X/cancel", "vehicles/X/pause", "stations/X/in-service"):
        assert (await api.post(path)).status_code == 404
    assert (await api.post("lanes/close", json={"start": "N0_0", "end": "N8_0"})).status_code == 404


async def test_closing_an_aisle_is_forecast_and_raises_an_alarm(shop, api):
    lane = {"start": "N0_40", "end": "N0_44", "aisle": True}
    told = (await api.get("lanes/forecast", params=lane)).json()
    assert {"M1", "M2"} <= set(told["stations"]) and ["N0_40", "N0_44"] in told["lanes"]
    assert len(told["lanes"]) > 1 and not shop.journal
    assert (await api.get("lanes/forecast", params={"start": "N0_0", "end": "N8_0"})).status_code == 404

    done = (await api.post("lanes/close", json=lane)).json()
    assert (done["lanes"], done["warnings"]) == (told["lanes"], told["warnings"])
    assert len((await api.get("lanes/closed")).json()) == len(told["lanes"])
    shop.advance(2)
    cut_off = [
        each["subject"] for each in (await api.get("alarms")).json() if each["code"] == "station_cut_off"
    ]
    assert sorted(cut_off) == sorted(told["stations"])

    await api.post("lanes/open", json=lane)
    shop.advance(2)
    assert (await api.get("lanes/closed")).json() == [] == (await api.get("alarms")).json()


async def test_a_change_that_cannot_be_stored_is_not_acknowledged(shop, api):
    async def full(event):
        raise Unavailable("the disk is full")

    shop.submit = full
    response = await api.post("jobs", json={"id": "A", "product": "J1"})
    assert (response.status_code, response.json()) == (503, {"detail": "the disk is full"})


async def test_any_name_can_be_read_changed_and_exported_as_text(api):
    names = ["PO/7/cancel", "a b?c#d%2F", "=1+1", "@SUM(A1)", "<b>é</b>", '工单,"一"']
    await post(api, "fleet/pause")
    for name in names:
        path = f"jobs/{quote(name, safe='')}"
        await post(api, "jobs", id=name, product="J1")
        assert (await post(api, f"{path}/priority", priority=-5))["priority"] == -5
        assert (await read(api, path))["id"] == name
    assert (await api.post("jobs", json={"id": "<b>e\u0301</b>", "product": "J1"})).status_code == 200
    rows = list(csv.DictReader(io.StringIO((await api.get("jobs.csv")).content.decode("utf-8-sig"))))
    assert [row["job"] for row in rows] == [f"'{name}" if name[0] in "=@" else name for name in names]
    assert {row["priority"] for row in rows} == {"-5"}


async def test_jobs_are_listed_in_turn_with_paging_and_search(shop, api):
    await post(api, "fleet/pause")
    for number in range(1200):
        await shop.submit(JobSubmitted(f"N{number}", f"J{number % 2 + 1}"))
    await post(api, "jobs/N900/priority", priority=1)
    for name in ("N1", "N2", "N2"):
        assert (await post(api, f"jobs/{name}/cancel"))["stage"] == "cancelled"
        shop.advance(1)

    async def page(**params):
        answer = await read(api, "jobs", **params)
        return answer["total"], [job["id"] for job in answer["jobs"]]

    assert await page(limit=3) == (1200, ["N900", "N0", "N3"])
    assert await page(offset=1197) == (1200, ["N1199", "N2", "N1"])
    assert await page(group="ended") == (2, ["N2", "N1"])
    assert await page(search="n119", offset=9) == (11, ["N1198", "N1199"])
    assert await page(search="j2", group="waiting", limit=0) == (599, [])
    assert (await metrics(api))["shopfleet_jobs_ended_total", "J1", "cancelled"] == 1


async def test_the_chain_leads_from_a_job_to_what_really_holds_it_up(shop, api):
    await post(api, "jobs", id="A", product="J1")
    reaches(shop, "A", Stage.CARRIED)
    vehicle = (await read(api, "jobs/A"))["vehicle"]
    shop.world.vehicles[vehicle].emergency_stop()
    shop.advance(5)
    assert (await read(api, "jobs/A"))["waits_for"] == [
        {"kind": "vehicle", "name": vehicle, "reason": "has an emergency stop"}
    ]
    [alarm] = await read(api, "alarms")
    assert (alarm["subject"], alarm["subject_kind"], alarm["age_seconds"]) == (vehicle, "vehicle", 5)
    assert "release the emergency stop" in alarm["next_step"]
    assert (await read(api, f"vehicles/{vehicle}"))["activity"] == "fault"


async def test_vehicles_and_machines_out_of_service_get_no_work(shop, api):
    for number in range(2, 7):
        assert (await post(api, f"vehicles/AGV{number}/out-of-service"))["activity"] == "out_of_service"
    for machine in ("M1", "M3", "M5", "M7"):
        await post(api, f"stations/{machine}/out-of-service")
    assert "M1 is out of service" in (await post(api, "jobs", id="A", product="J1"))["reason"]
    await post(api, "stations/M3/in-service")
    reaches(shop, "A", Stage.CARRIED)
    assert (await read(api, "vehicles/AGV1"))["job"] == "A"
    assert (await read(api, "stations/M3"))["inbound"] == ["A"]


async def test_the_load_of_a_removed_vehicle_is_resolved(shop, api):
    await post(api, "jobs", id="A", product="J1")
    reaches(shop, "A", Stage.CARRIED)
    vehicle = shop.shop.jobs.get("A").vehicle
    assert (await api.post(f"vehicles/{vehicle}/remove")).status_code == 409
    shop.world.vehicles[vehicle].break_down()
    shop.advance(5)
    assert (await post(api, f"vehicles/{vehicle}/remove"))["activity"] == "removed"
    assert [(each["code"], each["subject_kind"]) for each in await read(api, "alarms")] == [
        ("job_held", "job")
    ]
    assert (await post(api, "jobs/A/resolve", found="gone"))["stage"] == "lost"
    assert await read(api, "alarms") == []


async def test_a_missing_part_is_written_off(shop, api):
    await post(api, "jobs", id="A", product="J1")
    reaches(shop, "A", Stage.WORKING)
    await post(api, "fleet/pause")
    reaches(shop, "A", Stage.READY)
    machine = shop.shop.jobs.get("A").station
    shop.world.machines[machine].remove_part("A")
    shop.advance(30)
    station = await read(api, f"stations/{machine}")
    assert (station["activity"], station["missing"]) == ("mismatch", ["A"])
    assert (await post(api, f"stations/{machine}/resolve"))["activity"] == "idle"
    assert (await read(api, "jobs/A"))["stage"] == "lost"


async def test_figures_and_metrics_agree_with_the_virtual_plants_own_count(shop, api):
    for number in range(4):
        await post(api, "jobs", id=str(number), product=f"J{number + 1}")
    shop.advance_until(lambda: shop.world.finished == 4)
    shop.counters.received["state"] += 3
    shop.counters.reacted(0.002)
    truth, figures = shop.world.summary().to_dict(), (await read(api, "status"))["figures"]
    for name in ("jobs_per_hour", "machine_utilisation"):
        assert figures[name] == pytest.approx(truth[name], abs=0.01)
    assert figures["vehicle_utilisation"] == pytest.approx(truth["vehicle_utilisation"], abs=0.02)
    lead = sum(job.since for job in shop.shop.jobs.ended.values())
    assert figures["lead_seconds"] == pytest.approx(lead / 4, abs=0.01)
    values = await metrics(api)
    assert values["shopfleet_lead_time_seconds_sum",] == pytest.approx(lead)
    assert values["shopfleet_jobs_ended_total", "J3", "finished"] == 1
    assert values["shopfleet_messages_received_total", "state"] == 3
    assert [values["shopfleet_reaction_seconds_bucket", bound] for bound in ("0.001", "0.0025", "+Inf")] == [
        0,
        1,
        1,
    ]
    assert (values["shopfleet_vehicles", "idle"], values["shopfleet_alarms", "broker_lost"]) == (6, 0)


async def test_the_demo_buttons_act_on_the_virtual_plant(shop, api):
    machine = (await post(api, "demo/break-machine"))["name"]
    await post(api, "demo/stop-vehicle", name="AGV3")
    assert {alarm["subject"] for alarm in await read(api, "alarms")} == {machine, "AGV3"}
    assert [(await post(api, "demo/rush-job"))["name"] for _ in range(2)] == ["RUSH-1", "RUSH-2"]
    assert (await api.post("demo/break-machine", json={"name": "IN"})).status_code == 404
    shop.advance(301)
    assert await read(api, "alarms") == []


async def test_a_real_plant_has_no_demo_routes(shop):
    shop.demo = None
    async with client_of(shop) as client:
        assert (await client.post("/api/v1/demo/break-machine")).status_code == 404
