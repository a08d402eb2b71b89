"""An operator's own orders to one vehicle, from the request to the virtual floor."""

import math
from dataclasses import replace

import pytest

from controller.commands import Ask
from controller.events import VehicleDescribed
from tests.support.small_shop import small_shop
from tests.support.web import OPERATOR, TOKENS, SteppedShop, bearer, client_of

BATTERY = {"battery": {"drive_time": 4000, "charge_time": 1000}}


@pytest.fixture
def shop():
    plant_file = small_shop(vehicle=BATTERY, simulation={"start_charge": 90})
    return SteppedShop(replace(plant_file, control=replace(plant_file.control, battery_top_up=50)))


@pytest.fixture
async def api(shop, tmp_path):
    (tmp_path / "tokens").write_text(TOKENS)
    async with client_of(shop, token_file=tmp_path / "tokens") as client:
        client.base_url = client.base_url.join("/api/v1/")
        client.headers.update(bearer(OPERATOR))
        yield client


async def tell(api, verb, **body):
    return (await api.post(f"vehicles/V2/{verb}", json=body or None)).raise_for_status().json()


async def read(api, path="vehicles/V2"):
    return (await api.get(path)).raise_for_status().json()


def asked_of(shop):
    asked = []
    shop.observe(lambda _, commands, __: asked.extend(each for each in commands if isinstance(each, Ask)))
    return asked


async def test_a_vehicle_waits_where_it_is_sent_until_it_is_sent_back_to_work(api, shop):
    await api.post("vehicles/V1/out-of-service")
    assert (await tell(api, "send", node="M1"))["sent_to"] == "M1"
    await api.post("jobs", json={"id": "a", "product": "MOVE"})
    shop.advance(120)
    vehicle = await read(api)
    assert (vehicle["node"], vehicle["job"], vehicle["activity"]) == ("M1", None, "sent")
    assert vehicle["reason"] == "sent to M1 by an operator; waits to be sent back to work"
    assert (await tell(api, "back-to-work"))["sent_to"] is None
    shop.advance_until(lambda: shop.shop.jobs.get("a").stage == "finished", most=300)
    news = (await api.get("events", params={"follow": False})).text
    assert "V2 sent to M1 by shift-lead" in news and "V2 sent back to work by shift-lead" in news


@pytest.mark.parametrize("body", [{}, {"charger": "P1"}])
async def test_a_vehicle_is_sent_to_charge(api, shop, body):
    shop.advance(100)
    assert (await read(api))["charge"] <= 90 and (await tell(api, "charge", **body))["has_battery"]
    shop.advance_until(lambda: shop.shop.vehicles["V2"].charge > 94, most=400)
    assert (await read(api))["node"] == "P1"


@pytest.mark.parametrize(("theta", "sent"), [(1, 1), (1.5 * math.pi, -0.5 * math.pi)])
async def test_a_lost_vehicle_is_told_its_position(api, shop, theta, sent):
    asked = asked_of(shop)
    shop.world.vehicles["V2"].lose_position()
    shop.advance(60)
    assert [alarm["code"] for alarm in await read(api, "alarms")] == ["vehicle_off_track"]
    await tell(api, "position", node="P2", theta=theta)
    shop.advance(5)
    assert await read(api, "alarms") == []
    assert [each.parameters["theta"] for each in asked if each.parameters] == [pytest.approx(sent)]


async def test_an_action_reaches_the_vehicle_with_its_parameters(api, shop):
    asked = asked_of(shop)
    parameters = {"times": 3, "tune": "größe", "loud": False, "notes": [1.5, {"rest": None}]}
    assert "beep" in (await tell(api, "action", action="beep", parameters=parameters))["instant_actions"]
    shop.advance(60)
    assert [(each.vehicle, each.parameters) for each in asked if each.name == "beep"] == [("V2", parameters)]
    assert await read(api, "alarms") == []


async def test_an_action_is_named_as_the_factsheet_spells_it(api, shop):
    asked, name = asked_of(shop), "o\u0308ffnen"
    await shop.submit(VehicleDescribed("V2", instant_actions=(name,)))
    await tell(api, "action", action=(await read(api))["instant_actions"][0])
    assert asked[0].name == name


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("V9/send", {"node": "A"}, 404, "no vehicle 'V9'"),
        ("V2/send", {"node": "Z"}, 404, "no node Z"),
        ("V2/charge", {"charger": "A"}, 404, "no charger A"),
        ("V2/position", {"node": "Z"}, 404, "no node Z"),
        ("V2/action", {"action": "fly"}, 409, "beep"),
    ],
)
async def test_what_cannot_be_done_is_refused_with_the_reason(api, path, body, status, words):
    answer = await api.post(f"vehicles/{path}", json=body)
    assert answer.status_code == status and words in answer.json()["detail"]


def beep(parameters):
    return "action", f'{{"action": "beep", "parameters": {parameters}}}'


BAD_VALUES = [
    ("send", "{}", "node: Field required"),
    ("send", '{"node": null}', "node: Input should be a valid string"),
    ("charge", '{"node": "P1"}', "node: Extra inputs"),
    ("position", '{"node": "P2", "theta": 90}', "radians"),
    ("position", '{"node": "P2", "theta": NaN}', "radians"),
    ("position", '{"node": "P2", "theta": true}', "valid number"),
    ("action", '{"action": "\\udc80"}', "action: "),
    (*beep("[1]"), "valid dictionary"),
    (*beep('{"a": null}'), "'a' is null"),
    (*beep('{"": 1}'), "a name must have"),
    (*beep('{"a": [1e999]}'), "finite"),
    (*beep('{"a": 99999999999999999999}'), "64 bits"),
    (*beep('{"a": {"\\udc80": 1}}'), "Unicode"),
    (*beep('{"a": ' + "[" * 9 + "]" * 9 + "}"), "nested at most 8 deep"),
    (*beep('{"a": "' + "x" * 4096 + '"}'), "the limit is 4,096"),
    (*beep(str(dict.fromkeys(map(str, range(33)), 1)).replace("'", '"')), "32"),
]


async def test_a_bad_value_never_reaches_the_core(api, shop):
    api.headers["Content-Type"] = "application/json"
    for verb, body, words in BAD_VALUES:
        answer = await api.post(f"vehicles/V2/{verb}", content=body)
        assert answer.status_code == 422 and words in answer.json()["detail"], body
    assert shop.journal == []
