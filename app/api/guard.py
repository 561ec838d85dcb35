"""What every request passes through: its id and log line, the checks on its envelope, and the last catch."""

import logging
import re
import secrets
import time
from urllib.parse import unquote

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from plantsched.app import logs
from plantsched.app.api import errors
from plantsched.app.api.access import Gate
from plantsched.app.settings import PREFIX, Settings
from plantsched.app.solves.refusals import Refusal

log = logging.getLogger(__name__)

_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_SLASH_IN_PLANT = re.compile(rb"/v1/plants/[^/]*%2f", re.IGNORECASE)
_PROBES = ("/health", "/ready", "/metrics")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings, gate: Gate) -> None:
        self._app, self._gate, self._max_body_bytes = app, gate, settings.max_body_bytes
        self._prefix = settings.path_prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, headers, status = time.monotonic(), Headers(scope=scope), 0
        given = headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        state = scope.setdefault("state", {})
        state["request_id"] = request_id

        async def send_stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, stamped = message["status"], MutableHeaders(scope=message)
                stamped["X-Request-Id"] = request_id
                stamped["X-Content-Type-Options"] = "nosniff"
                stamped.setdefault("Cache-Control", "no-store")
            await send(message)

        with logs.tagged(request_id=request_id):
            try:
                await self._gate.refuse_foreigners(scope, headers)
                _check_address(scope)
                self._check_size(int(headers.get("content-length", 0)))
                await self._below_prefix(scope)(scope, self._counted(receive), send_stamped)
            except ClientDisconnect:
                pass
            except Exception as error:
                if status:
                    raise
                await errors.answer(error)(scope, receive, send_stamped)
            _log(scope, status, time.monotonic() - began)
        return None

    def _below_prefix(self, scope: Scope) -> ASGIApp:
        """A proxy may pass the prefix on, or strip it. The pages' links are relative, so it has to end in a slash."""
        scope["root_path"] = prefix = self._prefix
        if prefix and scope["path"] == prefix:
            return RedirectResponse(f"{prefix}/")
        if not scope["path"].startswith(f"{prefix}/"):
            scope["path"], scope["raw_path"] = prefix + scope["path"], prefix.encode() + scope["raw_path"]
        return self._app

    def _check_size(self, size: int) -> None:
        if size > self._max_body_bytes:
            limit = f"{self._max_body_bytes:,} bytes ({PREFIX}MAX_BODY_BYTES)"
            raise Refusal("too_large", f"the body is larger than the limit of {limit}")

    def _counted(self, receive: Receive) -> Receive:
        """A chunked body states no length."""
        size = 0

        async def receive_counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            self._check_size(size)
            return message

        return receive_counted


def _check_address(scope: Scope) -> None:
    if _CONTROL.search(scope["path"] + unquote(scope["query_string"].decode("latin-1"))):
        raise Refusal("bad_request", "the URL holds a control character, which no id or parameter can")
    if _SLASH_IN_PLANT.search(scope["raw_path"]):  # routing would take what follows the slash for a collection
        raise errors.bad_parameter("plant", "a plant's id cannot hold a slash, though a record's can")


def _log(scope: Scope, status: int, seconds: float) -> None:
    polling = scope["method"] == "GET" and (status < 400 or scope["path"].endswith(_PROBES))
    level = logging.DEBUG if polling else logging.INFO
    if log.isEnabledFor(level):
        fields = {
            "method": scope["method"],
            "path": scope["path"],
            "status": status,
            "milliseconds": round(1000 * seconds, 1),
            "key_id": scope["state"].get("key_id"),
            "solve_id": scope.get("path_params", {}).get("solve"),
        }
        log.log(level, "request", extra=fields)
