"""The broker's address, and the account and certificates with which we log in."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from adapters.passwords import read_password
from adapters.text import read_bytes
from controller.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True, slots=True)
class Broker:
    host: str = "127.0.0.1"
    port: int = 1883
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    timeout: float = 5.0  # seconds for each step of connecting
    patience: float = 0.0  # seconds for which a refusal at the start is taken to be a passing one

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_broker(
    url: str,
    *,
    username: str | None = None,
    password_file: Path | None = None,
    ca_file: Path | None = None,
    cert_file: Path | None = None,
    key_file: Path | None = None,
) -> Broker:
    """`mqtt://HOST:PORT` or `mqtts://HOST:PORT`. With TLS the broker's certificate is always verified."""
    scheme, host, port, url_user = _split(url.strip())
    username = username or url_user
    if password_file and not username:
        raise InputError("a broker password needs a user name; add --broker-user")
    if scheme == "mqtt" and (ca_file or cert_file or key_file):
        raise InputError(f"certificates are given, but {url} is not encrypted; write mqtts://{host}:8883")
    tls = _tls_context(ca_file, cert_file, key_file) if scheme == "mqtts" else None
    return Broker(host, port, tls, username, read_password(password_file) if password_file else None)


def _split(url: str) -> tuple[str, str, int, str | None]:
    # This check comes first, so that no error message can quote a password.
    if ":" in url.split("://", 1)[-1].rpartition("@")[0]:
        raise InputError(
            "the broker's address holds a password, where any user of this machine can read it; "
            "put it in a file and use --broker-password-file"
        )
    wrong = InputError(f"{url!r} is not a broker's address; write mqtt://HOST:PORT or mqtts://HOST:PORT")
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise wrong from None
    if parts.scheme not in _PORTS or not host or port == 0 or parts.path.strip("/") or parts.query:
        raise wrong
    return parts.scheme, host, port or _PORTS[parts.scheme], unquote(parts.username or "") or None


def _tls_context(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    if key_file and not cert_file:
        raise InputError("a client key needs its certificate; add --broker-cert", file=str(key_file))
    for path in filter(None, (ca_file, cert_file, key_file)):
        read_bytes(path)  # OpenSSL's own error does not say which file it missed
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError("holds no certificate; give the CA's, in PEM form", file=str(ca_file)) from None

    def no_passphrase() -> str:
        raise InputError("is encrypted; give the key without a passphrase", file=str(key_file or cert_file))

    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, no_passphrase)
        except ssl.SSLError:
            raise InputError(
                "is not a certificate that goes with the key; give both in PEM form, "
                "with --broker-cert and --broker-key",
                file=str(cert_file),
            ) from None
    return context
