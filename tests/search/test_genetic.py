import numpy as np
import pytest

from plantsched.app.search import genetic


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("jobs", [1, 2, 9])
def test_keys_stand_for_the_orders_they_were_made_from(rng, jobs):
    orders = genetic.orders_of(rng.random((20, jobs)))
    assert (genetic.orders_of(genetic.keys_of(rng, orders)) == orders).all()


def test_one_point_children_share_out_their_parents_keys_at_one_cut(rng):
    children = genetic.one_point_crossover(rng, np.zeros((30, 6)), np.ones((30, 6)))
    assert (children[:30] + children[30:] == 1).all()
    assert (np.abs(np.diff(children)).sum(axis=1) == 1).all()


def test_uniform_crossover_leans_to_the_mother_by_its_bias(rng):
    children = genetic.uniform_crossover(rng, np.ones((100, 100)), np.zeros((100, 100)), bias=0.7)
    assert children.mean() == pytest.approx(0.7, abs=0.02)


def test_a_swap_changes_two_places_and_no_chance_changes_none(rng):
    orders = np.tile(np.arange(7), (50, 1))
    assert ((genetic.swapped(rng, orders) != orders).sum(axis=1) == 2).all()
    assert (genetic.swapped(rng, orders, chance=0) == orders).all()


def test_a_reinsertion_moves_one_job_and_keeps_the_order_of_the_rest(rng):
    for order in genetic.reinserted(rng, np.tile(np.arange(7), (50, 1))).tolist():
        assert order != sorted(order) == list(range(7))
        assert any((rest := order[:at] + order[at + 1 :]) == sorted(rest) for at in range(7))


def test_roulette_by_rank_draws_the_best_of_three_half_of_the_time(rng):
    drawn = genetic.by_rank(rng, np.array([5.0, 1.0, 900.0]), 6_000)
    assert np.bincount(drawn) / 6_000 == pytest.approx([2 / 6, 3 / 6, 1 / 6], abs=0.03)
