"""Integrals over time, with all the points of a round in the lanes of one sweep."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mdd.errors import LimitError

Curve: TypeAlias = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-12
_NEGLIGIBLE = 1e-16
_MOST_ROUNDS = 64
_MOST_PANELS = 20_000


def integrals(curve: Curve, ends: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    """The integrals from 0 to each finite end of a curve that is never negative.

    Panels grow fourfold from far below the first end, since rates can be many orders apart. They
    also end at the `landmarks`, so that no narrow peak hides inside one. A panel is halved until
    Lobatto's rule, which sees a step next to its ends, agrees on it and its halves.
    """
    positive = ends[ends > 0]
    if not len(positive):
        return np.zeros(ends.shape)
    marks = landmarks[(landmarks > 0) & (landmarks < positive.max())]
    least = np.log2(np.append(marks, positive).min()) // 2 - 40
    powers = np.arange(max(least, -500), np.log2(positive.max()) / 2)
    bounds = np.unique(np.concatenate([[0], 4.0**powers, marks, positive]))
    low, high, owner = bounds[:-1], bounds[1:], np.arange(len(bounds) - 1)
    whole, totals = _lobatto(curve, low, high), np.zeros(len(low))
    for _ in range(_MOST_ROUNDS):
        middle = (low + high) / 2
        low, high, owner = np.append(low, middle), np.append(middle, high), np.tile(owner, 2)
        halves = _lobatto(curve, low, high)
        estimates = np.cumsum(totals + np.bincount(owner, halves, len(totals)))
        matters = estimates[np.searchsorted(bounds, np.maximum(high, positive.min())) - 1]
        errors = np.tile(np.abs(halves.reshape(2, -1).sum(axis=0) - whole), 2)
        rough = (errors > _TOLERANCE * matters) & (high - low > 1e-14 * high)
        totals += np.bincount(owner[~rough], halves[~rough], len(totals))
        low, high, owner, whole = low[rough], high[rough], owner[rough], halves[rough]
        if not len(low):
            return np.append(0, np.cumsum(totals))[np.searchsorted(bounds, ends)]
        if len(low) > _MOST_PANELS + len(bounds):
            break
    raise LimitError(f"the integral over time does not settle near t = {low[0]:g}")


def whole_integral(curve: Curve, landmarks: np.ndarray) -> float:
    """The integral to infinity of a curve that falls toward 0. It may be infinite."""
    times, shares = np.empty(0), np.empty(0)
    for power in range(-40, 470, 10):
        times = np.append(times, fresh := 4.0 ** np.arange(power, power + 10))
        shares = np.append(shares, fresh * curve(fresh))
        if shares[-1] <= _NEGLIGIBLE * shares.max():
            counts = np.flatnonzero(shares >= _NEGLIGIBLE * shares.max())
            return float(integrals(curve, times[counts[0] : counts[-1] + 2], landmarks)[-1])
    decay = np.log(shares[-2] / shares[-1]) / np.log(4)  # the tail is a power of t by now
    return (
        float(integrals(curve, times, landmarks)[-1] + shares[-1] / decay)
        if decay > 1e-9
        else np.inf
    )


def _lobatto(curve: Curve, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The rule of 11 points. A pole at a single point adds nothing."""
    legendre = np.polynomial.Legendre.basis(10)
    points = np.concatenate([[-1], legendre.deriv().roots().real, [1]])
    times = np.outer(low, 1 - points) / 2 + np.outer(high, 1 + points) / 2
    values = np.nan_to_num(curve(times), nan=np.nan, posinf=0)
    return (high - low) * (values @ (1 / (110 * legendre(points) ** 2)))
