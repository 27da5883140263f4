"""The sparse methods, on chains whose answers follow from their small independent parts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from mdd import LimitError, MarkovChain, MddWarning
from mdd.markov import gth, krylov, multilevel, sparse_gth, squaring, transient, uniformization
from tests.markov.oracle import birth_death, joint, joint_probabilities


def stiff_parts(count, seed=0):
    """Three-state parts whose speeds lie up to eight orders of magnitude apart."""
    random = np.random.default_rng(seed)
    shape = np.array([[0, 1, 0.1], [10, 0, 1], [10, 0, 0]])
    return [
        shape * 10 ** random.uniform(-3, 0, (3, 3)) * 10 ** random.uniform(-5, 3)
        for _ in range(count)
    ]


def from_parts(parts, time):
    rows = [MarkovChain(part, initial=0).probabilities(time) for part in parts]
    return joint_probabilities(rows)


def random_chain(size, seed):
    """An irreducible, irreversible chain with rates ten orders of magnitude apart."""
    random = np.random.default_rng(seed)
    pairs = [(i, (i + 1) % size) for i in range(size)] + random.integers(
        size, size=(3 * size, 2)
    ).tolist()
    return MarkovChain({(i, j): 10 ** random.uniform(-8, 2) for i, j in pairs if i != j}, initial=0)


SHAPES = {"grid": [birth_death(70, 0.7, 1), birth_death(60, 1e-6, 2e-6)], "product": stiff_parts(8)}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("time", [None, 0, 0.02, 1e8, 1e15])
def test_probabilities(shape, time):
    chain = MarkovChain(joint(SHAPES[shape]), initial=0)
    assert_allclose(chain.probabilities(time), from_parts(SHAPES[shape], time), 1e-9, 1e-300)


@pytest.mark.parametrize("shape", SHAPES)
def test_measures_of_the_last_part(shape):
    parts, times = SHAPES[shape], [0, 1, 3e6, 1e7, 1e10]
    whole, part = MarkovChain(joint(parts), initial=0), MarkovChain(parts[-1], initial=0)
    own = np.arange(whole.size) % part.size
    reward = np.arange(part.size) - 5.0 * (np.arange(part.size) == 0)
    assert_allclose(whole.unreliability(own < 2, times), part.unreliability([0, 1], times), 1e-9)
    assert_allclose(
        whole.accumulated_reward(reward[own], times), part.accumulated_reward(reward, times), 1e-9
    )
    for start in (0, None):
        whole, part = whole.starting_from(start), part.starting_from(start)
        for measure in (MarkovChain.mean_time_to_failure, MarkovChain.time_to_failure_std):
            expected = measure(part, [0, 1])
            expected = expected if start == 0 else expected[own]
            assert_allclose(measure(whole, own < 2), expected, 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_sparse_steady_states_agree_with_the_dense_one(seed):
    chain = random_chain(500, seed)._generator
    expected = gth.stationary(chain.dense())
    assert_allclose(sparse_gth.stationary(chain, 1e9), expected, 1e-12)
    assert_allclose(multilevel.stationary(chain), expected, 1e-10)


@pytest.mark.parametrize("accumulated", [False, True])
def test_sparse_transients_agree_with_the_dense_one(accumulated):
    chain = random_chain(250, 0)._generator.stopped_outside(np.arange(250) < 240)
    start, reward = np.eye(250)[0], 1.0 * (np.arange(250) > 230)

    def dense(vector, times, backward=False):
        options = {"backward": backward, "accumulated": accumulated}
        return squaring.propagate(chain.dense(), vector[None], times, **options)[:, 0]

    early, late = np.array([0, 1e-6, 8]), np.array([1e5, 5e5])
    for backward, vector in [(False, start), (True, reward)]:
        options = {"backward": backward, "accumulated": accumulated}
        found = uniformization.propagate(chain, vector, None, early, **options)
        assert_allclose(found, dense(vector, early, backward), 1e-11, 1e-300)
    found, precise = krylov.propagate(chain, start, reward, late, accumulated=accumulated)
    assert precise
    assert_allclose(found, dense(start, late) @ reward, 1e-9)


@pytest.mark.parametrize("birth, death", [(1, 2), (2, 1)])
def test_a_line_of_100_000_states(birth, death):
    found = MarkovChain(birth_death(100_000, birth, death)).probabilities()
    assert_allclose(np.sort(found)[::-1][:990], 0.5 ** np.arange(1, 991), 1e-11)


def test_a_long_line_without_repair():
    chain = MarkovChain(birth_death(20_000, 2, 0), initial=0)
    up = np.arange(20_000) < 10_000
    assert chain.mean_time_to_failure(up) == pytest.approx(5000, 1e-11)
    assert chain.time_to_failure_std(up) == pytest.approx(50, 1e-7)
    assert_allclose(chain.unreliability(range(400), [30, 200]), poisson.sf(399, [60, 400]), 1e-10)


def test_a_grid_whose_far_corner_is_beyond_floats():
    parts = [birth_death(60, 1e-9, 1), birth_death(60, 1, 1e-9)]
    assert_allclose(
        MarkovChain(joint(parts)).probabilities(), from_parts(parts, None), 1e-10, 1e-290
    )


def test_only_the_states_within_reach_count():
    chain = MarkovChain(birth_death(5000, 0, 1), initial=2)
    assert_allclose(chain.probabilities(1)[1:4], [np.exp(-1), np.exp(-1), 0])
    assert chain.starting_from(0).time_in(0, 7) == pytest.approx(7)


def test_limits_are_reported(monkeypatch):
    chain = MarkovChain(joint(SHAPES["grid"]))
    with pytest.raises(LimitError, match="initial state"):
        chain.probabilities(1)
    with pytest.raises(LimitError, match="initial state"):
        chain.availability(0, 1e12)
    monkeypatch.setattr(transient, "_SLOW", 0)
    with pytest.warns(MddWarning, match="absolute"):
        found = chain.starting_from(0).probabilities(1e5)
    assert_allclose(found, from_parts(SHAPES["grid"], 1e5), 1e-9, 1e-11)


def test_elimination_takes_over_when_iteration_fails(monkeypatch):
    monkeypatch.setattr(multilevel, "_MOST_CYCLES", 1)
    parts = stiff_parts(7)
    assert_allclose(MarkovChain(joint(parts)).probabilities(), from_parts(parts, None), 1e-11)
    monkeypatch.setattr(sparse_gth, "_MOST_ENTRIES", 10_000)
    with pytest.raises(LimitError, match="does not converge"):
        MarkovChain(joint(parts)).probabilities()
