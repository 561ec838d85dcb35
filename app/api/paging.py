"""The one shape of a list."""

import base64
from collections.abc import Callable, Sequence
from typing import Annotated, Any

from fastapi import Query
from pydantic import BaseModel, Field, create_model

from plantsched.app.api.errors import BadInput, bad_parameter

DEFAULT_LIMIT = 100
MAX_LIMIT = 1000

Limit = Annotated[int, Query(ge=1, description=f"Items a page. More than {MAX_LIMIT} is read as {MAX_LIMIT}.")]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]


def page_of(name: str, item: Any) -> type[BaseModel]:
    """The type of a page, for the OpenAPI document."""
    following = Field(description="Pass this as `cursor` for the next page. Null on the last.")
    return create_model(f"{name}Page", items=list[item], next=(str | None, following))


def paged(
    fetch: Callable[[str | None, int], Sequence[tuple[str, Any]]], cursor: str | None, limit: int
) -> dict[str, Any]:
    """`fetch(after, count)` gives items with their sort keys, beginning after the key `after`."""
    limit = min(limit, MAX_LIMIT)
    rows = fetch(_decode(cursor) if cursor else None, limit + 1)
    following = base64.urlsafe_b64encode(rows[limit - 1][0].encode()).decode().rstrip("=") if rows[limit:] else None
    return {"items": [item for _, item in rows[:limit]], "next": following}


def bad_cursor() -> BadInput:
    return bad_parameter("cursor", "this cursor is not the `next` of a page of this list; start again without one")


def _decode(cursor: str) -> str:
    try:
        key = base64.b64decode(cursor + "=" * (-len(cursor) % 4), altchars=b"-_", validate=True).decode()
    except ValueError:
        raise bad_cursor() from None
    if "\0" in key:
        raise bad_cursor()
    return key
