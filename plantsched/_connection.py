"""Requests to a service: retrying what is safe to retry, and turning refusals into the local API's errors."""

import json
import time
from collections.abc import Mapping
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from itertools import count
from typing import Any
from urllib.parse import quote

import httpx

from plantsched.app.planning.faults import Fault, InvalidInput, PlanningError
from plantsched.app.settings import is_loopback
from plantsched.app.sheets.faults import FileFault, InvalidFile

_ANSWER_SECONDS = 120
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.2, 10
_PASSING_FAILURES = (429, 502, 503, 504)
_PLACE = ("sheet", "row", "column", "cell", "parameter")


class ServiceError(PlanningError):
    """The service refused for a reason other than bad input, or could not be reached. Branch on `code`."""

    def __init__(self, detail: str, code: str, status: int | None = None) -> None:
        super().__init__(detail)
        self.code, self.status = code, status


def path_of(*parts: str) -> str:
    """Dots are escaped too, or an id such as `..` would lead elsewhere."""
    return "/".join(
        ["v1", *(quote(str(part), safe="") if str(part).strip(".") else "%2E" * len(part) for part in parts)]
    )


class Connection:
    def __init__(self, url: str, key: str | None, patience_seconds: float) -> None:
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        is_local = is_loopback(httpx.URL(url).host)  # a proxy in the environment is not meant for this machine
        self._http = httpx.Client(base_url=url, headers=headers, timeout=_ANSWER_SECONDS, trust_env=not is_local)
        self._patience_seconds = patience_seconds

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, body: Any = None, **more: Any) -> Any:
        return self.send(method, path, None if body is None else json.dumps(body, default=_plain).encode(), **more)

    def send(
        self,
        method: str,
        path: str,
        content: bytes | None = None,
        *,
        query: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
        is_repeatable: bool = True,
        file: str | None = None,
    ) -> Any:
        """The answer's JSON. A call that is not repeatable is tried again only if it cannot have been carried out."""
        given = {name: _plain(value) if isinstance(value, date) else value for name, value in (query or {}).items()}
        parameters = {name: value for name, value in given.items() if value is not None}
        sent = {**({"Content-Type": "application/json"} if content and not file else {}), **(headers or {})}
        give_up_at = time.monotonic() + self._patience_seconds
        for attempt in count():
            pause = min(_FIRST_PAUSE_SECONDS * 2 ** min(attempt, 10), _LONGEST_PAUSE_SECONDS)
            try:
                answer = self._http.request(method, path, content=content, params=parameters, headers=sent)
            except httpx.TransportError as error:
                failure: Exception = ServiceError(f"{self._http.base_url} does not answer: {error!r}", "unreachable")
                may_retry = is_repeatable or isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            else:
                if answer.is_success:
                    return _content_of(answer)
                failure, pause = _error_of(answer, file), _retry_after(answer) or pause
                may_retry = answer.status_code in _PASSING_FAILURES and (is_repeatable or _was_turned_away(answer))
            if not may_retry or time.monotonic() + pause > give_up_at:
                break
            time.sleep(pause)
        raise failure


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    raise InvalidInput([Fault((), f"{value!r:.60} is not something that JSON can carry")])


def _retry_after(answer: httpx.Response) -> float:
    """In seconds, or as a date, which some proxies send."""
    text = answer.headers.get("Retry-After", "")
    try:
        return max(
            0.0, float(text) if text.isdecimal() else (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
        )
    except (TypeError, ValueError):
        return 0


def _content_of(answer: httpx.Response) -> Any:
    if answer.status_code == httpx.codes.NO_CONTENT:
        return None
    try:
        return answer.json()
    except ValueError:
        raise _from_elsewhere(answer) from None


def _problem_in(answer: httpx.Response) -> dict[str, Any] | None:
    """The service's own account of a refusal. None if the answer is somebody else's."""
    if not answer.headers.get("Content-Type", "").startswith("application/problem+json"):
        return None
    try:
        problem = answer.json()
    except ValueError:
        return None
    return problem if isinstance(problem, dict) and {"code", "detail"} <= problem.keys() else None


def _was_turned_away(answer: httpx.Response) -> bool:
    """A proxy also answers 503 when it has passed a request on, and then lost the service's answer."""
    return answer.status_code == httpx.codes.TOO_MANY_REQUESTS or _problem_in(answer) is not None


def _from_elsewhere(answer: httpx.Response) -> ServiceError:
    detail = f"{answer.url} answered {answer.status_code}"
    if answer.has_redirect_location:
        detail += f" and redirects to {answer.headers['Location']}; if that is the service, give the client its address"
    else:
        sort = answer.headers.get("Content-Type", "no content type").partition(";")[0]
        detail += f" with {sort}, which is not from plantsched"
        detail += "; a proxy may be asking for a login" if answer.is_success else ""
    return ServiceError(detail, "not_plantsched", answer.status_code)


def _error_of(answer: httpx.Response, file: str | None) -> PlanningError:
    if (problem := _problem_in(answer)) is None:
        return _from_elsewhere(answer)
    if problem["code"] not in ("invalid_input", "too_large", "unsupported_media_type"):
        return ServiceError(problem["detail"], problem["code"], answer.status_code)
    return InvalidFile(
        FileFault(_steps(one.get("pointer", "")), one["detail"], file, **{name: one.get(name) for name in _PLACE})
        for one in problem.get("errors") or [problem]
    )


def _steps(pointer: str) -> tuple[str | int, ...]:
    steps = (step.replace("~1", "/").replace("~0", "~") for step in pointer.split("/")[1:])
    return tuple(int(step) if step.isdecimal() and str(int(step)) == step else step for step in steps)
