"""Submits the virtual plant's jobs, and follows the controller's presence and each job's status."""

from collections.abc import Callable, Mapping

from adapters.mqtt import protocol
from adapters.mqtt.link import Message
from adapters.mqtt.messages import Presence, read
from adapters.mqtt.topics import Topics
from controller.commands import JobStatus
from controller.events import JobSubmitted
from controller.model.transport import own_steps
from simulator.world import World

_RESENDS_AT_ONCE = 1000


class JobDesk:
    def __init__(self, world: World, topics: Topics, publish: Callable[[Message], object]) -> None:
        self.subscriptions: Mapping[str, int] = {topics.controller: 1, topics.every_status: 1}
        self.controller_online = False
        self.finished_heard = 0
        self._instance = ""
        self._world = world
        self._topics = topics
        self._publish = publish

    def hear(self, topic: str, payload: bytes) -> None:
        if topic != self._topics.controller:
            news = protocol.decode_status(payload)
            if news.status is JobStatus.FINISHED:
                self.finished_heard += 1
            self._world.deliver(news)
            return
        presence = read(Presence, payload) if payload else None
        if presence is None or (presence.state == "offline" and presence.instance == self._instance):
            self.controller_online = False
        elif presence.state == "starting" and presence.instance == self._instance:
            self.controller_online = False  # it has been cut off, so each of us may have missed something
        elif presence.state == "running" and not (
            self.controller_online and presence.instance == self._instance
        ):
            self.controller_online, self._instance = True, presence.instance
            # Jobs that it accepted before we listened need a part at their source.
            self._publish(protocol.encode_announce(self._topics))
            self._submit_waiting_jobs_again()

    def resend(self) -> None:
        if self.controller_online:
            self._world.intake.resend(_RESENDS_AT_ONCE)

    def _submit_waiting_jobs_again(self) -> None:
        """A controller without a store forgets these jobs in a restart.

        One with a store ignores the repeat.
        """
        unanswered = self._world.intake.unanswered
        for source in self._world.sources.values():
            for job, part in source.queue.items():
                if part.product is not None:
                    steps = own_steps(self._world.plant, part.product)
                    unanswered.setdefault(job, JobSubmitted(job, part.product.name, operations=steps))
        self.resend()
