"""`status`, `submit` and `cancel` against the real server."""

import ipaddress
import json
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from adapters.mqtt.embedded import free_port
from adapters.web.server import serve
from adapters.web.settings import WebSettings
from controller.events import JobSubmitted, SetPaused
from tests.support.web import OPERATOR, TOKENS, VIEWER, SteppedShop


async def test_a_list_sent_twice_makes_its_jobs_once(shop, run, tmp_path):
    orders, jobs = tmp_path / "orders.csv", shop.shop.jobs.open
    orders.write_text("job,product,quantity,priority,due\nPO-1,J1,2,5,4h\n,J2,300,,\n,J3,1,,\n")
    assert (await run("submit", orders))[0] == 0
    assert len(jobs) == 303
    assert (jobs["PO-1-2"].priority, jobs["PO-1-2"].due) == (5, pytest.approx(4 * 3600, abs=300))

    saved_again = tmp_path / "copy of orders.csv"
    text = "Product;Job;Quantity;Priority;Due\r\nJ3;;1;;\r\nJ2;;300;;\r\nJ1;PO-1;2;5;4h\r\n"
    saved_again.write_bytes(text.encode("utf-16"))
    for path in (orders, saved_again):
        status, output = await run("submit", path)
        assert (status, len(jobs)) == (0, 303)
        assert "0 accepted, 303 known already" in output

    orders.write_text("product\nJ2\n")  # another list, whose job has no id either
    assert json.loads((await run("submit", orders, "--json"))[1])["accepted"] == 1
    assert json.loads((await run("submit", orders, "--json", "--prefix", "tue-"))[1])["accepted"] == 1


async def test_a_lane_that_cuts_something_off_is_closed_only_on_purpose(shop, run):
    status, output = await run("lane", "check", "N0_40", "N0_44")
    assert status == 0 and "It cuts off" in output and "M1" in output
    status, output = await run("lane", "close", "N0_40", "N0_44")
    assert status == 1 and "warning: It cuts off" in output and not shop.shop.closed_lanes
    status, output = await run("lane", "close", "N0_40", "N0_44", "--aisle", "--yes")
    assert status == 0 and "It cuts off" in output and len(shop.shop.closed_lanes) > 1
    assert "Closed: the lane N0_40 to N0_44" in (await run("status"))[1]
    assert not json.loads((await run("lane", "open", "N0_44", "N0_40", "--aisle", "--json"))[1])["closed"]
    assert not shop.shop.closed_lanes
    assert await run("lane", "close", "N40_40", "N40_36") == (0, "Closed the lane N40_36 to N40_40.\n")
    assert await run("lane", "close", "N0_0", "N8_0") == (
        2,
        "error: there is no lane between N0_0 and N8_0\n",
    )


async def test_a_list_with_a_bad_row_submits_nothing(shop, run, tmp_path):
    orders = tmp_path / "orders.csv"
    for row, words in (
        ("B,J9,", "line 3, product: 'J9'"),
        (f"{'B' * 201},J1,", "line 3, id"),
        ("B,J1,1999-01-01", "line 3, due"),
        ("B,J1,99999999999999d", "line 3, due"),
    ):
        orders.write_text(f"job,product,due\nA,J1,\n{row}\n")
        status, output = await run("submit", orders)
        assert (status, words in output) == (2, True), output
    assert not shop.shop.jobs.open


async def test_one_job_is_submitted_shown_and_cancelled(shop, run):
    assert (await run("submit", "--product", "J1", "--id", "A/1"))[0] == 0
    status, output = await run("submit", "--product", "J2", "--id", "A/1")
    assert (status, "already a J1" in output) == (1, True)
    assert "the fleet is paused" in (await run("status", "A/1"))[1]
    assert await run("cancel", "A/1", "typo") == (2, "error: there is no job 'typo'\n")
    assert "A/1" in shop.shop.jobs.open
    assert await run("cancel", "A/1") == (0, "A/1 is cancelled.\n")


async def test_status_shows_the_floor_and_keeps_names_from_steering_the_terminal(shop, run):
    await shop.submit(SetPaused(None, False))
    await shop.submit(JobSubmitted("\u202e[2J[red]", "J1"))
    shop.break_machine("M2", 60)
    status, output = await run("status")
    assert status == 0
    assert "ALARM M2: M2 is down\n  Next step: Repair" in output
    assert "\u202e" not in output
    assert "fetching job \\u202e[2J[red] from IN" in output
    assert len(json.loads((await run("status", "--json"))[1])["vehicles"]) == 6


async def test_no_daemon_or_a_bad_address(run):
    status, output = await run("status", "--url", f"127.0.0.1:{free_port()}")
    assert (status, "start the daemon" in output) == (1, True)
    for url in ("mqtt://127.0.0.1", "http://127.0.0.1:port", "http://a b"):
        assert (await run("status", "--url", url))[0] == 2


def self_signed(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return path


async def test_tls_and_tokens(run, tmp_path, monkeypatch):
    shop, certificate = SteppedShop(), self_signed(tmp_path / "server.pem")
    (tmp_path / "tokens").write_text(TOKENS)
    (tmp_path / "mine").write_text(OPERATOR + "\r\n")
    async with serve(
        shop, WebSettings(port=0, token_file=tmp_path / "tokens", tls_certificate=certificate)
    ) as url:
        submit = ("submit", "--product", "J1", "--url", url)
        assert "is not trusted" in (await run(*submit))[1]
        assert "set SHOPFLEET_TOKEN" in (await run(*submit, "--ca", certificate))[1]
        monkeypatch.setenv("SHOPFLEET_TOKEN", VIEWER)
        assert "a viewer cannot" in (await run(*submit, "--ca", certificate))[1]
        assert (await run(*submit, "--ca", certificate, "--token-from", tmp_path / "mine"))[0] == 0
    assert [event.by for event in shop.journal] == ["shift-lead"]
