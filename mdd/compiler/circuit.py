"""The Boolean circuit between an expression and its diagram.

A signal is a node times two, plus one for its negation. Node 0 is false, the next nodes are the
variables, and every node comes after its operands.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from mdd.engine.graph import Graph, starts_of
from mdd.engine.program import FALSE, TRUE

CONSTANT, VARIABLE, LITERAL, AND, MACHINE, OUTPUT = range(6)


class Machine(NamedTuple):
    """A function with a diagram of its own, over inputs that each fall into one of some classes.

    An input of m classes is m − 1 guards, each of which implies those before it; its class is the
    number that hold. `graph(order)` has a root for each output and tests input `order[i]` in layer
    i. Only a flexible machine is asked for any other order than its own.
    """

    classes: Sequence[int]
    graph: Callable[[tuple[int, ...]], Graph]
    flexible: bool = False


class CircuitBuilder:
    """Makes a circuit, propagating constants and sharing equal gates."""

    def __init__(self, sizes: Sequence[int], machines: Iterable[Machine] = ()) -> None:
        self._sizes = sizes
        self._kinds = [CONSTANT] + [VARIABLE] * len(sizes)
        self._operands: list[Sequence[int]] = [()] * len(self._kinds)
        self._details = [0] * len(self._kinds)
        self._machines = list(machines)
        self._known: dict[object, int] = {}

    def add(self, kind: int, operands: Sequence[int], detail: int = 0) -> int:
        """A new node. The detail is a literal's state, or the number of a machine or an output."""
        self._kinds.append(kind)
        self._operands.append(operands)
        self._details.append(detail)
        return 2 * len(self._kinds) - 2

    def at_least(self, variable: int, state: int) -> int:
        """The signal that a variable has this state or a higher one."""
        if not 0 < state < self._sizes[variable]:
            return TRUE if state <= 0 else FALSE
        signal = self._known.get(key := (variable, state))
        if signal is None:
            signal = self._known[key] = self.add(LITERAL, (2 * variable + 2,), state)
        return signal

    def all_of(self, signals: Iterable[int]) -> int:
        """The conjunction of signals."""
        distinct = dict.fromkeys(signals)
        distinct.pop(TRUE, None)
        if len(distinct) <= 1:
            return next(iter(distinct), TRUE)
        if FALSE in distinct or len({signal >> 1 for signal in distinct}) < len(distinct):
            return FALSE
        signal = self._known.get(key := frozenset(distinct))
        if signal is None:
            signal = self._known[key] = self.add(AND, tuple(distinct))
        return signal

    def any_of(self, signals: Iterable[int]) -> int:
        """The disjunction of signals."""
        return self.all_of([signal ^ 1 for signal in signals]) ^ 1

    def choose(self, guards: Sequence[int], outcomes: Sequence[int]) -> int:
        """Outcome c where exactly c guards hold. Each guard implies those before it."""
        changes = [c for c in range(1, len(outcomes)) if outcomes[c] != outcomes[c - 1]]
        bounds = [TRUE, *(guards[c - 1] for c in changes), FALSE]
        cases = enumerate([0, *changes])
        return self.any_of(
            [self.all_of((bounds[i], bounds[i + 1] ^ 1, outcomes[c])) for i, c in cases]
        )

    def outputs(self, machine: Machine, guards: Iterable[Iterable[int]], count: int) -> list[int]:
        """The outputs of a machine, given the guards of each of its inputs."""
        self._machines.append(machine)
        node = self.add(MACHINE, tuple(chain.from_iterable(guards)), len(self._machines) - 1)
        return [self.add(OUTPUT, (node,), index) for index in range(count)]

    def finished(self, roots: Sequence[int]) -> "Circuit":
        """The circuit for these signals."""
        starts = starts_of(np.fromiter(map(len, self._operands), np.int64, len(self._operands)))
        operands = np.fromiter(chain.from_iterable(self._operands), np.int64, starts[-1])
        columns = self._sizes, self._kinds, self._details, roots
        sizes, kinds, details, signals = (np.array(column, np.int64) for column in columns)
        return Circuit(sizes, kinds, details, starts, operands, signals, self._machines)


class Circuit:
    """A finished circuit, in flat arrays. Some of its nodes may serve no root."""

    def __init__(
        self,
        sizes: np.ndarray,
        kinds: np.ndarray,
        details: np.ndarray,
        starts: np.ndarray,
        operands: np.ndarray,
        roots: np.ndarray,
        machines: Sequence[Machine],
    ) -> None:
        self.sizes, self.kinds, self.details = sizes, kinds, details
        self.starts, self.operands, self.roots = starts, operands, roots
        self.machines = machines

    @property
    def variables(self) -> slice:
        """The nodes that are variables."""
        return slice(1, 1 + len(self.sizes))

    @cached_property
    def parents(self) -> np.ndarray:
        """The node that each entry of `operands` belongs to."""
        return np.repeat(np.arange(len(self.kinds)), np.diff(self.starts))

    @cached_property
    def children(self) -> np.ndarray:
        """The node of each entry of `operands`."""
        return self.operands >> 1

    def operands_of(self, node: int) -> np.ndarray:
        """The signals that a node reads."""
        return self.operands[self.starts[node] : self.starts[node + 1]]
