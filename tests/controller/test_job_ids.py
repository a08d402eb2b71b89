import json

import pytest
import yaml
from pydantic import ValidationError

from adapters.files.plant_loader import parse_plant
from adapters.mqtt.protocol import decode_submit
from adapters.web.schemas import NewJob
from controller.commands import Refusal, Refused
from controller.core import Controller
from controller.errors import InputError
from controller.events import JobSubmitted, Started
from controller.policies.registry import make_policy
from shopfleet.examples import locate

UUID = "550e8400-e29b-41d4-a716-446655440000"
GROWS = "\u0958" * 150  # normalising makes two characters of each
COUNTING = ("heartbeat", "machine_busy", "input_count", "output_count", "started_ticket", "next_ticket")


def modbus(next_job):
    tags = {role: f"holding {2 * place}" for place, role in enumerate(COUNTING)}
    return {"url": "modbus://127.0.0.1", "tags": {**tags, "next_job": f"holding 20 {next_job}"}}


def opcua(**more):
    return {"url": "opc.tcp://127.0.0.1", "tags": {r: f"ns=2;s={r}" for r in (*COUNTING, "next_job")}, **more}


def refusal(job, plc=None, product="BRACKET"):
    shop = yaml.safe_load(locate("tiny-shop").read_text())
    shop["products"]["MILLED"] = {"operations": [{"MILL": 5}]}
    if plc:
        shop["stations"]["SAW"]["plc"] = plc
    file = parse_plant(shop)
    core = Controller(file.plant, file.control, make_policy("fifo", file.control))
    core.handle(Started(), 0)
    return next((c for c in core.handle(JobSubmitted(job, product), 0) if isinstance(c, Refused)), None)


@pytest.mark.parametrize("job", [" a", "a\u00a0", "..", "a\x85b", GROWS], ids=ascii)
def test_what_http_refuses_is_refused_over_mqtt_too(job):
    with pytest.raises(ValidationError):
        NewJob(id=job, product="P")
    sent = decode_submit(json.dumps({"version": 1, "job": job, "product": "BRACKET"}).encode())
    assert refusal(sent.job).kind is Refusal.INVALID


def test_an_id_is_measured_once_it_is_normalised():
    job = "e\u0301" * 200
    sent = decode_submit(json.dumps({"version": 1, "job": job, "product": "BRACKET"}).encode())
    assert NewJob(id=job, product="P").id == sent.job == "é" * 200
    assert refusal(sent.job) is None


@pytest.mark.parametrize(
    ("plc", "fits", "too_much"),
    [
        (modbus(""), "x" * 20, UUID),
        (modbus("text 6"), "工件", "工件1"),
        (modbus("int16"), "32767", "32768"),
        (modbus("uint32"), "7", "007"),
        (opcua(), UUID, "a\u200bb"),
        (opcua(job_ids="text 8"), "12345678", "123456789"),
        (opcua(job_ids="int32"), "17", "A-17"),
    ],
)
def test_an_id_must_fit_each_plc_on_its_route(plc, fits, too_much):
    assert refusal(fits, plc) is None
    assert "does not fit the PLC of SAW" in refusal(too_much, plc).reason
    assert refusal(too_much, plc, "MILLED") is None


def test_a_wrong_limit_is_named():
    with pytest.raises(InputError, match=r"job_ids.*text 20"):
        refusal("a", opcua(job_ids="long"))
