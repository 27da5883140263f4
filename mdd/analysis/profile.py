"""Profiles: the whole distribution of a structure's level, for many demands at once.

A sum, series or parallel of independent parts is combined from its parts' profiles, so that
thousands of demands cost one convolution. Anything else gets one diagram with a root per level.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from mdd.analysis.event import DOWN_UP, Event, pushes, table_rows
from mdd.analysis.states import States
from mdd.compiler.demands import LONG, ROUNDING
from mdd.compiler.diagrams import Compiler
from mdd.compiler.trends import EITHER
from mdd.model.components import Component, components_of
from mdd.model.expressions import Constant, Expression, Maximum, Minimum, Sum
from mdd.model.levels import MOST_LEVELS, Level, ascending, check_level_count, common_denominator
from mdd.model.levels import simplest as whole_if_possible
from mdd.model.motion import Motion
from mdd.model.walk import post_order

FEW_DEMANDS = 8  # up to here, a diagram for each demand is the cheapest way


class Profile:
    """The levels that can occur, ascending, and a table of shape (channels, levels, lanes).

    Channel 0 has the probabilities. Channels 1 and 2, if present, have the frequencies of falling
    and of rising across the boundary below each level.
    """

    def __init__(self, levels: Sequence[Level], table: np.ndarray) -> None:
        self.levels, self.table = levels, table

    @classmethod
    def from_measures(cls, levels: Sequence[Level], inner: np.ndarray) -> "Profile":
        """From U, A and any frequencies at each level but the lowest."""
        down, up, *crossings = np.pad(inner, ((0, 0), (1, 1), (0, 0)))
        up[0] = down[-1] = 1
        shares = np.where(down[1:] < up[:-1], np.diff(down, axis=0), -np.diff(up, axis=0))
        return cls(levels, np.stack([np.maximum(shares, 0), *(each[:-1] for each in crossings)]))

    @cached_property
    def values(self) -> np.ndarray:
        """The levels as floats."""
        return np.array(self.levels, float)

    @cached_property
    def measures(self) -> np.ndarray:
        """U, A and any frequencies at each level and beyond the last."""
        return _measures(self.table)

    def first_met(self, demands: np.ndarray) -> np.ndarray:
        """For each demand, the position of the lowest level that meets it."""
        return first_met(self.values, demands)

    def shortfall(self, demands: np.ndarray) -> np.ndarray:
        """E[max(0, d − level)] = ∫ U(x) dx up to d, for each demand and lane."""
        first, down = self.first_met(demands), self.measures[0]
        areas = np.cumsum(np.diff(self.values, prepend=0)[:, None] * down[:-1], axis=0)
        last = np.maximum(first - 1, 0)
        return areas[last] + down[first] * np.maximum(demands - self.values[last], 0)[:, None]

    def on(self, levels: Sequence[Level]) -> "Profile":
        """The same profile on other levels, which include all that truly occur."""
        first = [bisect_left(self.levels, level) for level in levels]
        occurs = np.diff(first, append=len(self.levels))[:, None] > 0
        shares = self.table[0].take(first, axis=0, mode="clip") * occurs
        return Profile(levels, np.concatenate([shares[None], self.measures[2:, first]]))

    def merged(self) -> "Profile":
        """Levels that differ by rounding alone become one."""
        sizes = np.abs(self.values)
        apart = np.diff(self.values, prepend=-np.inf) > ROUNDING * sizes
        kept = np.flatnonzero(apart | (sizes >= LONG))
        if len(kept) == len(self.levels):
            return self
        table = self.table[:, kept]
        table[0] = np.add.reduceat(self.table[0], kept)
        return Profile([self.levels[index] for index in kept.tolist()], table)

    def scaled(self, weight: Level) -> "Profile":
        """The profile of weight · level. With a negative weight, failures become repairs."""
        if weight == 1:
            return self
        levels = [whole_if_possible(weight * level) for level in self.levels]
        if weight > 0:
            return Profile(levels, self.table)
        return Profile(
            levels[::-1], np.concatenate([self.table[:1, ::-1], self.measures[:1:-1, :0:-1]])
        )


def _measures(table: np.ndarray) -> np.ndarray:
    found = np.zeros((len(table) + 1, table.shape[1] + 1, table.shape[2]))
    np.cumsum(table[0], axis=0, out=found[0, 1:])
    np.cumsum(table[0, ::-1], axis=0, out=found[1, -2::-1])
    found[2:, :-1] = table[1:]
    return found


def first_met(levels: np.ndarray, demands: np.ndarray) -> np.ndarray:
    """For each demand the position of the lowest level that meets it, allowing for rounding."""
    sizes = np.abs(demands)
    return np.searchsorted(levels, demands - ROUNDING * sizes * (sizes < LONG))


def profile(compiler: Compiler, states: States, times: np.ndarray, frequencies: bool) -> Profile:
    """The profile of a compiler's structure, with a lane for each time."""
    motion = states.motion(times)
    found: dict[Expression, Profile] = {}
    own = np.stack([motion.probabilities, *(motion.crossings() if frequencies else ())])
    for node, parts in _plan(compiler).items():
        if isinstance(node, Component):
            index = states.positions[node.name]
            found[node] = Profile(node.scale, own[:, states.first[index] : states.first[index + 1]])
        elif isinstance(node, Constant):
            found[node] = Profile(node.scale, np.eye(len(own), 1)[:, :, None] * np.ones(len(times)))
        elif not parts:
            whole = node is compiler.structure
            inner = compiler if whole else compiler.part(node)
            chosen = states if whole else states.chosen(inner.positions)
            found[node] = _by_diagram(inner, chosen, times, frequencies)
        elif isinstance(node, Sum):
            weights, offset = node.terms()
            found[node] = _added([found[part].scaled(weights[part]) for part in parts], offset)
        else:
            sign = 1 if isinstance(node, Minimum) else -1
            found[node] = reduce(_least, (found[part].scaled(sign) for part in parts)).scaled(sign)
    return found[compiler.structure].merged()


