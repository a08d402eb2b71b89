"""Every topic that the daemon reads or writes: messages to events, and commands to messages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from adapters.files.plant_file import PlantFile
from adapters.mqtt import protocol
from adapters.mqtt.link import Message
from adapters.mqtt.messages import MAX_PAYLOAD, Announce, Malformed, read
from adapters.mqtt.topics import Topics
from adapters.vda5050.json_values import MAX_SWOLLEN_BYTES
from adapters.vda5050.master import MalformedMessage, MasterCodec
from controller.commands import Ask, Command, Drive, JobUpdate, Leg, Operate, Process, Refusal, Refused
from controller.events import CancelJob, Event

UNREADABLE = (Malformed, MalformedMessage)

Outgoing = tuple[str, Message]  # a message with its kind, which the counters use


@dataclass(frozen=True, slots=True)
class Source:
    kind: str
    decode: Callable[[bytes], Event | None]
    qos: int
    about: dict[str, str]  # for the log
    is_request: bool = False
    # A retained report or request may be of any age. Devices are asked for a fresh one instead.
    trust_retained: bool = False
    largest: int = 4 * MAX_PAYLOAD  # each protocol has its own limit; this one guards the queue


class Wire:
    def __init__(
        self,
        plant_file: PlantFile,
        from_wall: Callable[[float], float],
        note_on: Callable[[str], protocol.JobNote] = lambda job: protocol.JobNote(),
        announce: Callable[[], None] = lambda: None,
    ) -> None:
        self._note_on, self._announce = note_on, announce
        plant = plant_file.plant
        self.topics = topics = Topics(plant.name)
        self._vehicles = codec = MasterCodec(plant, plant_file.vda5050)
        self.sources: dict[str, Source] = {}
        for vehicle in plant.vehicles:
            for kind in ("factsheet", "connection", "state"):
                topic = codec.topic(vehicle, kind)
                decode, qos = partial(codec.decode, topic), codec.subscriptions[topic]
                source = Source(kind, decode, qos, {"vehicle": vehicle}, trust_retained=kind != "state")
                self.sources[topic] = (
                    replace(source, largest=MAX_SWOLLEN_BYTES) if kind == "state" else source
                )
        for name in plant.stations:
            read_state = partial(protocol.decode_state, name)
            self.sources[topics.state(name)] = Source("station", read_state, 0, {"station": name})
        for name in plant.layout.gates:
            read_gate = partial(protocol.decode_gate_state, name)
            self.sources[topics.state(name)] = Source("station", read_gate, 0, {"station": name})
        read_submit = partial(protocol.decode_submit, from_wall=from_wall)
        self.sources[topics.submit] = Source("submit", read_submit, 1, {}, is_request=True)
        self.sources[topics.cancel] = Source("cancel", protocol.decode_cancel, 1, {}, is_request=True)
        self.sources[topics.announce] = Source("announce", self._read_announce, 1, {})

    def _read_announce(self, payload: bytes) -> None:
        read(Announce, payload)
        self._announce()

    @property
    def subscriptions(self) -> list[tuple[str, int]]:
        """Every topic is named without wildcards, so that nothing else on a shared broker reaches us."""
        presence = [(self.topics.alive, 0), (self.topics.controller, 1)]
        return [*((topic, source.qos) for topic, source in self.sources.items()), *presence]

    def encode(self, event: Event, commands: Sequence[Command]) -> list[Outgoing]:
        outgoing: list[Outgoing] = []
        for command in commands:
            if isinstance(command, (Drive, Ask)):
                kind = "order" if isinstance(command, Drive) else "instantActions"
                outgoing += [(kind, Message(*message)) for message in self._vehicles.encode(command)]
            elif isinstance(command, Process):
                outgoing.append(("work", protocol.encode_work(self.topics, command, self._note_on)))
            elif isinstance(command, Operate):
                outgoing.append(("work", protocol.encode_gate_work(self.topics, command)))
            elif isinstance(command, JobUpdate):
                retry = any(isinstance(c, Refused) and c.kind is Refusal.UNAVAILABLE for c in commands)
                outgoing.append(("status", protocol.encode_status(self.topics, command, retry)))
            elif isinstance(command, Leg):
                outgoing.append(("leg", protocol.encode_leg(self.topics, command)))
            elif (
                isinstance(command, Refused) and isinstance(event, CancelJob) and event.by == protocol.SENDER
            ):
                outgoing.append(
                    ("refused", protocol.encode_refusal(self.topics, "cancel", event.job, command.reason))
                )
        return outgoing

    def refusal(self, source: Source, reason: str) -> Outgoing:
        """The answer to a request that could not be read."""
        return "refused", protocol.encode_refusal(
            self.topics, "submit" if source.kind == "submit" else "cancel", "", reason
        )
