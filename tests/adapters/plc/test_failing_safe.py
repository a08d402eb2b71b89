"""A bridge that is cut off or doubled, a dead unit, a slow PLC, and a job that comes again."""

import asyncio
import contextlib
import struct

import pytest

from adapters.files.plant_loader import parse_plant
from adapters.mqtt import presence, protocol
from adapters.mqtt.broker import Broker
from adapters.mqtt.protocol import JobNote
from adapters.plc.probe import probe
from controller.commands import Access, Handling, Process, Work
from tests.support.cable import Cable
from tests.support.plc import ModbusMachine, OpcUaMachine, documented_shop
from tests.support.plc_desk import BRACKET, TOPICS, bridging
from tests.support.served_shop import Client, daemon_on
from tests.support.waiting import until

SPACER = Work("18", "SPACER", 0, 90.0)
DROP = Access("5", "AGV1", Handling.DROP, "18")


@pytest.fixture(autouse=True)
def quick_claims(monkeypatch):
    monkeypatch.setattr(presence, "ANSWER_WAIT", 0.5)
    monkeypatch.setattr(presence, "REPEAT_EVERY", 0.4)


async def offers_over(plc, scans):
    """Each offer and request that the PLC sees in so many scans."""
    seen = set()
    for _ in range(scans):
        last = plc.seen
        await until(lambda last=last: plc.seen is not last)
        seen.add(tuple(plc.seen[role] for role in ("next_ticket", "next_product", "drop_request")))
    return seen


@pytest.mark.parametrize("fault", [Cable.pull, Cable.stall])
async def test_a_bridge_that_is_cut_off_leaves_the_next_ones_offers_alone(mosquitto, desk, fault):
    async with ModbusMachine() as plc, Cable(mosquitto.port) as cable:
        shop = documented_shop(plc)
        async with bridging(shop, Broker("127.0.0.1", cable.port)):
            desk.send(1, (BRACKET,))
            await until(lambda: plc.seen.get("next_product") == 11)
            fault(cable)
            async with bridging(shop, mosquitto.broker):
                desk.send(2, (SPACER,), (DROP,))
                await desk.report(lambda report: report.permits == ("5",))
                (offer,) = await offers_over(plc, 50)
                assert offer[1] == 12
                cable.mend()
                assert await offers_over(plc, 150) == {offer}


async def test_a_bridge_with_no_current_work_list_leaves_the_requests_standing(mosquitto, desk):
    async with ModbusMachine() as plc:
        async with bridging(documented_shop(plc), mosquitto.broker):
            desk.send(1, (SPACER,), (DROP,))
            await desk.report(lambda report: report.permits == ("5",))
            standing = await offers_over(plc, 1)
        await desk.silence()
        desk.work = None  # the daemon is away, and someone has left an old list retained
        old = protocol.encode_work(TOPICS, Process("SAW", 0, (BRACKET,), ()))
        desk.link.publish(old.topic, old.payload, retain=True)
        await desk.link.confirm()
        async with bridging(documented_shop(plc), mosquitto.broker):
            assert (await desk.report()).revision is None
            assert await offers_over(plc, 30) == standing


async def test_a_second_bridge_is_a_spare_until_the_first_leaves(mosquitto, desk):
    async with (
        ModbusMachine() as plc,
        Client(mosquitto.broker) as client,
        contextlib.AsyncExitStack() as first,
    ):
        await first.enter_async_context(bridging(documented_shop(plc), mosquitto.broker))
        await desk.report()
        async with bridging(documented_shop(plc), mosquitto.broker) as second:
            await until(lambda: second.stations["SAW"].mandate.rival)
            client.heard.clear()
            await until(lambda: len(client.on(TOPICS.bridge("SAW"))) > 5)
            assert all(state.get("online", True) for state in client.on("/SAW/state"))
            assert not second.stations["SAW"].link.connected
            await first.aclose()
            await until(lambda: second.stations["SAW"].online)
            desk.send(7)
            await desk.report(lambda report: report.revision == 7)
    assert "already connected" not in mosquitto.log.read_text()


