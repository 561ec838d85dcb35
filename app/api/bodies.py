"""JSON in and out. Bodies are read by hand, since the planning layer names faults better than FastAPI can."""

import json
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from app.planning.faults import Fault, InvalidInput
from app.settings import PREFIX, Settings
from app.solves.refusals import Refusal


def parse_json(raw: bytes, settings: Settings) -> Any:
    """Also reads UTF-16, and UTF-8 with a byte order mark."""
    # Each value costs up to some 70 bytes once parsed, so the body's size alone does not bound the memory.
    if raw.count(b",") + raw.count(b"[") + raw.count(b"{") > settings.max_json_values:
        limit = f"{settings.max_json_values:,} values ({PREFIX}MAX_JSON_VALUES)"
        raise Refusal("too_large", f"the body holds more than the limit of {limit}")
    if not raw.strip():
        raise _unreadable("the body is empty; send JSON")
    try:
        document = json.loads(raw)
    except RecursionError:
        raise _too_deep(settings) from None
    except json.JSONDecodeError as error:
        raise _unreadable(f"the body is not JSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
    except UnicodeDecodeError as error:
        raise _unreadable(f"the body is not UTF-8 at byte {error.start}; save it as UTF-8") from None
    except ValueError:
        raise _unreadable("the body holds a number with thousands of digits") from None
    level = [document]
    for _ in range(settings.max_nesting):
        level = [part for node in level for part in _parts(node) if type(part) in (dict, list)]
    if level:
        raise _too_deep(settings)
    return document


def _parts(node: Any) -> Iterable[Any]:
    return node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def _unreadable(detail: str) -> InvalidInput:
    return InvalidInput([Fault((), detail)])


def _too_deep(settings: Settings) -> InvalidInput:
    return _unreadable(f"the body nests deeper than the limit of {settings.max_nesting} levels ({PREFIX}MAX_NESTING)")


async def json_body(request: Request) -> Any:
    return await run_in_threadpool(parse_json, await request.body(), request.app.state.parts.settings)


JsonBody = Annotated[Any, Depends(json_body)]


def reply(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """Answer with a model, a plain document, or bytes that are JSON already."""
    if isinstance(content, BaseModel):
        content = content.model_dump_json()
    elif not isinstance(content, bytes):
        content = json.dumps(content, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return Response(content, status, headers, "application/json")