def splits(compiler: Compiler) -> bool:
    """Whether the profile is combined from parts."""
    return bool(_independent_parts(compiler.structure))


def at_levels(
    compiler: Compiler, states: States, levels: Sequence[Level], motion: Motion, frequencies: bool
) -> np.ndarray:
    """U, A and if wanted the frequencies, shaped (measures, levels, lanes), from diagrams."""
    if len(levels) <= FEW_DEMANDS or (frequencies and (compiler.trends == EITHER).any()):
        found = np.empty((2 + 2 * frequencies, len(levels), motion.probabilities.shape[1]))
        for index, level in enumerate(levels):
            found[:, index] = Event(compiler, level, states).measures(motion, frequencies)
        return found
    compiled = compiler.flat(levels)
    rows = table_rows(compiled, states)
    push = pushes(motion, states, compiler.trends)[:, rows] if frequencies else None
    return compiled.sweeper.ascend(DOWN_UP, motion.probabilities[rows], push).swapaxes(0, 1)


def occurring_levels(compiler: Compiler) -> Sequence[Level]:
    """The levels of the structure's profile. With only two candidates, both count."""
    scale = compiler.structure.scale
    return scale if len(scale) <= 2 else compiler.staircase()[0]


def _by_diagram(
    compiler: Compiler, states: States, times: np.ndarray, frequencies: bool
) -> Profile:
    levels, scale = occurring_levels(compiler), compiler.structure.scale
    tested = scale[1:] if len(levels) > FEW_DEMANDS + 1 else levels[1:]  # these are built already
    found = at_levels(compiler, states, tested, states.motion(times), frequencies)
    occurs = set(levels[1:])
    return Profile.from_measures(levels, found[:, [level in occurs for level in tested]])


def _plan(compiler: Compiler) -> dict[Expression, Sequence[Expression]]:
    """The nodes to combine, from the bottom up, with their parts; none if solved whole."""
    parts: dict[Expression, Sequence[Expression]] = {}

    def below(node: Expression) -> Sequence[Expression]:
        parts[node] = _independent_parts(node)
        return parts[node]

    return {node: parts[node] for node in post_order([compiler.structure], below)}


