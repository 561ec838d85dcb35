"""Who is calling, and what they may do."""

import time
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import Scope

from plantsched.app.api.throttle import Throttle
from plantsched.app.settings import PREFIX, Settings, is_loopback
from plantsched.app.solves.refusals import Refusal
from plantsched.app.solves.rights import Rights
from plantsched.app.store import keys
from plantsched.app.store.database import Database

_HOW_TO_MAKE_A_KEY = "make one on the server with `plantsched keys create NAME`"
_FORWARDING = ("forwarded", "via", "x-real-ip", "true-client-ip", "cf-connecting-ip")
# By the routes' names.
_FOR_OPERATORS = ("get_plan", "get_plan_schedule", "get_plan_run_lists", "get_plan_drawing", "add_reports")
_POSTS_THAT_ONLY_READ = ("check_plan", "promise_order")


class Gate:
    """Until a key is made, the service trusts programs on its own machine and nobody else."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._database, self._allow_forwarded = database, settings.allow_forwarded
        self._throttle = Throttle(settings.max_requests_per_second)
        self._known: dict[str, tuple[float, Rights]] = {}
        self._locked = False
        self._open_until = 0.0
        self._look_for_keys()

    async def refuse_foreigners(self, scope: Scope, headers: Headers) -> None:
        """A web page elsewhere can make the planner's browser call loopback, but cannot forge these headers."""
        host, origin = headers.get("host", ""), headers.get("origin")
        is_forwarded = any(name in _FORWARDING or name.startswith("x-forwarded-") for name in headers)
        hosts = {host, headers.get("x-forwarded-host", host)}
        if is_forwarded and not self._allow_forwarded:
            code, what = (
                "foreign_host",
                f"direct calls, not those through a proxy, unless {PREFIX}ALLOW_FORWARDED is true",
            )
        elif not is_forwarded and not (_names_loopback(host) and is_loopback(scope["client"][0])):
            code, what = "foreign_host", "calls to localhost from its own machine"
        elif origin not in (None, *(f"{scheme}://{name}" for scheme in ("http", "https") for name in hosts)):
            code, what = "foreign_origin", "its own page, not pages of other origins"
        else:
            return
        if not await self._needs_key():
            raise Refusal(code, f"with no API key, the service answers only {what}; {_HOW_TO_MAKE_A_KEY}")

    async def identify(self, secret: str | None, address: str) -> Rights:
        rights = await self._rights_of(secret) if secret else None
        self._throttle.admit(rights.key_id if rights else address)
        if rights:
            return rights
        if not await self._needs_key():
            return Rights()
        if secret:
            raise Refusal("key_refused", f"this API key is unknown or revoked; {_HOW_TO_MAKE_A_KEY}")
        raise Refusal("key_required", f"send an API key as `Authorization: Bearer KEY`; {_HOW_TO_MAKE_A_KEY}")

    async def _needs_key(self) -> bool:
        if not self._locked and time.monotonic() >= self._open_until:
            await run_in_threadpool(self._look_for_keys)
        return self._locked

    def _look_for_keys(self) -> None:
        asked_at = time.monotonic()
        with self._database.read() as connection:
            if keys.any_made(connection):
                self._locked = True
        self._open_until = asked_at + keys.REMEMBERED_SECONDS

    async def _rights_of(self, secret: str) -> Rights | None:
        asked_at = time.monotonic()
        if (known := self._known.get(secret)) and asked_at < known[0]:
            return known[1]
        if (key := await run_in_threadpool(self._find, secret)) is None:
            return None
        rights = Rights(key.id, key.read_only, None if key.plants is None else frozenset(key.plants), key.operator)
        self._known[secret] = (asked_at + keys.REMEMBERED_SECONDS, rights)
        return rights

    def _find(self, secret: str) -> keys.Key | None:
        with self._database.read() as connection:
            return keys.find(connection, secret)


def _names_loopback(host: str) -> bool:
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


_bearer = HTTPBearer(scheme_name="ApiKey", description="Needed once any key has been made.", auto_error=False)


async def admit(request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]) -> Rights:
    """Runs before every route but the probes and the page, and before any body is read."""
    gate: Gate = request.app.state.gate
    rights = await gate.identify(bearer.credentials if bearer else None, request.scope["client"][0])
    request.state.key_id = rights.key_id or None
    if rights.operator and request.scope["route"].name not in _FOR_OPERATORS:
        raise Refusal(
            "operator_key", "an operator's key may read the published plan and post reports, and nothing else"
        )
    if "plant" in request.path_params:
        rights.require_plant(request.path_params["plant"])
    if rights.read_only and request.method != "GET" and request.scope["route"].name not in _POSTS_THAT_ONLY_READ:
        raise Refusal("read_only_key", "this key is read-only; use one made without --read-only")
    return rights


Caller = Annotated[Rights, Depends(admit)]
