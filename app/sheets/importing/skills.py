"""A crew's skills, as a list or as a matrix. In a sheet that does not say what its crews do, they are remarks."""

import re
from collections.abc import Collection, Mapping, Sequence

from plantsched.app.sheets.columns import Field
from plantsched.app.sheets.importing.entries import Entry
from plantsched.app.sheets.importing.heading import Column
from plantsched.app.sheets.importing.systems import place_among
from plantsched.app.sheets.importing.table import Table
from plantsched.app.sheets.shapes import TEXT, Shape

_LISTS = "Skills|Skill|Can run|Work centers|Work centres|Work center|Work centre"
_SKILL = "skill"


def skill_columns(headers: Mapping[int, str], claimed: Sequence[Column], machines: Collection[str]) -> list[Column]:
    """One that lists them, or else one with ticks for each machine or group."""
    paths, taken = {column.field.path for column in claimed}, {column.at for column in claimed}
    if ("does",) not in paths or ("machines",) in paths:
        return []
    free = {at: text for at, text in headers.items() if at not in taken}
    if (at := place_among(free, _LISTS)) is not None:
        return [Column(at, free[at], Field(("machines",), Shape("list", parts={"*": TEXT})))]
    named = {name.casefold(): name for name in machines}
    found = ((at, text, text if text in machines else named.get(text.casefold())) for at, text in free.items())
    return [Column(at, text, Field((_SKILL, name), Shape("flag"))) for at, text, name in found if name]


def settle_skills(table: Table, entries: Sequence[Entry], machines: Collection[str]) -> None:
    ticks = [column for column in table.columns if column.field.path[0] == _SKILL]
    table.heading.also_spoken |= {("machines",)} if ticks else set()
    bad = table.bad_rows()
    for entry in entries:
        record = entry.record
        if ticks:
            record["machines"] = [name for name, is_ticked in record.pop(_SKILL, {}).items() if is_ticked]
            if not record["machines"] and entry.rows[0].number not in bad:
                detail = "no machine is ticked, and a crew that names none serves all; tick one, or leave the row out"
                table.faults.append(table.fault(entry.rows[0], ticks[0], detail))
        elif isinstance(listed := record.get("machines"), list):
            record["machines"] = [part for name in listed for part in _apart(name, machines)]


def _apart(name: object, machines: Collection[str]) -> list[object]:
    """People write `Saw, Mill`."""
    parts = [part.strip() for part in re.split("[,;]", str(name))]
    return [*parts] if name not in machines and all(part in machines for part in parts) else [name]