def _independent_parts(node: Expression) -> Sequence[Expression]:
    """The parts of a node that is worth combining from them, and can be."""
    if isinstance(node, Sum):
        parts: Sequence[Expression] = list(node.terms()[0])
    elif isinstance(node, Minimum | Maximum) and (_is_small(node) or len(node.scale) > FEW_DEMANDS):
        parts = node.parts
    else:
        return ()
    names = [name for part in parts for name in components_of(part)]
    return parts if len(names) == len(set(names)) else ()


def _is_small(node: Expression) -> bool:
    return len(node.parts) <= 16 and not any(part.parts for part in node.parts)


def _least(x: Profile, y: Profile) -> Profile:
    """P(min = v) = P(X = v) P(Y ≥ v) + P(Y = v) P(X > v), and w(v) = wX(v) AY(v) + wY(v) AX(v)."""
    levels = ascending([*x.levels, *y.levels])
    a, b = x.on(levels), y.on(levels)
    table = a.table * b.measures[1, :-1] + b.table * a.measures[1, :-1]
    table[0] = a.table[0] * b.measures[1, :-1] + b.table[0] * a.measures[1, 1:]
    count = bisect_right(levels, min(x.levels[-1], y.levels[-1]))
    return Profile(levels[:count], table[:, :count])


def _crossings(before: list[np.ndarray], part: np.ndarray) -> np.ndarray:
    """The crossings of a sum, by Korczak's Proposition 2.

    `before[r]` has the other terms' measures at what is left of each demand with the part at r.
    """
    found = part[0, 0] * before[0][2:]
    for state, (low, high) in enumerate(pairwise(before), 1):
        gain = np.where(low[0] < low[1], low[0] - high[0], high[1] - low[1])
        found += part[0, state] * high[2:]
        found += part[1:, state, None] * gain
    return found


def _added(parts: list[Profile], offset: Level) -> Profile:
    """The convolution, on a grid of whole steps if that is short, else on the totals that occur."""
    scale = common_denominator(part.levels for part in parts)
    rows = [[int((level - part.levels[0]) * scale) for level in part.levels] for part in parts]
    unit = math.gcd(*(step for row in rows for step in row)) or 1
    rows = [[step // unit for step in row] for row in rows]
    span = sum(row[-1] for row in rows)
    dense = span < min(MOST_LEVELS, 16 * math.prod(map(len, rows[:32])))
    totals, occurs = np.zeros(1, np.int64 if span < 1 << 62 else object), np.ones(1, bool)
    table = np.zeros_like(parts[0].table[:, :1])
    table[0] = 1
    for row, part in sorted(zip(rows, parts, strict=True), key=lambda pair: pair[0][-1]):
        places: list[Any]
        if dense:
            size, places = len(occurs) + row[-1], [slice(s, s + len(occurs)) for s in row]
        else:
            check_level_count(len(totals) * len(row))
            earlier = totals
            totals, inverse = np.unique([totals + step for step in row], return_inverse=True)
            size, places = len(totals), list(inverse.reshape(len(row), -1))
        before, occurred = table, occurs
        table, occurs = np.zeros((len(table), size, table.shape[2])), np.zeros(size, bool)
        for share, place in zip(part.table[0], places, strict=True):
            table[0, place] += share * before[0]
            occurs[place] |= occurred
        if len(table) > 1:
            measures = _measures(before)
            if dense:
                measures = np.pad(measures, ((0, 0), (row[-1], row[-1]), (0, 0)), "edge")
                places = [slice(row[-1] - step, row[-1] - step + size) for step in row]
            else:
                places = [np.searchsorted(earlier, totals - step) for step in row]
            table[1:] = _crossings([measures[:, place] for place in places], part.table)
    steps = (np.flatnonzero(occurs) if dense else totals).tolist()
    lowest = whole_if_possible(offset + sum(part.levels[0] for part in parts))
    size_of_step = whole_if_possible(Fraction(unit, scale))
    levels = [lowest + step * size_of_step for step in steps]
    return Profile(levels, table[:, occurs])
