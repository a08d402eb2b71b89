"""Draws a virtual vehicle's habits, and makes its reports show them."""

import math
from dataclasses import replace
from random import Random
from typing import Any

from adapters.files.habits import Habits
from controller.events import ActionStatus, Position, VehicleReported
from controller.model.plant import VehicleType

TIDY = Habits()
# How far from a node a vehicle may count as there when it is sent no deviation.
_OWN_TOLERANCE = 0.1
_ENDED = (ActionStatus.FINISHED, ActionStatus.FAILED)


def draw_habits(random: Random, kind: VehicleType) -> Habits:
    """A vehicle that keeps to the standard, and to what the plant file says of its type."""

    def sometimes(chance: float, *choices: Any) -> Any:
        return random.choice(choices) if random.random() < chance else None

    # One without a position runs on a line, and knows its nodes by their tags.
    on_a_line = random.random() < 0.15
    reach = kind.deviation or _OWN_TOLERANCE
    drawn = {
        "position": not on_a_line,
        "starts_at_last_node": on_a_line or sometimes(0.1, True),
        "cancels_at_node": on_a_line or sometimes(0.3, True),
        "reports_early": None if on_a_line else sometimes(0.5, reach / 2, reach),
        "stops_short": sometimes(0.5, True),
        "docking": None if on_a_line else sometimes(0.3, 0.3, 0.7, 1.0),
        "start_tolerance": sometimes(0.5, 0.05, 0.2),
        "state_gap": sometimes(0.25, 0.5, 2.0),
        "pose_noise": sometimes(0.4, 0.01, 0.05),
        "loads": sometimes(0.6, "id", "none"),
        "stale_index": sometimes(0.3, True),
        "clears_order": kind.clears_finished_orders,
        "obstacles": sometimes(0.6, "field"),
        "asks_for_base": sometimes(0.3, True),
        "reboot_keeps": sometimes(0.5, "last_node", "nothing"),
        "charges_on_node": kind.charges_on_node or sometimes(0.3, True),
        "refuses_orders_while_charging": sometimes(0.5, True),
        "charging_fails": sometimes(0.3, 0.2),
        "ceiling": sometimes(0.3, 80.0, 95.0),
        "gauge": sometimes(0.5, "whole", "whole", "tens", "good_or_bad"),
        "max_nodes": sometimes(0.3, 3, 6),
        "max_id_length": sometimes(0.2, 6, 10),
        "max_actions": sometimes(0.3, 8, 16),
        "min_order_interval": sometimes(0.2, 0.5, 1.0),
        "cancel_breaks_off": sometimes(0.3, True),
        "pause_suspends": sometimes(0.3, True),
        "cleared_actions": sometimes(0.4, "fail"),
        "names_refused_order": sometimes(0.3, False),
        "reports_paused": sometimes(0.2, False),
        "switching_time": sometimes(0.3, 2.0, 8.0),
        "always_charging": None if kind.battery else sometimes(0.1, True),
    }
    # With neither a load sensor nor a lasting result, one lost state would leave any pick in doubt.
    if drawn["loads"] != "none":
        drawn["ended_actions"] = sometimes(0.3, "vanish")
    if drawn["always_charging"]:
        drawn["refuses_orders_while_charging"] = None
    if kind.docking_depth and drawn["docking"]:
        drawn["docking"] = kind.docking_depth
    return Habits(**{name: value for name, value in drawn.items() if value is not None})


class Telling:
    """Turns the truth about a vehicle into what one with these habits would say."""

    def __init__(self, habits: Habits, random: Random) -> None:
        self._habits = habits
        self._random = random
        self._last: VehicleReported | None = None
        self._told_ended: set[str] = set()

    def tell(self, truth: VehicleReported, load_id: str | None) -> VehicleReported:
        habits, last = self._habits, self._last
        said: dict[str, Any] = {
            "position": self._position(truth.position),
            "charge": self._gauge(truth.charge),
        }
        if not habits.position:
            said["localised"] = True
        if not habits.names_refused_order:
            said["errors"] = tuple(replace(error, order=None) for error in truth.errors)
        if not habits.reports_paused:
            said["paused"] = False
        if habits.always_charging:
            said["charging"] = True
        if habits.loads != "presence":
            said.update({"load_id": load_id} if habits.loads == "id" else {"loaded": None})
        if habits.ended_actions == "vanish":
            said["actions"] = {
                key: status for key, status in truth.actions.items() if key not in self._told_ended
            }
            self._told_ended = {key for key, status in truth.actions.items() if status in _ENDED}
        if habits.stale_index and last is not None and last.order != truth.order and truth.next_index:
            said["last_index"] = last.last_index
        self._last = truth
        return replace(truth, **said)

    def _position(self, true: Position | None) -> Position | None:
        noise = self._habits.pose_noise
        if true is None or not self._habits.position:
            return None
        if not noise:
            return true
        error, angle = noise * self._random.random(), self._random.uniform(0, math.tau)
        return replace(true, x=true.x + error * math.cos(angle), y=true.y + error * math.sin(angle))

    def _gauge(self, charge: float) -> float:
        match self._habits.gauge:
            case "whole":
                return float(round(charge))
            case "tens":
                return 10.0 * math.floor(charge / 10 + 1e-9)
            case "good_or_bad":
                # It turns bad early enough to get to a charger, and good only when it is well charged.
                was_bad = self._last is not None and self._last.charging
                return 20.0 if charge < (70 if was_bad else 45) else 80.0
        return charge
