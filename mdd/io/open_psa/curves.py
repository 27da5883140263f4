"""The built-in laws as functions of time, and the range of each of their arguments.

Arguments are numbers or arrays that broadcast. Callers silence floating-point warnings, since
both sides of a choice are computed.
"""

import sys
from typing import Any, NamedTuple

import numpy as np


class Range(NamedTuple):
    """The values that an argument may have, and its dimension as a power of time."""

    lowest: float
    highest: float
    words: str
    power: int = 0


_TINY, _HUGE = sys.float_info.min, sys.float_info.max

PROBABILITY = Range(0, 1, "a probability from 0 to 1")
RATE = Range(0, _HUGE, "a rate of 0 or more", -1)
DURATION = Range(0, _HUGE, "a time of 0 or more", 1)
INTERVAL = Range(_TINY, _HUGE, "a time above 0", 1)
SHAPE = Range(_TINY, _HUGE, "a number above 0")

_TESTS = {"test_interval": INTERVAL, "first_test": DURATION}

# The arguments before the time, by built-in and number of arguments.
ARGUMENTS: dict[tuple[str, int], dict[str, Range]] = {
    ("exponential", 2): {"failure_rate": RATE},
    ("GLM", 4): {"failure_on_demand": PROBABILITY, "failure_rate": RATE, "repair_rate": RATE},
    ("Weibull", 4): {"scale": INTERVAL, "shape": SHAPE, "shift": DURATION},
    ("periodic-test", 4): {"failure_rate": RATE, **_TESTS},
    ("periodic-test", 5): {"failure_rate": RATE, "repair_rate": RATE, **_TESTS},
    ("periodic-test", 11): {
        "failure_rate": RATE,
        "failure_rate_in_test": RATE,
        "repair_rate": RATE,
        **_TESTS,
        "failure_by_test": PROBABILITY,
        "test_duration": DURATION,
        "available_in_test": PROBABILITY,
        "detection": PROBABILITY,
        "bad_restart": PROBABILITY,
    },
}


class Curve(NamedTuple):
    """The probabilities of the two states, and the frequencies of the moves between them."""

    down: Any
    up: Any
    repairs: Any
    failures: Any


def exponential(failure_rate: Any, time: Any) -> Curve:
    """Q = 1 − exp(−λ t)."""
    return glm(0.0, failure_rate, 0.0, time)


def glm(failure_on_demand: Any, failure_rate: Any, repair_rate: Any, time: Any) -> Curve:
    """Q = γ exp(−s t) + (1 − exp(−s t)) λ / s, with s = λ + μ."""
    both = failure_rate + repair_rate
    exposure = np.where(both == 0, 0, both * time)
    unmoved, settled = np.exp(-exposure), -np.expm1(-exposure) / np.where(both == 0, 1, both)
    down = failure_on_demand * unmoved + failure_rate * settled
    up = (1 - failure_on_demand) * unmoved + repair_rate * settled
    return Curve(down, up, down * repair_rate, up * failure_rate)


def weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Curve:
    """Q = 1 − exp(−((t − t₀) / α)^β) from t₀ on, and 0 before."""
    age = np.maximum(time - shift, 0) / scale
    up = np.exp(-(age**shape))
    failures = np.where((time < shift) | (up == 0), 0, shape / scale * age ** (shape - 1) * up)
    return Curve(-np.expm1(-(age**shape)), up, 0.0, failures)


def periodic_test(*arguments: Any) -> Any:
    """The unavailability of a component whose failures are found only by tests at θ + n τ.

    With four arguments (λ, τ, θ, t) tests and repairs take no time, so Q = 1 − exp(−λ a), where a
    is the time since the last test before t. With five (λ, μ, τ, θ, t) only repairs take time.
    """
    if len(arguments) == 4:
        rate, interval, first, time = arguments
        since = np.mod(time - first, interval)
        age = np.where(time <= first, time, np.where(since == 0, interval, since))
        return -np.expm1(-rate * age)
    if len(arguments) == 5:
        rate, repair, interval, first, time = arguments
        arguments = (rate, 0.0, repair, interval, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)
    return _tested(*np.broadcast_arrays(*arguments))


def _tested(*arguments: np.ndarray) -> np.ndarray:
    """The multi-phase Markov model with the states available, failed unnoticed and in repair.

    A matrix carries the state over a period, and its power, by squaring, over all whole periods.
    """
    rate, test_rate, repair, interval, first, by_test, duration = arguments[:7]
    available, detection, bad_restart, time = arguments[7:]
    duration, zero = np.minimum(duration, interval), np.zeros_like(time)

    def phase(span: np.ndarray, survives: Any, fails: Any, found: Any) -> np.ndarray:
        rows = [
            [survives, fails * (1 - found), fails * found],
            [zero, zero + 1 - found, zero + found],
            _from_repair(rate, repair, bad_restart, span),
        ]
        return np.moveaxis(np.array(rows), (0, 1), (-2, -1))

    def working(span: np.ndarray) -> np.ndarray:
        return phase(span, np.exp(-rate * span), -np.expm1(-rate * span), 0)

    def testing(span: np.ndarray) -> np.ndarray:
        fails = by_test - (1 - by_test) * np.expm1(-test_rate * span)
        return phase(span, (1 - by_test) * np.exp(-test_rate * span), fails, detection)

    periods, since = np.divmod(np.maximum(time - first, 0), interval)
    periods = np.where(np.isfinite(periods), periods, 0)
    state, period = working(first)[..., :1, :], testing(duration) @ working(interval - duration)
    while periods.any():
        periods, is_odd = np.divmod(periods, 2)
        state, period = np.where(is_odd[..., None, None], state @ period, state), period @ period
        period /= period.sum(axis=-1, keepdims=True)  # or rounding would grow with the power
    test = testing(np.minimum(since, duration))
    out_for_test = (available == 0) * (since <= duration) * state[..., 0, 0] * test[..., 0, 0]
    state = state @ test @ working(np.maximum(since - duration, 0))
    down = state[..., 0, 1] + state[..., 0, 2] + out_for_test
    return np.where(time <= first, -np.expm1(-rate * time), down)


def _from_repair(rate: Any, repair: Any, bad_restart: Any, span: Any) -> list[Any]:
    """Where a repair that is under way has led after `span`: available, failed, or nowhere yet."""
    slower, gap = np.minimum(rate, repair), np.abs(rate - repair)
    # The integral of exp(−μ u − λ (span − u)) over the span, in a form that allows λ = μ.
    overlap = np.exp(-slower * span) * np.where(gap == 0, span, -np.expm1(-gap * span) / gap)
    failed_again = np.maximum(-np.expm1(-slower * span) - slower * overlap, 0)
    failed = (1 - bad_restart) * failed_again - bad_restart * np.expm1(-repair * span)
    return [(1 - bad_restart) * repair * overlap, failed, np.exp(-repair * span)]
