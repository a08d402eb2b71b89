"""Tag maps, and what is made of a PLC's values."""

import pytest

from adapters.files.plant_loader import parse_plant
from adapters.plc.connection import DoesNotFit, TagError
from adapters.plc.modbus import decode, encode
from adapters.plc.tag_map import Register
from adapters.plc.translation import interpret, offers, report, ticket
from controller.commands import Process, Work
from controller.errors import InputError
from tests.support.plc import ModbusMachine, OpcUaMachine, documented_shop


@pytest.mark.parametrize(
    ("tag", "value", "words"),
    [
        (Register("holding", 0, "int32", 2), 0x12345678, [0x1234, 0x5678]),
        (Register("holding", 0, "uint32", 2, low_word_first=True), 0x12345678, [0x5678, 0x1234]),
        (Register("holding", 0, "float32", 2), 1.5, [0x3FC0, 0]),
        (Register("holding", 0, "text", 3, low_word_first=True), "Aé", [0x41C3, 0xA900, 0]),
    ],
)
def test_registers(tag, value, words):
    assert encode(tag, value) == words
    assert decode(tag, words) == value


@pytest.mark.parametrize("value", ["007", "J1", "0", "٣", 32768, "40000"])
def test_a_number_tag_refuses_what_would_not_read_back(value):
    with pytest.raises(DoesNotFit):
        encode(Register("holding", 0, "int16"), value)


def test_places_may_be_text_numbers_or_arrays():
    assert interpret("input_jobs", [["A \0", "", None], 0, 17]) == ["A", "17"]


@pytest.mark.parametrize(
    ("role", "value"),
    [
        ("input_count", -1),
        ("input_count", 65535),
        ("input_count", float("nan")),
        ("up", "yes"),
        ("machine_job", "\x1b"),
    ],
)
def test_nonsense_is_not_passed_on(role, value):
    with pytest.raises(TagError, match=role):
        interpret(role, [value])


def test_a_job_in_two_places_is_not_passed_on():
    with pytest.raises(TagError, match="two places"):
        report("SAW", {"input_jobs": ["1"], "machine_job": "1", "output_jobs": []}, None)


@pytest.mark.parametrize(
    ("reading", "job"),
    [
        ({"started_ticket": 0, "machine_busy": False}, "a"),
        ({"started_ticket": ticket("a", 0), "machine_busy": True}, "b"),
        ({"started_ticket": ticket("a", 0), "machine_busy": False}, "b"),  # the list lags behind
        ({"started_ticket": ticket("earlier", 0), "machine_busy": False}, "a"),
        ({"started_ticket": 0, "machine_busy": True}, "b"),
        ({"started_ticket": ticket("b", 2), "machine_busy": True}, None),
        ({"input_jobs": ["b", "a"]}, "b"),
        ({"input_jobs": ["stranger", "a"]}, None),
    ],
)
def test_which_operation_is_offered(reading, job):
    tag_map = parse_plant(documented_shop(ModbusMachine())).plc["SAW"]
    work = Process("SAW", 1, (Work("a", "BRACKET", 0, 1), Work("b", "SPACER", 2, 1)))
    assert offers(tag_map, reading, work)[0].details.get("next_job") == job


@pytest.mark.parametrize(("plc", "reports_jobs"), [(ModbusMachine, False), (OpcUaMachine, True)])
def test_tags_decide_the_stations_settings(plc, reports_jobs):
    saw = parse_plant(documented_shop(plc())).plant.stations["SAW"]
    assert (saw.handshake, saw.reports_jobs, saw.requeue) == (True, reports_jobs, False)


@pytest.mark.parametrize(
    ("settings", "tags", "message"),
    [
        ({"url": "127.0.0.1"}, {}, "modbus://HOST:502"),
        ({"url": "modbus://127.0.0.1:99999"}, {}, "not a PLC's address"),
        ({"url": "opc.tcp://127.0.0.1"}, {}, "not an OPC UA node id"),
        ({"user": "me"}, {}, "unknown key 'user'"),
        ({"poll": 60}, {}, "out of range"),
        ({"product_numbers": {"BRACKET": 1}}, {}, "'SPACER' is made here"),
        ({}, {"hartbeat": "holding 50"}, "did you mean 'heartbeat'"),
        ({}, {"heartbeat": None}, "'heartbeat' is missing"),
        ({}, {"pick_permit": None}, "'pick_permit' is missing"),
        ({}, {"up": 40001}, "not a Modbus tag"),
        ({}, {"next_ticket": "holding 50 uint16"}, "int32 or uint32"),
        ({}, {"next_ticket": "input 50"}, "cannot write"),
        ({}, {"next_product": "holding 15"}, "overlaps stations.SAW.plc.tags.pick_request"),
        ({}, {"next_ticket": "holding 65535"}, "out of range"),
        ({}, {"machine_job": "holding 50"}, "keep one kind"),
    ],
)
def test_mistakes_in_a_map(settings, tags, message):
    shop = documented_shop(ModbusMachine(), **settings)
    section = shop["stations"]["SAW"]["plc"]
    section["tags"] = {role: tag for role, tag in {**section["tags"], **tags}.items() if tag}
    with pytest.raises(InputError) as caught:
        parse_plant(shop)
    assert message in str(caught.value)
