"""The virtual plant on a thread of its own, so that plain and async tests alike can use it."""

import asyncio
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, TypeVar

from adapters.files.plant_loader import load_plant
from shopfleet.rig.setup import Setup, broker_at
from shopfleet.rig.waiting import wait_for
from simulator.intake import Arrival
from simulator.network.plant import Radio, VirtualPlant

Value = TypeVar("Value")

_LINK_FAULTS = ("fall_silent", "reconnect", "break_down", "repair")
VEHICLE_FAULTS = (
    *_LINK_FAULTS,
    *("stop_for", "emergency_stop", "release_emergency_stop", "reboot"),
    *("reject_next_order", "lose_next_order", "fail_next_handling"),
    *("switch_to_manual", "switch_to_automatic", "move_by_hand", "tow_away", "unload_by_hand"),
    *("switch_to_service", "lose_position", "regain_position", "push_aside", "push_back", "swerve"),
    *("intervene", "hibernate", "raise_error", "clear_error"),
)
STATION_FAULTS = (*_LINK_FAULTS, "withhold_permit", "grant_permits", "remove_part", "add_part")
GATE_FAULTS = (*_LINK_FAULTS, "withhold_permit", "grant_permits", "call_by_hand", "signal_fire", "reset_fire")


class Faults:
    """The faults of one virtual device, as methods."""

    def __init__(
        self, device: object, names: tuple[str, ...], call: Callable[[Callable[[], Any]], Any]
    ) -> None:
        self._methods = {name: getattr(device, name) for name in names if hasattr(device, name)}
        self._call = call

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in self._methods:
            raise AttributeError(f"this device has no fault {name!r}; use one of {', '.join(self._methods)}")
        return lambda *args, **kwargs: self._call(lambda: self._methods[name](*args, **kwargs))


class Plant:
    """Timeouts are real seconds. The durations of faults, and times in `events`, are plant seconds."""

    def __init__(self, setup: Setup, broker: str) -> None:
        self.events: list[dict[str, Any]] = []  # the trace so far
        self._setup = setup
        self._broker = broker
        self._ended: Future[None] = Future()
        self._connected: Future[None] = Future()
        self._thread = threading.Thread(target=self._run, name="virtual plant", daemon=True)

    def start(self) -> None:
        self._thread.start()
        self._result(self._connected)

    def stop(self) -> None:
        if self._connected.done() and not self._ended.done():
            self._loop.call_soon_threadsafe(self._plant.stop)
            self._thread.join()

    def submit(self, product: str, job: str | None = None, priority: int = 0) -> str:
        """A job's part arrives at its source, and the daemon is told. Returns the job's id."""
        return self._call(lambda: self._plant.world.intake.submit(product, job, priority))

    def submit_between(
        self,
        origin: str,
        to: str,
        operations: Sequence[Mapping[str, Any]] = (),
        job: str | None = None,
        priority: int = 0,
    ) -> str:
        """The same for a job with a routing of its own. Operations are written as in a plant file."""
        own, intake = Arrival.between(origin, to, operations), self._plant.world.intake
        return self._call(lambda: intake.submit(own.product, job, priority, steps=own.operations))

    def vehicle(self, name: str) -> Faults:
        return Faults(_find(self._plant.world.vehicles, name, "vehicle"), VEHICLE_FAULTS, self._call)

    def station(self, name: str) -> Faults:
        """Doors and lifts count as stations here."""
        world = self._plant.world
        stations: dict[str, object] = {name: s for name, s in world.stations.items() if not s.external}
        stations |= {name: gate for name, gate in world.gates.items() if not gate.external}
        faults = GATE_FAULTS if name in world.gates else STATION_FAULTS
        return Faults(_find(stations, name, "station"), faults, self._call)

    def summary(self) -> dict[str, Any]:
        """The figures so far, as `virtual-plant --json` prints them."""
        return self._call(self._plant.summary).to_dict()

    def assert_no_violations(self) -> None:
        __tracebackhide__ = True
        if violations := self._call(self._plant.summary).violations:
            raise AssertionError("the referee saw:\n" + "\n".join(map(str, violations)))

    def wait_for_jobs(self, count: int, timeout: float = 60.0) -> None:
        """Wait until this many jobs in all have reached their sinks, finished."""
        __tracebackhide__ = True
        world = self._plant.world
        self._wait(
            lambda: world.finished >= count, timeout, lambda: f"{world.finished} of {count} jobs are finished"
        )

    def wait_for_event(self, event: str, timeout: float = 60.0, **fields: object) -> dict[str, Any]:
        """The first record of the trace, past or to come, that has these values."""
        __tracebackhide__ = True
        wanted = {"event": event, **fields}
        return self._wait(
            lambda: next((record for record in self.events if wanted.items() <= record.items()), None),
            timeout,
            lambda: f"the trace has no {wanted}; it ends with {self.events[-3:]}",
        )

    def _wait(
        self, condition: Callable[[], Value | None], timeout: float, complaint: Callable[[], str]
    ) -> Value:
        __tracebackhide__ = True

        def check() -> Value | None:
            __tracebackhide__ = True
            if self._plant.world.referee.violations and not self._setup.allow_violations:
                self.assert_no_violations()
            return self._call(condition)

        absent = "; no daemon is running, so ask for the shopfleet_daemon fixture too"
        return wait_for(
            check, timeout, lambda: complaint() + ("" if self._plant.controller_online else absent)
        )

    def _call(self, action: Callable[[], Value]) -> Value:
        outcome: Future[Value] = Future()

        def on_the_loop() -> None:
            try:
                self._plant.act(lambda: outcome.set_result(action()))
            except Exception as error:
                outcome.set_exception(error)

        if not self._ended.done():
            self._loop.call_soon_threadsafe(on_the_loop)
        return self._result(outcome)

    def _result(self, outcome: Future[Value]) -> Value:
        either: list[Future[Any]] = [outcome, self._ended]
        wait(either, return_when=FIRST_COMPLETED)
        if not outcome.done():
            self._ended.result()
            raise RuntimeError("the virtual plant has stopped")
        return outcome.result()

    def _run(self) -> None:
        try:
            self._ended.set_result(asyncio.run(self._serve()))
        except Exception as error:
            self._ended.set_exception(error)

    async def _serve(self) -> None:
        setup, self._loop = self._setup, asyncio.get_running_loop()
        self._plant = VirtualPlant(
            load_plant(setup.plant),
            broker_at(self._broker),
            speed=setup.speed,
            seed=setup.seed,
            jobs=setup.jobs,
            external=setup.external,
            trace=self.events.append,
            radio=Radio(loss=setup.loss, repeat=setup.repeat),
        )
        herald = asyncio.create_task(self._announce())
        await self._plant.run(until_stopped=True)
        herald.cancel()

    async def _announce(self) -> None:
        await self._plant.connected.wait()
        self._connected.set_result(None)


def _find(devices: Mapping[str, Value], name: str, kind: str) -> Value:
    if name not in devices:
        raise LookupError(f"there is no virtual {kind} {name!r}; use one of {', '.join(devices)}")
    return devices[name]
