import pytest

from tests.support.solves import example


@pytest.fixture
def client(service):
    return service.client


@pytest.fixture
def plant(client):
    """The id of a fresh copy of the extrusion example."""
    return client.store_plant(example())
