"""Demands, and their translation to whole numbers for the machines that add levels."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from mdd.model.levels import Level, common_denominator, simplest

_ROOM = 1 << 61  # sums of steps stay within 64 bits
ROUNDING = 2e-15
LONG = 1 << 44  # no decimal or fraction that a person writes has a numerator this long


class Demand(NamedTuple):
    """The test "level ≥ value", or if strict, "level > value"."""

    value: Level
    strict: bool = False

    def first_met(self, scale: Sequence[Level]) -> int:
        """The position of the first ascending level that passes; past the end if none does."""
        if self.strict:
            first = bisect_right(scale, self.value)
            while first < len(scale) and _are_equal(scale[first], self.value):
                first += 1
        else:
            first = bisect_left(scale, self.value)
            while first and _are_equal(scale[first - 1], self.value):
                first -= 1
        return first

    def before(self, weight: Level, offset: Level = 0) -> "Demand":
        """The test on x for this one on weight · x + offset; negated, for a negative weight."""
        value = self.value - offset
        if weight != 1:
            value = simplest(Fraction(value) / weight)
        return Demand(value, self.strict != (weight < 0))


def _is_rough(number: Level) -> bool:
    """Whether it comes from a float that stands for no short decimal or fraction, such as √2."""
    return (
        type(number) is not int and number.denominator > 1 and not -LONG < number.numerator < LONG
    )


def _are_equal(a: Level, b: Level) -> bool:
    """Whether two different numbers count as equal, since rounding can explain their difference."""
    if type(a) is type(b) is int:
        return False
    return (_is_rough(a) or _is_rough(b)) and math.isclose(a, b, rel_tol=ROUNDING)


def on_grid(
    rows: Sequence[Sequence[Level]], demands: Sequence[Demand]
) -> tuple[list[list[int]], list[int]]:
    """Whole steps for rows of levels from 0 up, and the whole total that each demand needs.

    This is exact for levels as people write them. For others, such as √2, it allows a relative
    error of 2e-15 in favour of equality, as much as adding them in floating point may leave.
    """
    top = 2 * max(demand.value for demand in demands)
    if top <= 0:  # only "more than 0" is open, and any level above 0 decides it
        steps = [[int(level > 0) for level in row] for row in rows]
        return steps, [int(demand == (0, True)) for demand in demands]
    cap = math.ceil(top) if top >= 1 else top
    rows = [[min(level, cap) for level in row] for row in rows]
    scale: Level = common_denominator(rows)
    numbers = (*(level for row in rows for level in row), *(demand.value for demand in demands))
    rough = any(map(_is_rough, numbers))
    if rough or scale * cap * (len(rows) + 1) > _ROOM:
        scale = Fraction(_ROOM // (len(rows) + 1)) / cap
        slacks = [
            math.ceil(max(d.value, 0) * scale * Fraction(ROUNDING)) + len(rows) for d in demands
        ]
    else:
        slacks = [0] * len(demands)
    steps = [[round(level * scale) for level in row] for row in rows]
    needs = [
        math.floor(d.value * scale) + 1 + slack if d.strict else math.ceil(d.value * scale) - slack
        for d, slack in zip(demands, slacks, strict=True)
    ]
    unit = math.gcd(*(step for row in steps for step in row)) or 1
    return [[step // unit for step in row] for row in steps], [max(0, -(-n // unit)) for n in needs]
