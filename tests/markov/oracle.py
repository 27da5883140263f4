"""Chains solved in high precision by mpmath, and chains to solve."""

from functools import reduce

import mpmath
import numpy as np
from hypothesis import strategies as st
from scipy import sparse

mp = mpmath.mp.clone()
mp.dps = 150


def generator(rates, leave_out=()):
    """The generator, without the transitions out of the states `leave_out`."""
    matrix = mp.matrix([[mp.mpf(rate) for rate in row] for row in np.asarray(rates).tolist()])
    for state in range(matrix.rows):
        if state in leave_out:
            matrix[state, :] *= 0
        matrix[state, state] = -mp.fsum(matrix[state, :])
    return matrix


def floats(matrix):
    return np.array(matrix.tolist(), dtype=float)


def transient(matrix, time):
    """P(t) and its integral, which are blocks of one matrix exponential."""
    size = matrix.rows
    block = mp.zeros(2 * size)
    block[:size, :size], block[:size, size:] = matrix, mp.eye(size)
    both = floats(mp.expm(block * time))
    return both[:size, :size], both[:size, size:]


def limit(matrix):
    """P(∞), as the mean over a time far longer than any in the chain."""
    return mp.inverse(mp.eye(matrix.rows) - matrix * mp.mpf(10) ** 110)


@st.composite
def stiff_rates(draw, most=5):
    """Any shape of chain, with rates up to ten orders of magnitude apart."""
    size = draw(st.integers(2, most))
    rate = st.just(0.0) | st.floats(-8, 2).map(lambda power: 10**power)
    rates = np.reshape(draw(st.lists(rate, min_size=size**2, max_size=size**2)), (size, size))
    np.fill_diagonal(rates, 0)
    return rates


def birth_death(size, birth, death):
    rates = [np.full(size - 1, float(death)), np.full(size - 1, float(birth))]
    return sparse.diags_array(rates, offsets=[-1, 1]).tocsr()


def joint(parts):
    """The rates of independent chains side by side."""
    return reduce(lambda whole, part: sparse.kronsum(part, whole), map(sparse.csr_array, parts))


def joint_probabilities(rows):
    return reduce(np.kron, rows)
