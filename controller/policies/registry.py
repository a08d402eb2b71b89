"""From a policy's name, or `module:Class`, to the policy."""

import difflib
import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from controller.errors import InputError
from controller.policies.base import Policy
from controller.settings import Settings

BUILT_IN = {
    "flow": "controller.policies.flow.policy:Flow",
    "balance": "controller.policies.balance.policy:Balance",
    "fifo": "controller.policies.baselines:Fifo",
    "nearest": "controller.policies.baselines:Nearest",
}


def make_policy(name: str, settings: Settings) -> Policy:
    """A new policy. Its entry in `settings.policy_settings` gives the keyword arguments."""
    factory = _find(name)
    parameters = settings.policy_settings.get(name, {})
    _check_parameters(name, factory, parameters)
    try:
        policy: Policy = factory(**parameters)
    except Exception as error:  # a user's class may raise anything
        detail = error.message if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"policy {name!r} cannot be set up: {detail}") from error
    if not callable(getattr(policy, "decide", None)):
        raise InputError(f"{name!r} is not a policy; give it a method `decide(self, shop)`")
    return policy


def _find(name: str) -> Callable[..., Any]:
    module_name, colon, class_name = BUILT_IN.get(name, name).partition(":")
    if not colon:
        raise InputError(
            f"unknown policy {name!r}{_hint(name, list(BUILT_IN))}; "
            f"choose {', '.join(BUILT_IN)}, or name your own as module:Class"
        )
    if not all(part.isidentifier() for part in (*module_name.split("."), class_name)):
        raise InputError(
            f"policy {name!r} is not of the form module:Class; for class Mine in my_rules.py, "
            "write my_rules:Mine and put the file's folder on PYTHONPATH"
        )
    try:
        module = importlib.import_module(module_name)
    except Exception as error:  # importing runs the user's code
        absent = isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}.")
        if absent:
            raise InputError(
                f"policy {name!r}: there is no module {module_name!r}; "
                "install it, or put its folder on PYTHONPATH"
            ) from None
        raise InputError(
            f"policy {name!r}: importing {module_name} raised {type(error).__name__}: {error}"
        ) from error
    factory: Callable[..., Any] | None = getattr(module, class_name, None)
    if not callable(factory):
        offered = [key for key, value in vars(module).items() if hasattr(value, "decide")]
        fix = f"it has {', '.join(offered)}" if offered else "it has no class with a `decide` method"
        raise InputError(f"policy {name!r}: module {module_name} has no class {class_name!r}; {fix}")
    return factory


def _check_parameters(name: str, factory: Callable[..., Any], given: Mapping[str, Any]) -> None:
    try:
        accepted = inspect.signature(factory).parameters
    except ValueError:  # a compiled class need not have a signature
        return
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        return
    for key in given:
        if key not in accepted:
            fix = f"its settings are {', '.join(accepted)}" if accepted else "it takes none"
            raise InputError(f"policy {name!r} has no setting {key!r}{_hint(key, list(accepted))}; {fix}")


def _hint(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(str(word).lower(), known, n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""
