"""A client of the API, for the command line. It uses only the standard library, to start quickly."""

import http.client
import json
import ssl
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from adapters.web.tokens import TOKEN_SHAPE
from controller.errors import InputError

_TIMEOUT_SECONDS = 60
_TRIES_WHEN_LIMITED = 5


class ApiError(Exception):
    """The daemon refused the request, or with `status` 0 could not be reached."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Client:
    """It follows no redirect and uses no proxy, so the token goes to the given address and nowhere else."""

    def __init__(self, url: str, token: str | None = None, ca_file: Path | None = None) -> None:
        self.url = url if "://" in url else f"http://{url}"
        self._connection, self._prefix = _connect(self.url, ca_file)
        self._headers = {"Content-Type": "application/json"}
        if token:
            if not TOKEN_SHAPE.fullmatch(token):
                raise InputError("the token has a space or a sign that no token has; give just the token")
            self._headers["Authorization"] = f"Bearer {token}"

    def get(self, path: str) -> Any:
        return self._request("GET", path, None)

    def post(self, path: str, body: object = None) -> Any:
        return self._request("POST", path, None if body is None else json.dumps(body).encode())

    def _request(self, method: str, path: str, body: bytes | None) -> Any:
        for _ in range(_TRIES_WHEN_LIMITED):
            status, content = self._exchange(method, path, body)
            if status != http.HTTPStatus.TOO_MANY_REQUESTS:
                break
            time.sleep(1)
        stranger = ApiError(
            0, f"{self.url} answers (status {status}), but not as shopfleet does; check --url"
        )
        try:
            answer = json.loads(content)
        except ValueError:
            raise stranger from None
        if status < 300:
            return answer
        if not isinstance(answer, dict) or "detail" not in answer:
            raise stranger
        hint = "; set SHOPFLEET_TOKEN or give --token-from FILE" if status == 401 else ""
        raise ApiError(status, f"{answer['detail']}{hint}")

    def _exchange(self, method: str, path: str, body: bytes | None) -> tuple[int, bytes]:
        try:
            self._connection.request(method, f"{self._prefix}/api/v1/{path}", body, self._headers)
            response = self._connection.getresponse()
            return response.status, response.read()
        except ssl.SSLCertVerificationError as error:
            problem = f"the certificate of {self.url} is not trusted ({error.verify_message}); give --ca FILE"
            raise ApiError(0, problem) from None
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "strerror", None) or error
            raise ApiError(
                0, f"no answer from {self.url} ({cause}); start the daemon, or check --url"
            ) from None
        finally:
            self._connection.close()


def _connect(url: str, ca_file: Path | None) -> tuple[http.client.HTTPConnection, str]:
    mistake = InputError(f"{url!r} is not an address; write it as http://127.0.0.1:8080")
    try:
        parts = urlsplit(url)
        host, port, prefix = parts.hostname, parts.port, parts.path.rstrip("/")
        if not host or parts.scheme not in ("http", "https") or not TOKEN_SHAPE.fullmatch(url):
            raise mistake
        host.encode("idna")
    except ValueError:
        raise mistake from None
    if parts.scheme == "http":
        return http.client.HTTPConnection(host, port or 80, _TIMEOUT_SECONDS), prefix
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise InputError("cannot be read as a PEM certificate; check the path", file=str(ca_file)) from None
    return http.client.HTTPSConnection(host, port or 443, timeout=_TIMEOUT_SECONDS, context=context), prefix
