"""The large parts of a solve: the frozen copy of its problem, and its schedules."""

import json
import zlib
from collections.abc import Sequence

from sqlalchemy import Connection, delete, insert, select, update

from plantsched.app.store.solves import change
from plantsched.app.store.tables import Document, problems, schedules, solves


def pack(json_text: str) -> bytes:
    """Call this before the transaction: a large document takes a while."""
    return zlib.compress(json_text.encode(), level=1)


def put_problem(connection: Connection, solve: str, packed: bytes) -> None:
    connection.execute(insert(problems).values(solve=solve, body=packed))


def replace_problem(connection: Connection, solve: str, packed: bytes) -> None:
    connection.execute(update(problems).where(problems.c.solve == solve).values(body=packed))


def problem(connection: Connection, solve: str) -> Document | None:
    packed = connection.scalar(select(problems.c.body).where(problems.c.solve == solve))
    return json.loads(zlib.decompress(packed)) if packed else None


def put_schedules(connection: Connection, solve: str, packed: Sequence[bytes], default: int) -> None:
    connection.execute(delete(schedules).where(schedules.c.solve == solve))
    rows = [{"solve": solve, "alternative": index, "body": body} for index, body in enumerate(packed)]
    connection.execute(insert(schedules), rows)
    change(connection, solve, default_alternative=default)


def schedule_json(connection: Connection, solve: str, alternative: int | None = None) -> bytes | None:
    """A schedule as it was stored, ready to be served without parsing. By default, the one that the solver chose."""
    default = select(solves.c.default_alternative).where(solves.c.id == solve).scalar_subquery()
    wanted = schedules.c.alternative == (default if alternative is None else alternative)
    packed = connection.scalar(select(schedules.c.body).where(schedules.c.solve == solve, wanted))
    return zlib.decompress(packed) if packed else None


def all_schedules_json(connection: Connection, solve: str) -> list[bytes]:
    query = select(schedules.c.body).where(schedules.c.solve == solve).order_by(schedules.c.alternative)
    return [zlib.decompress(packed) for packed in connection.scalars(query)]
