import asyncio
import base64
import re
import socket

import pytest
import yaml

from adapters.files.plant_loader import parse_plant
from adapters.web.gate import RateLimit
from adapters.web.server import serve
from adapters.web.settings import Limits, WebSettings, parse_address
from adapters.web.tokens import Role, Tokens
from controller.errors import InputError
from shopfleet.examples import locate
from tests.support.web import OPERATOR, TOKENS, VIEWER, SteppedShop, bearer, client_of

OPEN = {"/", "/healthz", "/readyz", "/console/caller", "/console/main.js"}
UNLISTED = {*OPEN, "/metrics", "/console/feed", "/openapi.json", "/api/v1/openapi.json"}
BODIES = {
    "call_for_part": {"id": "called", "product": "BY_HAND"},
    "report_work": {"job": "called", "operation": 0},
    "count_loads": {"count": 1},
    "submit_job": {"id": "B", "product": "J1"},
    "submit_jobs": {"jobs": [{"id": "C", "product": "J1"}]},
    "submit_orders": {"orders": [{"id": "D", "lines": [{"product": "J1"}]}]},
    "submit_order_list": {"content": base64.b64encode(b"order,product\nE,J1").decode()},
    "change_order": {"priority": 3},
    "acknowledge_alarm": {"code": "station_down", "subject": "M2"},
    "set_priority": {"priority": 3},
    "resolve_load": {"found": "gone"},
    "send_vehicle": {"node": "N40_48"},
    "set_vehicle_position": {"node": "N40_48"},
    "send_instant_action": {"action": "beep"},
    "close_lane": {"start": "N40_48", "end": "N40_44"},
    "open_lane": {"start": "N40_48", "end": "N40_44"},
}
MAY_CONFLICT = {
    "charge_vehicle",
    "set_vehicle_position",
    "remove_vehicle",
    "resolve_mismatch",
    "resolve_load",
    "set_priority",
    "report_work",
}


@pytest.fixture
def token_file(tmp_path):
    path = tmp_path / "tokens"
    path.write_text(TOKENS)
    return path


async def status_of(client, method, path, token=None, **more):
    async with client.stream(method, path, headers=bearer(token), **more) as response:
        return response.status_code


async def test_every_route_with_no_token_a_wrong_one_a_viewers_and_an_operators(token_file):
    plant = yaml.safe_load(locate("reference-shop").read_text())
    docks = {key: plant["stations"]["M8"][key] for key in ("drop", "pick")}
    plant["stations"] |= {
        "BENCH": {"kind": "machine", "manual": True, **docks},
        "RACK": {"kind": "store", **docks},
    }
    plant["products"]["BY_HAND"] = {"operations": [{"BENCH": 60}]}
    shop = SteppedShop(parse_plant(plant | {"doors": {"A": {"lanes": [["N40_48", "N40_44"]]}}}))
    async with client_of(shop, token_file=token_file) as client:
        await client.post("/api/v1/jobs", json={"id": "A", "product": "J1"}, headers=bearer(OPERATOR))
        order = {"id": "O", "lines": [{"product": "J1"}]}
        await client.post("/api/v1/orders", json={"orders": [order]}, headers=bearer(OPERATOR))
        shop.break_machine("M2", 600)
        document = (await client.get("/api/v1/openapi.json", headers=bearer(VIEWER))).json()
        routes = [("get", path, "") for path in UNLISTED]
        for template, operations in document["paths"].items():
            name = "M1" if "stations" in template else "AGV1" if "vehicles" in template else "A"
            name = "BENCH" if "benches" in template else "RACK" if template.endswith("loads") else name
            path = re.sub(r"\{\w+\}", "O" if "orders" in template else name, template)
            path += "?start=N40_48&end=N40_44" if template.endswith("lanes/forecast") else ""
            routes += [(method, path, operation["operationId"]) for method, operation in operations.items()]
        assert len(routes) == 69
        for method, path, operation in routes:
            body, journalled = BODIES.get(operation), len(shop.journal)
            others = [
                await status_of(client, method, path, each, json=body) for each in (None, "x" * 24, VIEWER)
            ]
            expected = [200] * 3 if path in OPEN else [401, 401, 200 if method == "get" else 403]
            assert others == expected, path
            assert len(shop.journal) == journalled, path
            allowed = (200, 409) if operation in MAY_CONFLICT else (200, 201)
            assert await status_of(client, method, path, OPERATOR, json=body) in allowed, path
    assert len(shop.journal) == 36
    assert {event.by for event in shop.journal} == {"shift-lead"}


async def test_what_needs_no_token_tells_nothing_of_the_plant(token_file):
    shop = SteppedShop()
    shop.problems.append("No link to mqtt://broker.example")
    async with client_of(shop, token_file=token_file) as client:
        anonymous, viewer = [await client.get("/readyz", headers=bearer(token)) for token in (None, VIEWER)]
        assert (anonymous.status_code, anonymous.json()) == (503, {"ready": False})
        assert viewer.json()["problems"] == shop.problems
        assert (await client.get("/console/caller")).json()["caller"] is None
        assert (await client.get("/no/such/route")).status_code == 401


