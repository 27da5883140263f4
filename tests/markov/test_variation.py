"""Derivatives by rates, and many samples of rates at once."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

from mdd import MarkovChain, ModelError
from mdd.markov import probabilities_for_rates, rate_gradient
from tests.markov import oracle
from tests.markov.oracle import birth_death, floats, mp, stiff_rates


def exact_gradient(chain, rates):
    """The derivative of each limiting probability from state 0, by a step of 1e-35."""
    matrix, step = oracle.generator(rates), mp.mpf(10) ** -35
    base, columns = oracle.limit(matrix)[0, :], np.zeros((chain.size, len(chain.rates)))
    for at, (i, j) in enumerate(zip(chain.sources.tolist(), chain.targets.tolist(), strict=True)):
        moved = matrix.copy()
        moved[i, j] += step
        moved[i, i] -= step
        columns[:, at] = floats((oracle.limit(moved)[0, :] - base) / step)[0]
    return columns


@settings(max_examples=settings().max_examples // 2)
@given(stiff_rates())
def test_elasticities_of_any_chain(rates):
    with mp.workdps(250):
        chain = MarkovChain(rates, initial=0)
        expected = exact_gradient(chain, rates)
    error = abs(rate_gradient(chain, np.eye(chain.size)) - expected) * chain.rates
    assert (error <= 1e-10 * chain.probabilities()[:, None] + 1e-50).all()


def test_availability_near_one_has_an_accurate_gradient():
    chain = MarkovChain([[0, 1.0], [1e-20, 0]])
    assert_allclose(rate_gradient(chain, [0, 1]), [1e-20, -1], 1e-13)


@given(stiff_rates())
def test_samples_agree_with_single_chains(rates):
    chain = MarkovChain(rates, initial=0)
    values = np.random.default_rng(0).choice([0, 0.01, 1, 30], (4, len(chain.rates))) * chain.rates
    values = np.concatenate([values, 2 * values])
    for time in (None, 0, 0.3, 1e7):
        expected = [chain.with_rates(row).probabilities(time) for row in values]
        assert_allclose(probabilities_for_rates(chain, values, time), expected, 1e-10, 1e-300)


def test_samples_of_a_large_chain():
    chain = MarkovChain(birth_death(250, 1, 2))
    found = probabilities_for_rates(chain, [chain.rates, chain.rates**2])
    assert_allclose(found[:, 0], [1 / 2, 3 / 4])


def test_bad_samples_and_missing_starts():
    chain = MarkovChain([[0, 1], [2, 0]])
    with pytest.raises(ModelError, match="from state 1 to state 0 is -1"):
        probabilities_for_rates(chain, [[1, 1], [1, -1]])
    with pytest.raises(ModelError, match="initial state"):
        probabilities_for_rates(chain, [[1, 1]], 5)
    with pytest.raises(ModelError, match="each of 2 states"):
        rate_gradient(chain, [1, 2, 3])
