"""Talking to a server, with the standard library alone, so that watching needs no extra."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from typing import Any
from urllib.parse import parse_qs, urlsplit

from bt_grasp.errors import DeviceError, InputError

_SILENCE_S = 20.0
"""A server sends something four times in this."""
_MOST_LINE_BYTES = 64_000_000
"""More than the largest tree takes."""


def token_from_environment() -> str | None:
    """BT_GRASP_TOKEN, unless that is blank."""
    return _checked(token, "BT_GRASP_TOKEN") if (token := os.environ.get("BT_GRASP_TOKEN", "").strip()) else None


def _checked(token: str, source: str) -> str:
    if not re.fullmatch(r"[!-~]{1,500}", token):
        raise InputError(f"{source} may hold up to 500 ASCII letters, digits and signs, and no spaces")
    return token


class Client:
    """It goes through no proxy and follows no redirect, so the token reaches only the address that was given."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            self._host, self._port = parts.hostname or "", parts.port
            if parts.scheme not in ("http", "https") or not self._host:
                raise ValueError
        except ValueError:
            raise InputError("the address should be like http://127.0.0.1:8300, as serve prints it") from None
        self._kind, self._name = HTTPSConnection if parts.scheme == "https" else HTTPConnection, parts.netloc
        in_address = parse_qs(parts.query).get("token")
        if not (token := _checked(in_address[0], "the token") if in_address else token_from_environment()):
            raise InputError("give the server's token in BT_GRASP_TOKEN, or the address with its ?token=")
        self._headers = {"Authorization": f"Bearer {token}"}

    def get(self, path: str) -> Any:
        with self._reaching(), closing(self._open("GET", path)) as response:
            return json.load(response)

    def post(self, path: str, body: Any = None) -> Any:
        with self._reaching(), closing(self._open("POST", path, body)) as response:
            return json.load(response)

    def events(self) -> Iterator[tuple[str, Any]]:
        """Each one's kind and data, until the server shuts down. A refusal is raised at once."""
        with self._reaching():
            return self._read(self._open("GET", "/events"))

    def _read(self, response: HTTPResponse) -> Iterator[tuple[str, Any]]:
        kind = ""
        with self._reaching(), closing(response):
            while kind != "closed":
                if not (line := response.readline(_MOST_LINE_BYTES).decode()):
                    raise ConnectionError("it has ended the connection")
                field, _, value = line.partition(": ")
                if field == "event":
                    kind = value.strip()
                elif field == "data":
                    yield kind, json.loads(value)

    def _open(self, method: str, path: str, body: Any = None) -> HTTPResponse:
        connection = self._kind(self._host, self._port, timeout=_SILENCE_S)
        connection.request(method, path, body and json.dumps(body), self._headers | {"Connection": "close"})
        if (response := connection.getresponse()).status >= HTTPStatus.MULTIPLE_CHOICES:
            with closing(response):
                wrong_token = response.status == HTTPStatus.UNAUTHORIZED
                why = "the token is not its own" if wrong_token else json.load(response)["error"]["message"]
            raise InputError(f"the server at {self._name} refuses: {why}")
        return response

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except (OSError, HTTPException) as error:
            why = getattr(error, "strerror", None) or error
            raise DeviceError("no_server", f"the server at {self._name} cannot be reached: {why}") from error
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"what answers at {self._name} is not a bt-grasp server") from error
