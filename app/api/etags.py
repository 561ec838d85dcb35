"""Conditional writes, so that the later of two editors learns of the earlier one's change."""

import hashlib
import json
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header

from plantsched.app.solves.refusals import Refusal
from plantsched.app.store.tables import Document


def etag(content: Document | str) -> str:
    return f'"{hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24]}"'


@dataclass(frozen=True)
class Conditions:
    if_match: str | None = None
    if_none_match: str | None = None

    def require(self, current: Document | str | None, what: str) -> None:
        """`current` is what is stored now, read under the lock of the write."""
        tag = None if current is None else etag(current)
        if self.if_match is not None and not _matches(self.if_match, tag):
            fate = "has changed since you read it; read it again, then redo your edit" if tag else "does not exist"
            raise Refusal("precondition_failed", f"{what} {fate}")
        if self.if_none_match is not None and _matches(self.if_none_match, tag):
            raise Refusal("precondition_failed", f"{what} exists already")


def _matches(header: str, tag: str | None) -> bool:
    # A compressing proxy marks our tags as weak, and people drop the quotes. Neither changes what is meant.
    listed = {one.strip().removeprefix("W/").strip('"') for one in header.split(",")}
    return tag is not None and bool(listed & {"*", tag.strip('"')})


async def _conditions(
    if_match: Annotated[str | None, Header(description="Write only if the `ETag` is still this one.")] = None,
    if_none_match: Annotated[str | None, Header(description="`*` writes only if nothing is there yet.")] = None,
) -> Conditions:
    return Conditions(if_match, if_none_match)


Conditional = Annotated[Conditions, Depends(_conditions)]
