"""What every request must pass before any route sees it: the host, the origin, the token and the size."""

import json
import re
from http import HTTPStatus
from ipaddress import ip_address
from secrets import compare_digest
from typing import Any

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bt_grasp.serving.refusals import Refusal

MOST_BODY_BYTES = 16_384
"""An order is a name and a few inputs."""
_PAGES = re.compile(r"/|/logs/[^/]+/report")
"""A browser cannot put a header on what it opens, so only these take the token in their address."""
_HEADERS = {
    "cache-control": "no-store",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
}


class PlainJson(JSONResponse):
    """In ASCII, so that no text is beyond it."""

    def render(self, content: Any) -> bytes:
        return json.dumps(content).encode()


def refused(refusal: Refusal) -> PlainJson:
    challenge = {"www-authenticate": "Bearer"} if refusal.status is HTTPStatus.UNAUTHORIZED else {}
    return PlainJson(refusal.to_json(), refusal.status, challenge)


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


class Guard:
    def __init__(self, app: ASGIApp, token: str, loopback: bool) -> None:
        self._app, self._token, self._loopback = app, token.encode(), loopback

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        if scope["type"] != "http":
            return await send({"type": "websocket.close"})

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        try:
            self._check_sender(scope)
            unread = [await _whole_body(receive)]
        except Refusal as refusal:
            return await refused(refusal)(scope, receive, send_guarded)

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        # Every body is JSON, whatever `curl -d` calls it. The token, and not the type, keeps other pages' forms out.
        MutableHeaders(scope=scope)["content-type"] = "application/json"
        await self._app(scope, replay, send_guarded)

    def _check_sender(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        if self._loopback and not is_loopback(re.sub(r":\d+$", "", host)):
            raise Refusal(HTTPStatus.FORBIDDEN, "other_host", "this server answers only to localhost's names")
        foreign = origin is not None and origin.lower() not in (f"http://{host.lower()}", f"https://{host.lower()}")
        if foreign or (scope["method"] != "GET" and headers.get("sec-fetch-site") in ("cross-site", "same-site")):
            raise Refusal(
                HTTPStatus.FORBIDDEN, "other_origin", "this server takes no requests from another site's page"
            )
        scheme, _, token = headers.get("authorization", "").partition(" ")
        given = token.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
        if not given and scope["method"] == "GET" and _PAGES.fullmatch(scope["path"]):
            given = QueryParams(scope["query_string"]).get("token", "").encode(errors="replace")
        if not compare_digest(given, self._token):
            message = "send the header 'Authorization: Bearer TOKEN'; in a browser, open /?token=TOKEN"
            raise Refusal(HTTPStatus.UNAUTHORIZED, "bad_token", message)


async def _whole_body(receive: Receive) -> Message:
    """One that never came whole counts as refused, so half an order is no order."""
    body = b""
    while (message := await receive())["type"] == "http.request":
        if len(body := body + message.get("body", b"")) > MOST_BODY_BYTES:
            raise Refusal(HTTPStatus(413), "too_large", f"a request may hold up to {MOST_BODY_BYTES} bytes")
        if not message.get("more_body"):
            return {"type": "http.request", "body": body}
    raise Refusal(HTTPStatus.BAD_REQUEST, "bad_input", "the request was cut short")
