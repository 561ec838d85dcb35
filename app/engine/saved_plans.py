"""The `.plan` format: a week with its schedules, which is all that a plan's drawings, sheets and replans need."""

import json
from collections.abc import Sequence

from plantsched.app.shops.shop import Document

PLAN_FORMAT = 2  # a file of format 1 has the same shape, with fewer fields


def saved_plan(week: Document, schedules: Sequence[Document], chosen: int) -> bytes:
    """`week` is a `Week.dump`."""
    own = {name: week[name] for name in ("problem", "inherited", "remarks") if name in week}
    saved = {"plan": PLAN_FORMAT, "week": own, "schedules": schedules, "chosen": chosen}
    return json.dumps(saved, separators=(",", ":")).encode()
