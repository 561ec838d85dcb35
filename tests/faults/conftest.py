import pytest

from tests.support.faults import HASTY
from tests.support.servers import Redis
from tests.support.service import Service


@pytest.fixture(scope="module")
def fragile_embedded(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("fragile"), **HASTY) as service:
        yield service.start()


@pytest.fixture(scope="module")
def fragile_production(tmp_path_factory, postgres):
    with Redis() as redis:
        urls = {"database_url": postgres.new_database(), "broker_url": redis.url}
        with Service(tmp_path_factory.mktemp("fragile"), **urls, **HASTY) as service:
            yield service.start()


@pytest.fixture(scope="module", params=["fragile_embedded", "fragile_production"])
def fragile(request):
    """A service of this module's own, in each way to run, whose processes may be killed."""
    return request.getfixturevalue(request.param)