async def test_another_host_name_or_origin_can_neither_read_nor_act():
    shop = SteppedShop()
    async with client_of(shop, allowed_hosts=("Fleet.example",)) as client:
        port = client.base_url.port
        refused = [
            *({"Host": host} for host in ("other.example", f"other.example:{port}", "localhost.example", "")),
            *({"Host": host} for host in ("127.0.0.1.example", "192.0.2.1", "localhost@other.example")),
            *(
                {"Origin": origin}
                for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}")
            ),
            *({"Sec-Fetch-Site": site} for site in ("cross-site", "same-site")),
        ]
        for headers in refused:
            for method, path in (
                ("GET", "/api/v1/status"),
                ("GET", "/metrics"),
                ("POST", "/api/v1/fleet/pause"),
            ):
                response = await client.request(method, path, headers=headers)
                assert response.status_code == (400 if "Host" in headers else 403), headers
                assert "access-control-allow-origin" not in response.headers
        assert not shop.journal
        for host in (f"localhost:{port}", f"[::1]:{port}", "fleet.example"):
            headers = {"Host": host, "Origin": f"https://{host}", "Sec-Fetch-Site": "same-origin"}
            assert (await client.post("/api/v1/fleet/pause", headers=headers)).status_code == 200
        page = await client.get("/", headers={"Sec-Fetch-Site": "cross-site"})
        assert page.status_code == 200
        assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
        assert (await client.get("/console/%2e%2e/server.py")).status_code == 404


async def test_bodies_are_limited_in_size_time_and_kind():
    async def pieces(count):
        for _ in range(count):
            yield b" " * 100

    shop = SteppedShop()
    async with client_of(shop, limits=Limits(body_bytes=1000, request_seconds=1)) as client:
        assert (await client.post("/api/v1/jobs", content=b" " * 1001)).status_code == 413
        assert (await client.post("/api/v1/jobs", content=pieces(11))).status_code == 413
        assert (await client.post("/api/v1/jobs", data={"id": "A", "product": "J1"})).status_code == 415
        reader, writer = await asyncio.open_connection("127.0.0.1", client.base_url.port)
        writer.write(b"POST /api/v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 50\r\n\r\n{")
        assert b" 408 " in await reader.readline()
        writer.close()
    assert not shop.journal


async def test_silent_connections_are_limited_in_number_and_in_time():
    async with client_of(SteppedShop(), limits=Limits(connections=1, request_seconds=1)) as client:
        first, second = [await asyncio.open_connection("127.0.0.1", client.base_url.port) for _ in range(2)]
        async with asyncio.timeout(20):
            assert await second[0].read() == b""
            assert not first[0].at_eof()
            assert await first[0].read() == b""
        for _, writer in (first, second):
            writer.close()
        assert (await client.get("/healthz")).status_code == 200


async def test_one_clients_flood_does_not_lock_another_out(token_file):
    limits = Limits(request_burst=3, requests_per_second=0.001)
    async with client_of(SteppedShop(), token_file=token_file, limits=limits) as client:
        for token, usual in ((None, 401), (VIEWER, 200), (OPERATOR, 200)):
            assert [await status_of(client, "GET", "/api/v1/status", token) for _ in range(4)] == [
                usual
            ] * 3 + [429]


def test_the_rate_limit_refills_up_to_its_burst():
    limit, client = RateLimit(Limits(request_burst=2, requests_per_second=10)), ("127.0.0.1", "")
    times = (0, 0, 0, 0.11, 0.11, 100, 100, 100)
    assert [limit.admits(client, now) for now in times] == [True, True, False, True, False, True, True, False]


async def test_settings_that_cannot_work_are_refused_with_the_fix(tmp_path, token_file):
    shop = SteppedShop()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "needs tokens": WebSettings("0.0.0.0", 0),
            "already in use": WebSettings(port=taken.getsockname()[1]),
            "without a certificate": WebSettings(port=0, tls_key=token_file),
            "give a PEM certificate": WebSettings(port=0, tls_certificate=token_file),
            "cannot be read": WebSettings(port=0, tls_certificate=tmp_path / "absent"),
        }
        for words, settings in cases.items():
            with pytest.raises(InputError, match=words):
                async with serve(shop, settings):
                    pass


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "tokens"
    path.write_bytes(f"\r\nZoë Müller\tOperator\t{OPERATOR} \r\n".encode(encoding))
    caller = Tokens(path).caller(OPERATOR)
    assert (caller.name, caller.role) == ("Zoë Müller", Role.OPERATOR)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# nobody\n", "holds no token"),
        (OPERATOR, "line 1: write NAME ROLE TOKEN"),
        (f"mes {OPERATOR} operator", "viewer or operator"),
        ("mes operator short", "16 or more"),
        (f"a viewer {OPERATOR}\nb operator {OPERATOR}", "line 2: an earlier line"),
    ],
)
def test_a_bad_token_file_is_explained_without_showing_the_secret(tmp_path, text, words):
    path = tmp_path / "tokens"
    path.write_text(text)
    with pytest.raises(InputError, match=words) as caught:
        Tokens(path)
    assert OPERATOR not in str(caught.value)


def test_addresses():
    assert parse_address("8080") == parse_address(":8080") == ("127.0.0.1", 8080)
    assert parse_address("[::1]:0") == ("::1", 0)
    for address in ("localhost", "host:99999", "http://host:80", "host:²"):
        with pytest.raises(InputError, match="HOST:PORT"):
            parse_address(address)
