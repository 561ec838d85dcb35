"""JSON in and out. Bodies are read by hand, since the planning layer names faults better than FastAPI can."""

import json
from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from plantsched.app.sheets.formats.documents import read_json


async def json_body(request: Request) -> Any:
    return await run_in_threadpool(read_json, await request.body(), request.app.state.parts.settings)


async def optional_json_body(request: Request) -> Any:
    return await json_body(request) if await request.body() else {}


JsonBody = Annotated[Any, Depends(json_body)]
OptionalJsonBody = Annotated[Any, Depends(optional_json_body)]


def reply(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """Answer with a model, a plain document, or bytes that are JSON already."""
    if isinstance(content, BaseModel):
        content = content.model_dump_json()
    elif not isinstance(content, bytes):
        content = json.dumps(content, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return Response(content, status, headers, "application/json")
