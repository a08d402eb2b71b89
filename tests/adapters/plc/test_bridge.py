"""The bridge between a real PLC server and a real broker, with the test in the controller's place."""

import asyncio
import signal
import sys

import yaml

from adapters.files.plant_loader import parse_plant
from adapters.plc.probe import probe
from controller.commands import Access, Handling, Work
from controller.events import Part, StationReported
from tests.support.plc import ModbusMachine, OpcUaMachine, documented_shop
from tests.support.plc_desk import BRACKET, TOPICS, bridging
from tests.support.waiting import until


async def test_a_permit_is_given_only_when_the_plc_echoes_that_request(mosquitto, desk):
    async with ModbusMachine() as plc, bridging(documented_shop(plc), mosquitto.broker):
        plc.safe = False
        desk.send(1, (BRACKET,), (Access("5", "AGV1", Handling.DROP, "17"),))
        await until(lambda: plc.seen.get("drop_request"))
        assert (await desk.report(lambda report: report.revision == 1)).permits == ()
        plc.safe = True
        await desk.report(lambda report: report.permits == ("5",))

        plc.safe = False  # the old permit still stands in the PLC, and must not pass for the next request
        desk.send(2, (BRACKET,), (Access("6", "AGV2", Handling.DROP, "18"),))
        assert (await desk.report(lambda report: report.revision == 2)).permits == ()


async def test_a_frozen_heartbeat_is_silence_although_the_plc_answers(mosquitto, desk):
    async with (
        ModbusMachine() as plc,
        bridging(documented_shop(plc, heartbeat_timeout=0.5), mosquitto.broker),
    ):
        await desk.report()
        await until(lambda: plc.seen["bridge_heartbeat"] == 1)
        await until(lambda: plc.seen["bridge_heartbeat"] == 0)
        plc.running = False
        await desk.silence()
        plc.running, plc.up, plc.input = True, False, ["a", "b"]
        report = await desk.report()
        assert (report.up, report.input) == (False, (Part(), Part()))


async def test_a_restarted_bridge_does_not_begin_an_operation_twice(mosquitto, desk):
    async with ModbusMachine() as plc:
        plc.input = ["17", "stranger"]
        async with bridging(documented_shop(plc), mosquitto.broker):
            desk.send(1, (BRACKET,))
            await desk.report(lambda report: report.output)
        await desk.silence()
        async with bridging(documented_shop(plc), mosquitto.broker):
            await desk.report(lambda report: report.revision == 1)
            assert plc.input == ["stranger"]
            desk.send(2, (BRACKET, Work("18", "SPACER", 0, 90.0)))
            await desk.report(lambda report: len(report.output) == 2)
    assert [offer["next_product"] for _, offer in plc.begun] == [11, 12]


async def test_the_state_is_sent_again_after_the_broker_restarts(mosquitto, desk):
    async with ModbusMachine() as plc, bridging(documented_shop(plc), mosquitto.broker):
        await desk.report()
        mosquitto.restart(kill=True)
        desk.states.clear()
        await desk.report()


async def test_an_id_that_does_not_fit_is_never_shortened(mosquitto, desk):
    async with ModbusMachine() as plc:
        shop = documented_shop(plc)
        tags = shop["stations"]["SAW"]["plc"]["tags"]
        tags["next_job"] = tags.pop("next_product") + " text 2"
        async with bridging(shop, mosquitto.broker):
            desk.send(1, (Work("order-1", "BRACKET", 0, 1.0),))
            assert not (await desk.report(lambda report: report.revision == 1)).up
            assert plc.seen["next_ticket"] == plc.seen["next_product"] == 0
            desk.send(2, (BRACKET,))
            assert (await desk.report(lambda report: report.revision == 2)).up


async def test_a_wrong_address_silences_only_its_own_station(mosquitto, desk):
    async with ModbusMachine() as plc:
        shop = documented_shop(plc)
        roles = ("heartbeat", "input_count", "machine_busy", "output_count")
        tags = {role: f"holding {900 + place}" for place, role in enumerate(roles)}
        shop["stations"]["MILL"]["plc"] = {"url": plc.url, "tags": tags}
        async with bridging(shop, mosquitto.broker):
            desk.link.publish(TOPICS.work("SAW"), b"not json")
            desk.send(3)
            await desk.report(lambda report: report.revision == 3)
            await desk.silence("MILL")
        lines = []
        assert not await probe(parse_plant(shop).plc["MILL"], lines.append)
        assert "holding 900 of unit 1 is refused (no such address)" in lines[0]


async def test_the_command_reads_serves_and_leaves_on_sigterm(mosquitto, desk, tmp_path):
    async with ModbusMachine() as plc:
        plc.output = ["17"]
        plant = tmp_path / "plant.yaml"
        plant.write_text(yaml.safe_dump(documented_shop(plc)))
        command = [sys.executable, "-m", "shopfleet", "bridge", str(plant)]
        reader = await asyncio.create_subprocess_exec(
            *command, "--read", "--broker", "unused", stdout=asyncio.subprocess.PIPE
        )
        bridge = await asyncio.create_subprocess_exec(*command, "--broker", mosquitto.url)
        try:
            printed, _ = await reader.communicate()
            await until(lambda: isinstance(desk.states.get("SAW"), StationReported), 60)
        finally:
            bridge.send_signal(signal.SIGTERM)
            assert await bridge.wait() == 0
        assert reader.returncode == 0
        assert "output_count     1" in printed.decode()
        await desk.silence()


async def test_opc_ua_with_encryption_a_login_and_a_pinned_server(tmp_path):
    from asyncua import ua
    from asyncua.crypto.cert_gen import setup_self_signed_certificate
    from asyncua.crypto.permission_rules import User, UserRole
    from cryptography.x509.oid import ExtendedKeyUsageOID

    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    for name in ("plc", "bridge"):
        files = tmp_path / f"{name}.pem", tmp_path / f"{name}.der"
        await setup_self_signed_certificate(*files, f"urn:{name}", "localhost", uses, {})
    (tmp_path / "right").write_bytes(b"secret\r\n")
    (tmp_path / "wrong").write_text("other")

    class Users:
        def get_user(self, server, username=None, password=None, certificate=None):
            return User(role=UserRole.User) if (username, password) == ("bridge", "secret") else None

    async def secure(server):
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        await server.load_certificate(tmp_path / "plc.der")
        await server.load_private_key(tmp_path / "plc.pem")

    async def faults(up="nsu=urn:saw;s=Saw.Up", **changes):
        files = {"certificate": "bridge.der", "private_key": "bridge.pem", "server_certificate": "plc.der"}
        shop = documented_shop(plc, **{"user": "bridge", "password_file": "right", **files, **changes})
        shop["stations"]["SAW"]["plc"]["tags"]["up"] = up
        lines = []
        sound = await probe(parse_plant(shop, str(tmp_path / "plant.yaml")).plc["SAW"], lines.append)
        found = " ".join(line for line in lines if "FAULT" in line)
        assert sound == (not found)
        return found

    async with OpcUaMachine(secure, user_manager=Users()) as plc:
        assert not await faults()
        assert "BadUserAccessDenied" in await faults(password_file="wrong")
        assert "BadNodeIdUnknown" in await faults(up="ns=2;s=Saw.Absent")
        assert await faults(server_certificate="bridge.der")
