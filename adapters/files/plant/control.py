"""The `control` section. What it leaves out keeps the default of `controller.settings`."""

from dataclasses import fields
from typing import Any

from adapters.files.entry import Entry
from adapters.files.quantities import DISTANCE, DURATION, PERCENT
from controller.errors import InputError
from controller.policies.registry import make_policy
from controller.settings import Settings, Timeouts

_KINDS = {
    "clearance": DISTANCE,
    "position_tolerance": DISTANCE,
    "battery_reserve": PERCENT,
    "battery_top_up": PERCENT,
}
_MAY_BE_ZERO = {"seed", "clearance", "lookahead", "battery_reserve", "battery_top_up", "mismatch", "reaction"}


def read_control(section: Entry) -> Settings:
    values = _numbers(section, Settings)
    if section["policy"].given:
        values["policy"] = section["policy"].name()
    values["timeouts"] = Timeouts(**_numbers(section["timeouts"], Timeouts))
    values["policy_settings"] = {
        policy: {key: _parameter(entry) for key, entry in parameters.named()}
        for policy, parameters in section["policy_settings"].named()
    }
    settings = Settings(**values)
    if settings.battery_reserve >= 100:
        raise section["battery_reserve"].error("a reserve of 100 leaves no charge to work with; use less")
    _check_policies(section, settings)
    return settings


def _check_policies(section: Entry, settings: Settings) -> None:
    """Check the built-in policies' settings.

    A user's own policy is not loaded here, so that reading a file never runs code that it names.
    """
    named = [(settings.policy, section["policy"])] if section["policy"].given else []
    for name, entry in [*section["policy_settings"].named(), *named]:
        if ":" not in name:
            try:
                make_policy(name, settings)
            except InputError as error:
                raise entry.error(error.message) from None


def _numbers(section: Entry, kind: type[Settings | Timeouts]) -> dict[str, Any]:
    """Read each setting by the type of its default.

    An integer is a count. A float is a duration, unless `_KINDS` names another quantity for it.
    """
    section.allow(*(field.name for field in fields(kind)))
    values: dict[str, Any] = {}
    for field in fields(kind):
        entry, zero = section[field.name], field.name in _MAY_BE_ZERO
        if not entry.given:
            continue
        if isinstance(field.default, bool):
            values[field.name] = entry.flag()
        elif isinstance(field.default, int):
            values[field.name] = entry.whole(0 if zero else 1)
        elif isinstance(field.default, float):
            values[field.name] = (entry.amount if zero else entry.positive)(_KINDS.get(field.name, DURATION))
    return values


def _parameter(entry: Entry) -> Any:
    value = entry.as_json()
    seconds = DURATION.parse(value) if isinstance(value, str) and value[-1:].isalpha() else None
    return value if seconds is None else seconds
