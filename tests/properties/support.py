"""What the property tests share."""

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st

from mdd.verify import strategies

MOVING = ("repairable", "chain")
MARKOV = ("fixed", *MOVING)
MOMENTS = st.sampled_from([1, 0.05, 7.5, 0])
TIMES = st.none() | MOMENTS


def share(factor):
    """A multiple of the profile's number of examples."""
    return settings(max_examples=max(int(settings().max_examples * factor), 1))


def close(expected, absolute=0.0, relative=1e-8):
    """Relative to the expected value alone, unless it is a difference."""
    return pytest.approx(expected, rel=relative, abs=absolute)


def cases(**options):
    """A system and a demand on it."""
    return strategies.systems(**options).flatmap(
        lambda system: st.tuples(st.just(system), strategies.demands(system))
    )


def frozen(states):
    """States in a form that compares whatever their order, and keeps repeats."""
    return sorted(tuple(sorted(state.items())) for state in states)


def assert_is_table(diagram, table):
    assert [diagram.evaluate(state) for state, _ in table] == [value for _, value in table]


def grid(oracle, system):
    """The structure function as an array with an axis for each component."""
    shape = [len(part.levels) for part in system.components.values()]
    return np.reshape([level for _, level in oracle.table()], shape)
