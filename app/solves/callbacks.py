"""Telling a caller that their solve has ended, with a signed POST to a host that the operator allows."""

import asyncio
import hashlib
import hmac
import logging
import re
import threading
import time
from collections import Counter
from contextlib import suppress

import httpx

from plantsched.app.settings import PREFIX, Settings
from plantsched.app.solves.view import describe
from plantsched.app.store import callbacks, totals
from plantsched.app.store.database import UNAVAILABLE, Database
from plantsched.app.store.solves import StoredSolve

log = logging.getLogger(__name__)

SIGNATURE_HEADER = "Plantsched-Signature"
_TIMEOUT_SECONDS = 10  # for one try in all
_AT_ONCE = 8  # to one receiver
_BUSY_PAUSE_SECONDS = 0.1
_HOLD_SECONDS = 6 * _TIMEOUT_SECONDS
_LONGEST_PAUSE_SECONDS = 3600


def objection(url: str, settings: Settings) -> str | None:
    """Why this URL will not be called, if it will not. It is parsed by the library that would call it."""
    try:
        parsed = httpx.URL(url)
        host = f"[{parsed.host}]" if ":" in parsed.host else parsed.host
    except (httpx.InvalidURL, ValueError):
        return "callback_url is not a URL"
    if parsed.scheme not in ("http", "https") or not host:
        return "callback_url must begin with http:// or https:// and a host"
    if parsed.userinfo:
        return "callback_url must not hold a user name or password; check the callback's signature instead"
    port = parsed.port if parsed.port is not None else {"http": 80, "https": 443}[parsed.scheme]
    if not 0 < port < 2**16:
        return f"callback_url has the port {port}, which is not from 1 to 65535"
    if not settings.callback_hosts & {host, f"{host}:{port}"}:
        return f"callbacks to {host}:{port} are not allowed; the operator can add the host to {PREFIX}CALLBACK_HOSTS"
    return None


def signature(secret: str, timestamp: int, body: bytes) -> str:
    digest = hmac.new(secret.encode(), f"{timestamp}.".encode() + body, hashlib.sha256)
    return f"t={timestamp},v1={digest.hexdigest()}"


class Sender:
    """Gives each callback a thread of its own, and each receiver only a few at once, so that none delays another."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._under_way: dict[threading.Thread, str] = {}  # with the start of its URL, up to the path

    def send_next(self) -> bool:
        """Begin the callback that has been due longest. False if none is due, and none waits for its receiver."""
        self._under_way = {thread: receiver for thread, receiver in self._under_way.items() if thread.is_alive()}
        busy = [receiver for receiver, count in Counter(self._under_way.values()).items() if count >= _AT_ONCE]
        with self._database.write() as connection:
            solve = callbacks.take_due(connection, _HOLD_SECONDS, busy)
        if solve is None:
            time.sleep(_BUSY_PAUSE_SECONDS * bool(busy))
            return bool(busy)
        thread = threading.Thread(target=self._send, args=(solve,), name="callback", daemon=True)
        self._under_way[thread] = "/".join(re.split("[/?#]", str(solve.callback_url))[:3])
        thread.start()
        return True

    def _send(self, solve: StoredSolve) -> None:
        with suppress(*UNAVAILABLE):  # it falls due again after the hold
            _deliver(solve, self._settings, self._database)


def _deliver(solve: StoredSolve, settings: Settings, database: Database) -> None:
    url, attempt = str(solve.callback_url), solve.callback_attempts + 1
    refused = objection(url, settings)  # the list may have changed since the submission
    error = refused or _post(url, solve, settings)
    retry = not refused and attempt < settings.callback_attempts
    pause = min(settings.callback_backoff_seconds * 2 ** (attempt - 1), _LONGEST_PAUSE_SECONDS)
    with database.write() as connection:
        callbacks.record(connection, solve, error, pause if retry else None)
        totals.add(connection, "callbacks", solve.kind, "failed" if error else "delivered")
    fields = {"solve_id": solve.id, "attempt": attempt, "reason": error}
    log.log(logging.WARNING if error else logging.INFO, "callback failed" if error else "callback sent", extra=fields)


def _post(url: str, solve: StoredSolve, settings: Settings) -> str | None:
    """None if the receiver took it, else what went wrong."""
    assert settings.callback_secret, "the settings refuse an allow-list without a secret"
    body = describe(solve).model_dump_json().encode()
    headers = {
        "Content-Type": "application/json",
        SIGNATURE_HEADER: signature(settings.callback_secret.get_secret_value(), int(time.time()), body),
    }
    loop = asyncio.new_event_loop()  # `asyncio.run` would wait for a name lookup that has outlasted the limit
    try:
        status = loop.run_until_complete(asyncio.wait_for(_status_of(url, body, headers), _TIMEOUT_SECONDS))
    except TimeoutError:
        return f"the receiver gave no answer within {_TIMEOUT_SECONDS} s"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"the receiver gave no answer ({type(error).__name__})"
    except OSError as error:
        return f"the trusted certificates cannot be loaded; check SSL_CERT_FILE and SSL_CERT_DIR ({error.strerror})"
    finally:
        loop.close()
    return None if httpx.codes.is_success(status) else f"the receiver answered {status}"


async def _status_of(url: str, body: bytes, headers: dict[str, str]) -> int:
    async with (
        # Its own transport keeps proxies named in the environment out, yet still honours SSL_CERT_FILE.
        httpx.AsyncClient(transport=httpx.AsyncHTTPTransport(), trust_env=False, timeout=None) as client,
        client.stream("POST", url, content=body, headers=headers, follow_redirects=False) as answer,
    ):
        return answer.status_code
