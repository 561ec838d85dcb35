"""Fixtures that start real servers. Each is started once for each test process, and only if a test asks for it."""

from collections import Counter

import pytest

from plantsched.app import gc_tuning
from tests.support.servers import Postgres, Redis
from tests.support.service import Service

pytest.register_assert_rewrite("tests.support.brute_force.optima")

SLOW_FOLDERS = ("packaging", "web", "faults", "service", "floor", "what_if", "quality", "stores", "shops")

# The quick tier: the tests in these files that start no server. Most are rules that are worked out by hand.
QUICK_FILES = (
    *("tests/engine/*", "tests/planning/*", "tests/sheets/*", "tests/what_if/test_changes.py"),
    *("test_bad_input.py", "test_checker.py", "test_rules.py"),
)
LONG_FILES = {"test_merges_over_days.py"}
TRACED_CASES = 2  # of each test. Tracing is slow, and further cases reach few new lines
SERVERS = {"embedded", "postgres", "production", "redis", "service"}

_cases = Counter()


def is_quick(file):
    return any(map(file.match, QUICK_FILES)) and file.name not in LONG_FILES


def pytest_ignore_collect(collection_path, config):
    """Loading the other files would take a tenth of the quick tier's time."""
    is_needless = config.option.markexpr in ("quick", "traced") and collection_path.match("test_*.py")
    return True if is_needless and not is_quick(collection_path) else None


def pytest_itemcollected(item):
    if is_quick(item.path) and SERVERS.isdisjoint(item.fixturenames):
        item.add_marker(pytest.mark.quick)
        _cases[item.path, item.originalname] += 1
        if _cases[item.path, item.originalname] <= TRACED_CASES:
            item.add_marker(pytest.mark.traced)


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
