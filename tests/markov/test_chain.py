"""Stating a chain, and refusing a wrong one."""

import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from mdd import LimitError, MarkovChain, ModelError

RATES = [[0, 2, 0], [1, 0, 4], [3, 0, 0]]
CHAIN = MarkovChain(RATES, states=["good", "worn", "failed"], initial="good")


@pytest.mark.parametrize(
    "rates",
    [
        RATES,
        np.array(RATES) - np.diag([2, 5, 3]),
        sparse.csc_matrix(RATES),
        sparse.dok_array(np.array(RATES)),
        sparse.coo_array(([3, 4, 1, 1, 1, 0], ([2, 1, 1, 0, 0, 0], [0, 2, 0, 1, 1, 2]))),
        {(2, 0): 3, (1, 2): 4, (1, 0): 1, (0, 1): 2, (0, 2): 0},
    ],
)
def test_every_form_of_rates_gives_the_same_sorted_transitions(rates):
    chain = MarkovChain(rates)
    assert chain.states == (0, 1, 2)
    assert chain.sources.tolist() == [0, 1, 1, 2]
    assert chain.targets.tolist() == [1, 0, 2, 0]
    assert chain.rates.tolist() == [2, 1, 4, 3]


@pytest.mark.parametrize("initial", ["worn", [0, 1, 0], {"worn": 1}, np.arange(3) == 1])
def test_every_form_of_start(initial):
    assert CHAIN.starting_from(initial).initial.tolist() == [0, 1, 0]


def test_a_chain_is_an_immutable_value():
    rates = np.array(RATES, float)
    chain = MarkovChain(rates, states=CHAIN.states, initial="good")
    rates[0, 1] = 99
    copy = pickle.loads(pickle.dumps(chain))
    assert copy == CHAIN != CHAIN.starting_from("worn")
    assert hash(copy) == hash(CHAIN)
    for array in (copy.sources, copy.targets, copy.rates, copy.initial):
        assert not array.flags.writeable
    assert repr(copy) == "<MarkovChain: states 'good', 'worn', 'failed'; 4 transitions>"


def test_new_rates_keep_names_and_start():
    expected = MarkovChain([[0, 5, 0], [0, 0, 6], [7, 0, 0]], states=CHAIN.states, initial="good")
    assert CHAIN.with_rates([5, 0, 6, 7]) == expected


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: MarkovChain([[0, -1], [1, 0]]), "from state 0 to state 1 is -1"),
        (lambda: MarkovChain({("a", "b"): np.nan}), "from state 'a' to state 'b' is nan"),
        (lambda: MarkovChain([[0, np.inf], [1, 0]]), "finite"),
        (lambda: MarkovChain([[0.9, 0.1], [1, 0]]), "diagonal rate of state 0 is 0.9"),
        (lambda: MarkovChain([[np.nan, 1], [1, 0]]), "diagonal"),
        (lambda: MarkovChain([[0, 1], [1]]), "equal length"),
        (lambda: MarkovChain([[0, "1"], [1, 0]]), "must be numbers"),
        (lambda: MarkovChain([[0, None], [1, 0]]), "must be numbers"),
        (lambda: MarkovChain([[0, 1, 2], [1, 0, 2]]), "square"),
        (lambda: MarkovChain({}), "at least one state"),
        (lambda: MarkovChain({"a": 1}), "pair"),
        (lambda: MarkovChain(RATES, states=["a", "b"]), "3 states, but 2 are named"),
        (lambda: MarkovChain(RATES, states=["a", "b", "a"]), "two states are named 'a'"),
        (lambda: MarkovChain(RATES, states=[[0], [1], [2]]), "hashable"),
        (lambda: MarkovChain(RATES, initial=3), "unknown state 3"),
        (lambda: CHAIN.starting_from("god"), "did you mean 'good'"),
        (lambda: CHAIN.starting_from([0.7, 0.2, 0.2]), "sum to 1.1"),
        (lambda: CHAIN.starting_from([1.5, -0.5, 0]), "negative"),
        (lambda: CHAIN.starting_from([1, 0]), "each of the 3 states"),
        (lambda: CHAIN.with_rates([1, 2]), "4 transitions"),
        (lambda: CHAIN.availability(["good", "wron"]), "did you mean 'worn'"),
        (lambda: CHAIN.availability([True, False]), "2 flags"),
        (lambda: CHAIN.availability("good", [1, -1]), "zero or more, not -1"),
        (lambda: CHAIN.availability("good", np.nan), "not nan"),
        (lambda: CHAIN.availability("good", "5"), "times must be numbers"),
        (lambda: CHAIN.reward_rate([1, np.inf, 0]), "finite"),
        (lambda: CHAIN.reward_rate(np.eye(2)), "for 2 states"),
        (lambda: CHAIN.reward_rate({"good": 1, ("good", "good"): 2}), "twice"),
        (lambda: MarkovChain.explore([0], lambda _: []), "hashable"),
        (lambda: MarkovChain.explore(0, lambda _: [1]), "state 0 the rule gave 1"),
        (lambda: MarkovChain.explore(0, lambda _: {1: -2}), "to state 1 is -2"),
        (lambda: MarkovChain.explore(0, {}), "function"),
        (lambda: MarkovChain.explore(0, lambda _: [], max_states=0), "max_states"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_exploring_adds_parallel_moves_and_drops_idle_ones():
    moves = {"a": [("b", 1), ("a", 5), ("never", 0), ("b", 2)], "b": {"c": 4}}
    chain = MarkovChain.explore("a", moves.get, max_states=3)
    assert chain == MarkovChain({("a", "b"): 3, ("b", "c"): 4}, initial="a")


@pytest.mark.parametrize(
    "rule", [lambda n: {n + 1: 1}, lambda _: ((n, 1) for n in itertools.count())]
)
def test_exploring_stops_at_the_limit(rule):
    with pytest.raises(LimitError, match="more than 50 states"):
        MarkovChain.explore(0, rule, max_states=50)


def test_a_small_chain_loads_neither_scipy_nor_numba():
    program = (
        "import sys, mdd; c = mdd.MarkovChain([[0, 1], [2, 0]], initial=0);"
        "c.probabilities(); c.time_in(0, 3); c.time_to_failure_std(0);"
        "assert not {'scipy', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
