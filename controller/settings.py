"""Every default of the core, in one place."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any


@dataclass(frozen=True, slots=True)
class Timeouts:
    """How long the core waits for messages."""

    resend: float = 2.0  # a command that no report has echoed is sent again
    vehicle_silence: float = 40.0  # VDA 5050 asks for a state at least every 30 s
    station_silence: float = 20.0
    mismatch: float = 3.0  # a station's sensors may lag this long behind a pick or drop
    roll_call: float = 5.0  # at a start, for vehicles that the store knows nothing of
    reaction: float = 0.1  # a round trip to a vehicle; track is released this much earlier

    def scaled(self, speed: float) -> "Timeouts":
        """A fast plant clock does not make the network any faster."""
        return replace(self, **{item.name: getattr(self, item.name) * speed for item in fields(self)})


# For devices that answer at once, lose nothing, and report only when they have news or are asked. The long
# waits change little there, and they spare a simulation most of its idle messages and timers.
PERFECT_LINK = Timeouts(
    resend=20.0, vehicle_silence=300.0, station_silence=math.inf, mismatch=0.0, roll_call=1.0, reaction=0.0
)

# Seconds for which `flow` and `balance` may leave a job beside an idle vehicle and idle machines.
LONGEST_NEGLECT = 600.0


@dataclass(frozen=True, slots=True)
class Settings:
    policy: str = "flow"
    policy_settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by policy name
    seed: int = 0
    timeouts: Timeouts = field(default_factory=Timeouts)

    clearance: float = 0.0  # metres kept between two vehicles' turning circles
    lookahead: float = 2.0  # seconds of track released beyond the next node and the braking distance
    position_tolerance: float = 0.5  # metres from a node or lane within which a vehicle counts as on it

    battery_reserve: float = 15.0  # percent that no task may plan to use
    battery_top_up: float = 80.0  # an idle vehicle below this charges if a charger is free

    permit_wait: float = 60.0  # a vehicle holds a station's node this long for its permit
    handling_attempts: int = 3  # failed picks or drops before the job is held for a person
    stall_alarm: float = 300.0  # a vehicle with free track, or a shop with a legal move, stands this long
    keep_ended: float = 7 * 24 * 3600.0  # an ended job's id stays taken this long
    max_ended: int = 100_000
    max_waiting: int = 250_000
