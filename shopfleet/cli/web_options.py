"""The options for the console and the API, which `run` and `demo` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from controller.errors import InputError
from shopfleet.cli.options import setting

if TYPE_CHECKING:
    from adapters.web.settings import WebSettings

Http = Annotated[str, setting("--http", "HOST:PORT", "Where to serve the console and the API, or `off`.")]
TokenFile = Annotated[
    Path | None, setting("--token-file", "FILE", "Access tokens. Needed for any address but loopback.")
]
TlsCert = Annotated[Path | None, setting("--tls-cert", "FILE", "Serve HTTPS with this certificate.")]
TlsKey = Annotated[Path | None, setting("--tls-key", "FILE", "That certificate's private key.")]
AllowHost = Annotated[
    list[str] | None, setting("--allow-host", "NAME", "A name by which browsers reach it. Repeatable.")
]


def web_settings(
    http: str, token_file: Path | None, tls_cert: Path | None, tls_key: Path | None, hosts: list[str] | None
) -> "WebSettings | None":
    from adapters.web.settings import WebSettings, parse_address

    if http.strip().lower() != "off":
        return WebSettings(*parse_address(http), token_file, tls_cert, tls_key, tuple(hosts or ()))
    if token_file or tls_cert or tls_key or hosts:
        raise InputError("the console is set up but not served; add --http 127.0.0.1:8080")
    return None