@contextlib.asynccontextmanager
async def gateway(dead, exception):
    """Every unit counts in register 0. A dead one gets this exception, "hang up", or no answer at all."""

    async def serve(reader, writer):
        with contextlib.suppress(asyncio.IncompleteReadError, OSError), contextlib.closing(writer):
            while True:
                number, _, _, unit, function, _, count = struct.unpack(
                    ">HHHBBHH", await reader.readexactly(12)
                )
                answer = struct.pack(">BBH", function, 2 * count, number).ljust(2 + 2 * count, b"\0")
                if unit in dead and exception == "hang up":
                    return
                if unit in dead:
                    answer = bytes([function | 0x80, exception]) if exception else b""
                if answer:
                    writer.write(struct.pack(">HHHB", number, 0, len(answer) + 1, unit) + answer)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield f"modbus://127.0.0.1:{server.sockets[0].getsockname()[1]}"


@pytest.mark.parametrize("exception", [None, 11, 4, "hang up"])
async def test_a_dead_unit_silences_only_itself(mosquitto, desk, exception):
    dead, shop = set(), documented_shop(ModbusMachine())
    roles = ("heartbeat", "input_count", "machine_busy", "output_count")
    tags = {role: f"holding {place}" for place, role in enumerate(roles)}
    async with gateway(dead, exception) as url, Client(mosquitto.broker) as client:
        for unit, name in enumerate(("MILL", "SAW"), 1):
            shop["stations"][name]["plc"] = {"url": url, "unit": unit, "request_timeout": 1, "tags": tags}
        async with bridging(shop, mosquitto.broker):
            await asyncio.gather(desk.report(), desk.report(station="MILL"))
            dead.add(1)
            await desk.silence("MILL")
            desk.send(2)
            await desk.report(lambda report: report.revision == 2)
            dead.clear()
            await desk.report(station="MILL")
            assert all(state.get("online", True) for state in client.on("/SAW/state"))


async def test_a_slow_handshake_is_waited_for_and_one_too_slow_is_named():
    async with OpcUaMachine() as plc, Cable(plc.port) as cable:
        cable.delay = lambda data: 2.5 if data.startswith(b"OPN") else 0

        async def read(**settings):
            shop, lines = documented_shop(plc, url=f"opc.tcp://127.0.0.1:{cable.port}", **settings), []
            return await probe(parse_plant(shop).plc["SAW"], lines.append), lines

        (patient, _), (hasty, lines) = await asyncio.gather(read(), read(connect_timeout="2s"))
    assert (patient, hasty) == (True, False)
    assert "opening the secure channel got no answer within 2 s, the connect_timeout" in lines[0]


async def test_a_job_whose_id_was_used_before_is_begun(mosquitto, desk):
    async with ModbusMachine() as plc, bridging(documented_shop(plc), mosquitto.broker):
        for revision, mark in enumerate(("first run", "second run"), 1):
            plc.input, plc.output = ["17"], []
            desk.send(revision, (BRACKET,), note=JobNote(mark))
            await until(lambda: plc.output)
    assert len(plc.begun) == 2


async def test_a_jobs_mark_outlives_a_restart_but_not_its_store(mosquitto, tmp_path):
    async def mark(state_dir):
        async with Client(mosquitto.broker) as client, daemon_on(mosquitto.broker, state_dir) as daemon:
            await client.submit("a")
            return daemon.lineage.note_on("a").mark

    marks = [await mark(state_dir) for state_dir in (tmp_path / "state", tmp_path / "state", None, None)]
    assert marks[0] == marks[1]
    assert len(set(marks)) == 3


async def test_a_cancel_frees_a_machine_from_an_id_that_does_not_fit(mosquitto, desk):
    async with ModbusMachine() as plc:
        shop, stuck = documented_shop(plc), (Work("order-1", "BRACKET", 0, 1.0),)
        tags = shop["stations"]["SAW"]["plc"]["tags"]
        tags["next_job"] = tags.pop("next_product") + " text 2"
        plc.input = ["order-1"]
        async with bridging(shop, mosquitto.broker):
            desk.send(1, stuck)
            await desk.report(lambda report: report.revision == 1 and not report.up)
            desk.send(2, stuck, note=JobNote(cancelled=True))
            await desk.report(lambda report: report.up and report.output)
