"""The options that say how to reach the broker, for every command that connects to one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shopfleet.cli.options import setting

if TYPE_CHECKING:
    from adapters.mqtt.broker import Broker


def seconds_within(low: float, high: float) -> Callable[[float], float]:
    def check(seconds: float) -> float:
        if not low <= seconds <= high:
            raise typer.BadParameter(f"{seconds:g} is out of range; give {low:g} to {high:g} seconds")
        return seconds

    return check


def _broker(
    *,
    broker: Annotated[
        str, setting("--broker", "URL", "mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS.")
    ] = "mqtt://127.0.0.1:1883",
    broker_user: Annotated[
        str | None, setting("--broker-user", "NAME", "The user name at the broker.")
    ] = None,
    broker_password_file: Annotated[
        Path | None, setting("--broker-password-file", "FILE", "A file that holds that user's password.")
    ] = None,
    broker_ca: Annotated[
        Path | None,
        setting("--broker-ca", "FILE", "The CA to trust for the broker, in place of the system's."),
    ] = None,
    broker_cert: Annotated[
        Path | None, setting("--broker-cert", "FILE", "A client certificate for the broker.")
    ] = None,
    broker_key: Annotated[
        Path | None, setting("--broker-key", "FILE", "That certificate's private key.")
    ] = None,
    broker_timeout: Annotated[
        float,
        setting(
            "--broker-timeout", "SECONDS", "For each step of connecting.", callback=seconds_within(0.1, 600)
        ),
    ] = 5.0,
    start_patience: Annotated[
        float,
        setting(
            "--start-patience",
            "SECONDS",
            "How long to retry a refusal at the start, before a setting counts as wrong.",
            callback=seconds_within(0, 86_400),
        ),
    ] = 10.0,
) -> "Broker":
    from dataclasses import replace

    from adapters.mqtt.broker import parse_broker
    from adapters.passwords import warn_of_clear_password

    parsed = parse_broker(
        broker,
        username=broker_user,
        password_file=broker_password_file,
        ca_file=broker_ca,
        cert_file=broker_cert,
        key_file=broker_key,
    )
    if parsed.password is not None and parsed.tls is None:
        warn_of_clear_password(parsed.url, "use mqtts://")
    return replace(parsed, timeout=broker_timeout, patience=start_patience)


ReadBroker = Callable[[], "Broker"]


def takes_broker(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the broker's options in place of its `read_broker` parameter.

    The command calls `read_broker` to parse them, if it needs a broker.
    """
    added = inspect.signature(_broker).parameters
    parameters = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for own in inspect.signature(command).parameters.values()
        for each in (added.values() if own.name == "read_broker" else [own])
    ]

    @functools.wraps(command)
    def connected(**given: Any) -> None:
        read_broker = functools.partial(_broker, **{name: given.pop(name) for name in added})
        command(read_broker=read_broker, **given)

    connected.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    connected.__annotations__ = {each.name: each.annotation for each in parameters}
    return connected
