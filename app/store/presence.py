"""Which Celery workers are alive. They say so here, because asking over the broker is slow when it matters."""

from datetime import timedelta

from sqlalchemy import Connection, delete, func, insert, or_, select

from plantsched.app.store.database import now
from plantsched.app.store.tables import workers


def announce(connection: Connection, name: str, slots: int, seconds: float) -> None:
    moment = now(connection)
    long_dead = workers.c.alive_until < moment - timedelta(days=1)
    connection.execute(delete(workers).where(or_(workers.c.name == name, long_dead)))
    connection.execute(insert(workers).values(name=name, slots=slots, alive_until=moment + timedelta(seconds=seconds)))


def slots(connection: Connection) -> int:
    """How many solves the living workers can run at once."""
    return connection.scalar(select(func.sum(workers.c.slots)).where(workers.c.alive_until > now(connection))) or 0
