from functools import partial

import pytest

from tests.support.floor import Floor


@pytest.fixture
def floor_of(embedded):
    return partial(Floor, embedded.client)
