"""Fixtures that start real servers. Each is started once for each test process, and only if a test asks for it."""

import pytest

from plantsched.app import gc_tuning
from tests.support.servers import Postgres, Redis
from tests.support.service import Service

pytest.register_assert_rewrite("tests.support.brute_force.optima")

SLOW_FOLDERS = ("packaging", "web", "faults", "service", "floor", "what_if", "quality", "stores", "shops")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The slow files go first, so that the test processes end at about the same time."""
    items.sort(key=lambda item: [*SLOW_FOLDERS, item.path.parent.name].index(item.path.parent.name))


def pytest_collection_finish():
    gc_tuning.collect_seldom()


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    """`plantsched serve` on SQLite with its own workers, and no keys. It is shared: use plant ids of your own."""
    with Service(tmp_path_factory.mktemp("embedded")) as service:
        yield service.start()


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(scope="session")
def production(tmp_path_factory, postgres, redis):
    """uvicorn, Postgres, Redis and a Celery worker."""
    urls = {"database_url": postgres.new_database(), "broker_url": redis.url}
    with Service(tmp_path_factory.mktemp("production"), **urls) as service:
        yield service.start()


@pytest.fixture(scope="session", params=["embedded", "production"])
def service(request):
    """Each way to run, in turn."""
    return request.getfixturevalue(request.param)
