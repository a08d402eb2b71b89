"""Requests made up from the OpenAPI document, valid and not, get no 500 and only documented answers."""

import asyncio
import os
from collections import Counter

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from adapters.web.settings import Limits
from tests.support.web import SteppedShop, client_of

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "8"))
CHECKS = [not_a_server_error, status_code_conformance, response_schema_conformance]


def aim(case, real):
    """Made-up names all end at 404, so some cases get the plant's own."""
    if "events" in case.path:
        case.query = {**(case.query or {}), "follow": "false"}
    if not real:
        return
    for name in case.path_parameters or ():
        case.path_parameters[name] = "M1" if "stations" in case.path else "AGV1" if name == "name" else "3"
    if isinstance(case.body, dict):
        own = {"product": "J1", "start": "N0_0", "end": "N4_0", "node": "N4_0", "action": "beep"}
        case.body |= {key: value for key, value in own.items() if key in case.body}
    if case.path.endswith("/jobs") and case.method.upper() == "POST":
        case.body = {"id": "made-up", "product": "J1"}


def fuzz(operation, statuses):
    modes = (
        [GenerationMode.POSITIVE, GenerationMode.NEGATIVE] if operation.body else [GenerationMode.POSITIVE]
    )

    @settings(
        max_examples=EXAMPLES,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes]), st.booleans())
    def send(case, real):
        aim(case, real)
        statuses[case.call_and_validate(checks=CHECKS).status_code] += 1

    send()


async def test_generated_requests(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the libraries keep caches in the working directory
    shop, statuses = SteppedShop(jobs=None), Counter()
    shop.advance(1800)
    async with client_of(shop, limits=Limits(request_burst=10**6)) as client:
        url = str(client.base_url.join("/api/v1/openapi.json"))
        schema = await asyncio.to_thread(schemathesis.openapi.from_url, url)
        for operation in schema.get_all_operations():
            await asyncio.to_thread(fuzz, operation.ok(), statuses)
            shop.advance(30)
    print(dict(statuses))
    assert statuses.keys() >= {200, 201, 404, 409, 422}
