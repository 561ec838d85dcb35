"""A problem of any kind on two weekday shifts, with its dates stretched so that it is about as busy as before."""

from typing import Any

Document = dict[str, Any]

TWO_SHIFTS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}]
OPEN_SHARE = 80 / 168


def with_two_shifts(document: Document, stretch: float = 1 / OPEN_SHARE) -> Document:
    dates = ("due", "due_latest")
    jobs = [job | {date: round(stretch * job[date]) for date in dates if date in job} for job in document["jobs"]]
    return document | {"shifts": TWO_SHIFTS, "jobs": jobs}
