"""A PLC over OPC UA. Tags are polled in one request, which gives a snapshot where subscriptions would not."""

import asyncio
import contextlib
import re
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from adapters.passwords import warn_of_clear_password
from adapters.plc.connection import DoesNotFit, PlcUnreachable, TagError, Value, too_slow, whole_number
from adapters.plc.tag_map import Endpoint
from adapters.text import read_bytes, read_text
from controller.errors import InputError

_SESSION_MS = 30_000  # a PLC has few sessions, so one that we lost must not linger
_CONNECTING = {
    "connect_socket": "connecting",
    "send_hello": "the greeting (Hello)",
    "open_secure_channel": "opening the secure channel",
    "create_session": "creating the session",
    "activate_session": "logging in",
}
_INTEGERS = {
    "Byte": (8, False),
    "SByte": (8, True),
    **{f"{prefix}Int{bits}": (bits, not prefix) for prefix in ("", "U") for bits in (16, 32, 64)},
}


class OpcUaConnection:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._password = read_text(endpoint.password_file).rstrip("\n") if endpoint.password_file else None
        self._security = _Security(endpoint) if endpoint.certificate else None
        if self._password and not self._security:  # the server then decides whether it is encrypted
            warn_of_clear_password(endpoint.url, "give certificate, private_key and server_certificate")
        self._client: Any = None
        self._namespaces: list[str] = []
        self._types: dict[str, Any] = {}

    async def open(self) -> None:
        self._client = client = _Client(self._endpoint)
        client.name = client.description = "shopfleet bridge"
        client.session_timeout = _SESSION_MS
        if self._endpoint.user:
            client.set_user(self._endpoint.user)
            client.set_password(self._password or "")
        self._types.clear()
        async with _step("setting up security", self._endpoint.connect_timeout, "connect_timeout"):
            if self._security:
                await self._security.apply(client)
        async with _step("connecting"):
            await client.connect()
        async with _step("reading the namespaces", self._endpoint.connect_timeout, "connect_timeout"):
            self._namespaces = await client.get_namespace_array()

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with contextlib.suppress(Exception):  # it may be broken in any way
                async with asyncio.timeout(self._endpoint.request_timeout):
                    await client.disconnect()
            client.disconnect_socket()

    async def read(self, tags: Sequence[str]) -> list[Any]:
        nodes = [self._node(tag) for tag in tags]
        async with self._request("reading the tags"):
            results = await self._client.read_attributes(nodes)
        for tag, result in zip(tags, results, strict=True):
            if result.StatusCode is not None and not result.StatusCode.is_good():
                raise TagError(
                    f"{tag} cannot be read ({result.StatusCode.name}); check the node id and rights"
                )
            self._types[tag] = result.Value.VariantType
        return [result.Value.Value for result in results]

    async def write(self, tag: str, value: Value) -> None:
        node = self._node(tag)
        if tag not in self._types:
            await self.read([tag])
        async with self._request(f"reading the type of {tag}"):
            if self._types[tag] is ua.VariantType.Null:
                self._types[tag] = await node.read_data_type_as_variant_type()
        # The value gets no timestamp, because many PLCs refuse a write that carries one.
        data = ua.DataValue(ua.Variant(_converted(value, self._types[tag].name, tag), self._types[tag]))
        async with self._request(f"writing {tag}"):
            (status,) = await self._client.uaclient.write_attributes([node.nodeid], [data])
        if not status.is_good():
            failure = DoesNotFit if status.name in ("BadOutOfRange", "BadTypeMismatch") else TagError
            raise failure(f"{tag} does not take {value!r} ({status.name}); check its type, size and rights")

    def _request(self, step: str) -> contextlib.AbstractAsyncContextManager[None]:
        return _step(step, self._endpoint.request_timeout, "request_timeout")

    def _node(self, tag: str) -> Any:
        """A namespace's index may change when the PLC is reloaded, so `nsu=` names it by its URI."""
        if named := re.match(r"nsu=([^;]+);(.*)", tag):
            if named[1] not in self._namespaces:
                raise TagError(f"{tag}: no such namespace; the PLC has {', '.join(self._namespaces)}")
            tag = f"ns={self._namespaces.index(named[1])};{named[2]}"
        try:
            return self._client.get_node(tag)
        except ua.UaError:
            raise TagError(f"{tag} is not a node id; write it as ns=2;s=Name") from None


class _Client(Client):  # type: ignore[misc]
    """Gives each step of connecting its own time limit, and its name in an error."""

    def __init__(self, endpoint: Endpoint) -> None:
        # asyncua has one limit for everything, so it is set out of the way of ours.
        never = 2 * max(endpoint.connect_timeout, endpoint.request_timeout)
        super().__init__(endpoint.url, timeout=never, watchdog_intervall=never)
        for method, name in _CONNECTING.items():
            setattr(
                self, method, _step(name, endpoint.connect_timeout, "connect_timeout")(getattr(self, method))
            )


class _Security:
    """Signs and encrypts, and trusts one server certificate. The files are read once, at the start."""

    def __init__(self, endpoint: Endpoint) -> None:
        assert endpoint.certificate and endpoint.private_key and endpoint.server_certificate
        self._ours = _certificate(endpoint.certificate)
        self._theirs = _certificate(endpoint.server_certificate)
        data = read_bytes(endpoint.private_key)
        load = (
            serialization.load_pem_private_key
            if b"-----BEGIN" in data
            else serialization.load_der_private_key
        )
        try:
            key = load(data, None)
        except (ValueError, TypeError):
            message = "is not a private key without a passphrase; give one in PEM or DER form"
            raise InputError(message, file=str(endpoint.private_key)) from None
        plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        self._key = key.private_bytes(serialization.Encoding.DER, *plain)

    async def apply(self, client: Any) -> None:
        # A server compares the application's URI with the one in its certificate.
        for extension in self._ours.extensions:
            if isinstance(extension.value, x509.SubjectAlternativeName):
                uris = extension.value.get_values_for_type(x509.UniformResourceIdentifier)
                client.application_uri = next(iter(uris), client.application_uri)
        ours, theirs = (each.public_bytes(serialization.Encoding.DER) for each in (self._ours, self._theirs))
        await client.set_security(SecurityPolicyBasic256Sha256, ours, self._key, server_certificate=theirs)


def _certificate(path: Path) -> x509.Certificate:
    data = read_bytes(path)
    try:
        return (x509.load_pem_x509_certificate if b"-----BEGIN" in data else x509.load_der_x509_certificate)(
            data
        )
    except ValueError:
        raise InputError("is not a certificate; give one in PEM or DER form", file=str(path)) from None


@contextlib.asynccontextmanager
async def _step(name: str, seconds: float | None = None, setting: str = "") -> AsyncIterator[None]:
    limit = asyncio.timeout(seconds)
    try:
        async with limit:
            yield
    except PlcUnreachable:
        raise
    except Exception as error:  # asyncua raises many unrelated kinds when a connection breaks
        if seconds is not None and limit.expired():
            raise PlcUnreachable(too_slow(name, seconds, setting)) from None
        raise PlcUnreachable(f"{name} failed: {str(error) or type(error).__name__}") from None


def _converted(value: Value, kind: str, tag: str) -> Value:
    if kind in _INTEGERS:
        return whole_number(value, *_INTEGERS[kind], tag)
    if kind == "String":
        return str(value)
    if kind in ("Float", "Double") and not isinstance(value, str):
        return float(value)
    if kind == "Boolean" and value in (0, 1):
        return bool(value)
    raise DoesNotFit(f"{tag} is of type {kind} and cannot take {value!r}; change its type")
