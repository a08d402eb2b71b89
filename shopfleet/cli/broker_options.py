"""The options that say how to reach the broker, for every command that connects to one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from shopfleet.cli.options import setting

if TYPE_CHECKING:
    from adapters.mqtt.broker import Broker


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
) -> "Broker":
    from adapters.mqtt.broker import parse_broker

    return parse_broker(
        broker,
        username=broker_user,
        password_file=broker_password_file,
        ca_file=broker_ca,
        cert_file=broker_cert,
        key_file=broker_key,
    )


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
