"""What a sheet speaks of, and so replaces in a merge."""

from collections.abc import Mapping
from dataclasses import dataclass

from plantsched.app.sheets.importing.heading import Heading
from plantsched.app.sheets.routings import PROGRESS, STEP, STEPS, TIME_COLUMNS, step_field
from plantsched.app.shops.shop import Document


@dataclass(frozen=True)
class Spoken:
    of_orders: set[str]
    of_steps: set[str]
    plain: Mapping[str, str]  # by field: a header such as `Status`, which does not say whose it is
    of_both: set[str]  # such a column may be read as the order's on one day, and as the steps' on another
    has_times: bool
    has_holds: bool  # its steps' statuses can say that a step is on hold

    def replaced(self, before: Document, given: Document) -> set[str]:
        """Of a stored step's fields. Its count is out of date too once it has finished, or is open again."""
        has_turned = "status" in self.of_steps and (given.get("status") == "done") != (before.get("status") == "done")
        return self.of_steps | ({"quantity_done"} if has_turned else set())


def spoken_by(heading: Heading) -> Spoken:
    columns = {str(column.field.path[0]) for column in (*heading.columns, *heading.further)}
    has_times = STEP in columns and not columns.isdisjoint(TIME_COLUMNS)
    of_both = set(heading.plain) if has_times else columns & heading.plain.keys()
    of_steps = {step_field(name) for name in columns - {"name", "release", *PROGRESS}} | of_both
    of_steps |= {"release"} if heading.has_releases_of_steps else set()
    has_holds = "status" in of_steps and (heading.export is None or heading.export.steps_hold_orders)
    of_orders = columns | of_both | ({STEPS} if has_times else set())
    return Spoken(of_orders, of_steps, heading.plain, of_both, has_times, has_holds)
