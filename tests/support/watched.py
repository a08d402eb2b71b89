"""Runners that hash all that the core decides, and check after each event that the store equals memory."""

import hashlib
import json
from dataclasses import fields, is_dataclass

from controller.commands import Compute, Remember
from controller.events import Started
from controller.recovery import records
from simulator.runner import FaultyRunner, Runner

# Fields that only some plants and jobs use. They count only where set, so that the others keep their hashes.
OPTIONAL = {"Drive": ("manner",), "JobUpdate": ("operations",), "Work": ("family", "wait", "attempt")}


class Watched:
    """Stands in for a core. `digest` runs on through its restarts."""

    def __init__(self, core, digest, durable):
        self.shop = core.shop
        self._core, self._digest, self._durable = core, digest, durable
        self._stored = {}

    def handle(self, event, now):
        commands = self._core.handle(event, now)
        for command in commands:
            if not isinstance(command, Remember):
                values = command.key if isinstance(command, Compute) else _values(command)
                self._digest.update(_plain([now, type(command).__name__, values]).encode())
        if self._durable:
            self._check_store(event, [command for command in commands if isinstance(command, Remember)])
        return commands

    def _check_store(self, event, written):
        before, memory = self._stored, records.everything(self.shop)
        if isinstance(event, Started):
            # A start adds defaults and guesses to the vehicles. They are not facts, so they are not stored.
            before = {**event.records, **{key: memory[key] for key in memory if key.startswith("vehicle/")}}
        stored = {**before, **{command.key: command.record for command in written}}
        self._stored = stored = {key: record for key, record in stored.items() if record is not None}
        if stored != memory:
            key = next(key for key in (*stored, *memory) if stored.get(key) != memory.get(key))
            raise AssertionError(
                f"after {event}, {key} is\n{memory.get(key)}, but stored as\n{stored.get(key)}"
            )
        # Only real changes count, so that writing a record once too often changes no hash.
        for key in sorted({command.key for command in written}):
            if stored.get(key) != before.get(key):
                self._digest.update(_plain([key, stored.get(key)]).encode())


def _values(thing):
    if isinstance(thing, tuple):
        return [_values(each) for each in thing]
    if not is_dataclass(thing):
        return thing
    optional = OPTIONAL.get(type(thing).__name__, ())
    values = {field.name: getattr(thing, field.name) for field in fields(thing)}
    return [_values(value) for name, value in values.items() if value or name not in optional]


def _plain(value):
    """Rounded, so that the last bit of a float cannot tell two machines apart."""
    rounded = json.loads(json.dumps(value), parse_float=lambda text: round(float(text), 5))
    return json.dumps(rounded, sort_keys=True)


class _Watching:
    def __init__(self, *arguments, **options):
        self.digest = hashlib.sha256()
        super().__init__(*arguments, **options)

    def _new_controller(self):
        return Watched(super()._new_controller(), self.digest, self.durable)


class WatchedRunner(_Watching, Runner):
    pass


class WatchedFaultyRunner(_Watching, FaultyRunner):
    pass
