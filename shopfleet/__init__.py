"""Run a flexible job shop's AGV fleet. The names here are the whole public Python API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from shopfleet.clashes import command as _command
from shopfleet.clashes import lookup as _lookup

if TYPE_CHECKING:
    from adapters.files.plant_loader import load_plant
    from controller.errors import InputError
    from controller.planning.result import Plan
    from controller.policies.base import CallAgain, Expect, Hold, Move, Policy, ShopView, StandBy
    from shopfleet.comparison import compare
    from shopfleet.planning import plan
    from shopfleet.simulation import PolicyFailedWarning, simulate
    from simulator.intake import Arrival
    from simulator.summary import Summary

__all__ = [
    "Arrival",
    "CallAgain",
    "Expect",
    "Hold",
    "InputError",
    "Move",
    "Plan",
    "Policy",
    "PolicyFailedWarning",
    "ShopView",
    "StandBy",
    "Summary",
    "compare",
    "load_plant",
    "plan",
    "simulate",
]

# Imported on first use, so that the command line starts without numpy.
_HOMES = {
    "Arrival": "simulator.intake",
    "InputError": "controller.errors",
    "Plan": "controller.planning.result",
    "PolicyFailedWarning": "shopfleet.simulation",
    "Summary": "simulator.summary",
    "compare": "shopfleet.comparison",
    "load_plant": "adapters.files.plant_loader",
    "plan": "shopfleet.planning",
    "simulate": "shopfleet.simulation",
    **dict.fromkeys(
        ("CallAgain", "Expect", "Hold", "Move", "Policy", "ShopView", "StandBy"), "controller.policies.base"
    ),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shopfleet' has no attribute {name!r}")
    package = _HOMES[name].partition(".")[0]
    _lookup.require("simulator" if package == "shopfleet" else package)
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__


_command.take_names_in_a_worker()
