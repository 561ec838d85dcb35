"""Random numbers for kernels."""

import numpy as np
import pytest

from plantsched.app.search.rng import below, new_rng, tolerance, uniform

pytestmark = pytest.mark.filterwarnings("ignore:overflow")  # uncompiled, NumPy warns of the intended wrap-around


def draws(rng, count=5):
    return [uniform(rng) for _ in range(count)]


def test_a_seed_and_stream_repeat_and_others_differ():
    assert draws(new_rng(1)) == draws(new_rng(1))
    assert len({tuple(draws(rng)) for rng in (new_rng(1), new_rng(2), new_rng(1, stream=1))}) == 3


def test_whole_numbers_are_even_over_their_range():
    rng = new_rng(0)
    assert np.bincount([below(rng, 3) for _ in range(6_000)]) == pytest.approx([2_000] * 3, rel=0.06)


def test_tolerances_average_the_temperature():
    rng = new_rng(0)
    assert np.mean([tolerance(rng, 4.0) for _ in range(6_000)]) == pytest.approx(4, rel=0.05)
