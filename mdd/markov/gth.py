"""Dense state elimination without subtraction (Grassmann, Taksar and Heyman)."""

import numpy as np

from mdd.errors import LimitError

_PANEL = 64  # states eliminated between two matrix products
_NO_EXPONENT = -(2**30)
_LEAST = np.finfo(float).smallest_subnormal


def eliminate(matrix: np.ndarray, keep: int = 1) -> np.ndarray:
    """Removes all but the first `keep` states, last first, in place. Returns their exit rates.

    Removing k adds q(i, k) q(k, j) / q(k) to q(i, j). The exit rate q(k) is the sum of the rates to
    the states that remain, never a difference, so every result has a small relative error.
    Afterwards `matrix[k, :k]` holds the probabilities of k's next state, and `matrix[:k, k]` the
    rates into k, both in the chain watched on the states up to k. Leading axes are samples.
    """
    exits = np.zeros(matrix.shape[:-1])
    for end in range(matrix.shape[-1], keep, -_PANEL):
        first = max(end - _PANEL, keep)
        for k in range(end - 1, first - 1, -1):
            own, done = slice(k, k + 1), slice(k + 1, end)
            row, column = matrix[..., own, :k], matrix[..., :k, own]
            if k + 1 < end:
                row += matrix[..., own, done] @ matrix[..., done, :k]
                column += matrix[..., :k, done] @ matrix[..., done, own]
            exit_rate = np.maximum(row.sum(axis=-1, keepdims=True), _LEAST)
            row /= exit_rate
            exits[..., k] = exit_rate[..., 0, 0]
        if first > keep:
            panel = slice(first, end)
            matrix[..., :first, :first] += matrix[..., :first, panel] @ matrix[..., panel, :first]
    return exits


def stationary(matrix: np.ndarray) -> np.ndarray:
    """The steady state of an irreducible matrix of rates, which is overwritten.

    p(k) = Σ p(i) q(i, k) / q(k) over i < k. Exponents are kept apart, since the ratio of two
    probabilities can pass the range of a float.
    """
    exits = eliminate(matrix)
    exit_digits, exit_powers = np.frexp(exits)
    digits, powers = np.ones(exits.shape), np.zeros(exits.shape, np.int32)
    for k in range(1, exits.shape[-1]):
        flows, power = _aligned(digits[..., :k] * matrix[..., :k, k], powers[..., :k])
        digits[..., k], shift = np.frexp(flows.sum(axis=-1) / exit_digits[..., k])
        powers[..., k] = power + shift - exit_powers[..., k]
    if ((digits == 0) & (exits == _LEAST)).any():
        raise out_of_range()
    return normalized(digits, powers)


def normalized(digits: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """The numbers digits · 2^powers, scaled to sum to one."""
    weights, _ = _aligned(digits, powers)
    return weights / weights.sum(axis=-1, keepdims=True)


def inverse(rates: np.ndarray, leaks: np.ndarray) -> np.ndarray:
    """(−Q)⁻¹, the mean time in each state from each start, of a chain that leaks at these rates."""
    matrix = np.zeros((len(rates) + 1,) * 2)
    matrix[1:, 0], matrix[1:, 1:] = leaks, rates
    exits, times = eliminate(matrix), np.eye(len(matrix))
    for k in range(len(rates), 0, -1):
        times[k] /= exits[k]
        times[1:k] += matrix[1:k, k, None] * times[k]
    for k in range(2, len(matrix)):
        times[k] += matrix[k, 1:k] @ times[1:k]
    return times[1:, 1:]


def out_of_range() -> LimitError:
    return LimitError(
        "the chain takes longer than a float can hold (1e308) to pass between some of its states; "
        "leave out the states that are practically never reached"
    )


def _aligned(digits: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers digits · 2^powers as multiples of one power of two, and that power."""
    power = np.where(digits > 0, powers, _NO_EXPONENT).max(axis=-1, keepdims=True)
    return np.ldexp(digits, powers - power), power[..., 0]
