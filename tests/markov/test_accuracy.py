"""Stiff chains and tiny probabilities, against mpmath and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import poisson

from mdd import LimitError, MarkovChain
from tests.markov import oracle
from tests.markov.oracle import birth_death, floats, mp, stiff_rates

costly = settings(max_examples=settings().max_examples // 3)


@given(stiff_rates(6))
def test_limits_from_every_start(rates):
    expected = floats(oracle.limit(oracle.generator(rates)))
    chain = MarkovChain(rates)
    assert_allclose(np.broadcast_to(chain.probabilities(), rates.shape), expected, 1e-12, 1e-60)
    assert_allclose(chain.availability([0]), expected[:, 0], 1e-12, 1e-60)
    assert_allclose(chain.starting_from(1).probabilities(), expected[1], 1e-12, 1e-60)


@costly
@given(stiff_rates(4), st.floats(-12, 12).map(lambda power: 10**power))
def test_transients_and_their_integrals(rates, time):
    point, integral = oracle.transient(oracle.generator(rates), time)
    chain = MarkovChain(rates)
    assert_allclose(chain.probabilities(time), point, 1e-10, 1e-130)
    assert_allclose(chain.availability(0, time), point[:, 0], 1e-10, 1e-130)
    assert_allclose(chain.time_in(0, time), integral[:, 0], 1e-10, 1e-130)
    assert_allclose(chain.starting_from(1).time_in(0, time), integral[1, 0], 1e-10, 1e-130)


@given(stiff_rates(6))
def test_moments_of_the_time_to_failure(rates):
    up = list(range(1, len(rates)))
    # A leak that is negligible beside any finite mean turns an infinite one into a huge one.
    inverse = mp.inverse(mp.eye(len(up)) / mp.mpf(10) ** 120 - oracle.generator(rates)[1:, 1:])
    mean = inverse * mp.ones(len(up), 1)
    spread = [float(mp.sqrt(2 * s - m**2)) for m, s in zip(mean, inverse * mean, strict=True)]
    endless = floats(mean)[:, 0] > 1e60
    mean, spread = np.where(endless, np.inf, [floats(mean)[:, 0], spread])
    chain = MarkovChain(rates)
    assert_allclose(chain.mean_time_to_failure(up), [0, *mean], 1e-12)
    assert_allclose(chain.time_to_failure_std(up), [0, *spread], 1e-11)
    assert_allclose(chain.starting_from(1).mean_time_to_failure(up), mean[0], 1e-12)
    assert_allclose(chain.starting_from(1).time_to_failure_std(up), spread[0], 1e-11)


@pytest.mark.parametrize("time", [1e-3, 1, 8760, 1e12, 1e30])
def test_unreliability_of_a_triple_with_rates_ten_orders_apart(time):
    rates = [[0, 3e-9, 0, 0], [10, 0, 2e-9, 0], [0, 10, 0, 1e-9], [0, 0, 10, 0]]
    expected = oracle.transient(oracle.generator(rates, leave_out=[3]), time)[0][0]
    chain = MarkovChain(rates, initial=0)
    assert_allclose(chain.unreliability([0, 1, 2], time), expected[3], 1e-11)
    assert_allclose(chain.reliability([0, 1, 2], time), expected[:3].sum(), 1e-11)


@pytest.mark.parametrize("time", [1e-9, 0.7, 30])
def test_deep_states_keep_their_relative_accuracy(time):
    chain = MarkovChain(birth_death(190, 1, 0), initial=0)
    assert_allclose(chain.probabilities(time)[:-1], poisson.pmf(range(189), time), 1e-10, 1e-305)


def test_extremes_of_one_decay():
    unit = MarkovChain([[0, 0], [1e-17, 0]], initial=1)
    assert_allclose(unit.unreliability(1, [1, 1e-280]), [1e-17, 1e-297], 1e-13)
    assert_allclose(unit.reliability(1, [690e17, 1.7e308]), [math.exp(-690), 0], 1e-11)


@pytest.mark.parametrize("birth, death", [(1e-6, 1), (1, 1e-6)])
def test_probabilities_may_span_more_than_a_float(birth, death):
    found = MarkovChain(birth_death(150, birth, death)).probabilities()
    assert_allclose(np.sort(found)[::-1][:50], (1 - 1e-6) * 1e-6 ** np.arange(50), 1e-12)


def test_two_likely_states_with_a_deep_valley_between():
    rates = (birth_death(101, 1e-8, 1).toarray()) * (np.arange(101) < 50)[:, None]
    rates += rates[::-1, ::-1].copy()
    rates[50, [49, 51]] = 1
    assert_allclose(MarkovChain(rates).probabilities()[[0, -1]], (1 - 1e-8) / 2, 1e-12)


def test_a_huge_mean_time_is_exact_and_one_beyond_floats_is_refused():
    chain = MarkovChain(birth_death(40, 1e-10, 1), initial=0)
    assert_allclose(chain.mean_time_to_failure(range(25)), 1e250, 1e-9)
    assert_allclose(chain.time_to_failure_std(range(25)), 1e250, 1e-9)
    with pytest.raises(LimitError, match="1e308"):
        chain.mean_time_to_failure(range(39))
