"""Programs of diagram operations, written with arrays and run in one go."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mdd.engine import apply
from mdd.engine.apply import ALL, DEPTH, INSTRUCTION, ITE, KIND_BITS, NODE, STEP, USED, WORK
from mdd.engine.graph import Graph, ints, starts_of
from mdd.engine.limits import NodeLimit, memory_guard
from mdd.engine.store import MOST_USED, Store
from mdd.progress import Progress

FALSE, TRUE = 0, 1

_WORK_PER_TURN = 1 << 21  # about a tenth of a second, after which Ctrl-C gets its turn
_FIRST_TIDY = 1 << 23


class Program:
    """Operations on functions of variables with the given numbers of states.

    Each operation yields a signal, an integer that later operations can use; `signal ^ 1` is its
    negation. Methods take and give whole arrays of signals. With `values`, `self.values` holds that
    many constants other than false and true, which `choose` and `load` can take as outcomes.
    """

    def __init__(self, sizes: Any, values: int = 0) -> None:
        self.sizes = ints(sizes)
        self.values = 2 * np.arange(1, values + 1, dtype=np.int32)
        self.length = values + 1  # the constants have the first registers
        nothing = np.zeros(self.length, np.int32)
        self._chunks = [(nothing, nothing, nothing[:0])]

    def upcoming(self, count: int) -> np.ndarray:
        """The signals that the next instructions will yield."""
        return np.arange(2 * self.length, 2 * (self.length + count), 2, dtype=np.int32)

    def extend(self, kinds: Any, layers: Any, counts: Any, operands: Any) -> np.ndarray:
        """Add instructions that take `counts` operands each."""
        signals = self.upcoming(len(counts))
        instructions = np.zeros(len(counts), np.int32) + (kinds | layers << KIND_BITS)
        self._chunks.append((ints(instructions), ints(counts), ints(operands)))
        self.length += len(counts)
        return signals

    def each(self, kind: int, operands: Any, layer: int = 0) -> np.ndarray:
        """Add an instruction for each row of operands."""
        rows = ints(operands)
        return self.extend(kind, layer, np.full(len(rows), rows.shape[1]), rows.ravel())

    def all_of(self, rows: Any) -> np.ndarray:
        """The conjunction of each row."""
        return self.each(ALL, rows)

    def any_of(self, rows: Any) -> np.ndarray:
        """The disjunction of each row."""
        return self.each(ALL, ints(rows) ^ 1) ^ 1

    def choose(self, guards: Any, outcomes: np.ndarray) -> np.ndarray:
        """From each row, outcome c if exactly c guards hold. Each guard implies those before it."""
        while outcomes.shape[1] > 1:  # in rounds of pairs, so that no result is rebuilt often
            pairs = outcomes.shape[1] // 2
            low, high = outcomes[:, 0 : 2 * pairs : 2], outcomes[:, 1::2]
            calls = np.stack(np.broadcast_arrays(guards[0::2], high, low), axis=-1)
            merged = self.each(ITE, calls.reshape(-1, 3)).reshape(-1, pairs)
            guards, outcomes = guards[1::2], np.hstack([merged, outcomes[:, 2 * pairs :]])
        return outcomes[:, 0]

    def load(
        self,
        graph: Graph,
        layers: Any = None,
        leaves: Any = (FALSE, TRUE),
        combine: Callable[[int, np.ndarray], np.ndarray] | None = None,
        kind: int = NODE,
    ) -> np.ndarray:
        """A signal for every node of a graph, with `leaves` in place of its terminals.

        Layer i of the graph tests the program's variable `layers[i]`, in any order. Where that is
        negative, `combine(i, children)` gives the signals of the layer's nodes instead.
        """
        layers = ints(np.arange(len(graph.sizes)) if layers is None else layers)
        signals = np.empty(graph.terminals + graph.node_count, np.int32)
        signals[: graph.terminals] = leaves
        below = len(layers)
        for special in [*np.flatnonzero(layers < 0)[::-1].tolist(), -1]:
            if special + 1 < below:
                plain = slice(below - 1, special if special >= 0 else None, -1)
                widths = graph.widths[plain]
                counts = np.repeat(graph.sizes[plain], widths)
                node, edge = graph.first_node[below - 1], graph.first_edge[below - 1]
                signals[node : node + len(counts)] = self.upcoming(len(counts))
                operands = signals[graph.edges[edge : edge + counts.sum()]]
                self.extend(kind, np.repeat(layers[plain], widths), counts, operands)
            if special >= 0 and combine is not None:
                signals[graph.nodes(special)] = combine(special, signals[graph.children(special)])
            below = special
        return signals

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The instructions, where each one's operands start, and the operands."""
        instructions, counts, operands = map(np.concatenate, zip(*self._chunks, strict=True))
        return instructions, starts_of(counts), operands

    def run(self, roots: Any, limit: NodeLimit | None = None) -> Graph:
        """The reduced graph of the given signals."""
        with memory_guard(), Progress("Building the diagram") as progress:
            build = Build(self, roots, limit or NodeLimit())
            while not build.advance():
                progress.update(note=f"{build.store.nodes:,} nodes")
            return build.result()


class EdgeSteps:
    """A recursion over a graph with one binary operation for each edge, and a node from those.

    The signals are known before the operations are stated, so that these can refer to them.
    """

    def __init__(self, program: Program, graph: Graph, leaves: Any) -> None:
        self._program = program
        self._node_layers = graph.node_layers()[graph.terminals :]
        self._counts = graph.sizes[self._node_layers]
        self._ends = np.cumsum(self._counts)
        self.owners = np.repeat(np.arange(len(self._counts)), self._counts)
        self.layers = self._node_layers[self.owners]
        self.states = np.arange(len(graph.edges)) - (self._ends - self._counts)[self.owners]
        signals = program.upcoming(len(graph.edges) + len(self._counts))
        self._is_node = np.zeros(len(signals), bool)
        self._is_node[self._ends + np.arange(len(self._counts))] = True
        self.edges = signals[~self._is_node]
        self.nodes = np.concatenate([ints(leaves), signals[self._is_node]])

    def state(self, edge_kind: int, left: Any, right: Any, node_kind: int) -> None:
        """Add the operations to the program."""
        kinds = np.where(self._is_node, node_kind, edge_kind)
        layers, counts = np.zeros(len(kinds), np.int32), np.full(len(kinds), 2)
        layers[self._is_node], counts[self._is_node] = self._node_layers, self._counts
        operands = np.empty(3 * len(self.edges), np.int32)
        of_nodes = np.repeat(self._is_node, counts)
        operands[of_nodes], operands[~of_nodes] = self.edges, np.stack([left, right], 1).ravel()
        self._program.extend(kinds, layers, counts, operands)


class Build:
    """A run of a program that can be advanced a little at a time."""

    def __init__(self, program: Program, roots: Any, limit: NodeLimit) -> None:
        self._code = instructions, starts, operands = program.arrays()
        self._roots = ints(roots)
        self._limit = limit
        self.store = Store(program.sizes, len(program.values), len(instructions))
        self.store.counters[INSTRUCTION] = self.store.reserved
        self._registers = 2 * np.arange(len(instructions), dtype=np.int32)
        self._frames = np.empty((len(program.sizes) + 1, 6), np.int32)
        self._values = np.zeros(int(program.sizes.sum()) + 1, np.int32)
        self._tidy_at = max(_FIRST_TIDY, 2 * (len(operands) + len(starts)))
        self._before_call: tuple[int, int] | None = None  # where the last compaction happened

    @property
    def work(self) -> int:
        """The steps taken so far."""
        return int(self.store.counters[WORK])

    @property
    def share_done(self) -> float:
        """The share of the instructions that are finished."""
        return self.store.counters[INSTRUCTION] / len(self._registers)

    def advance(self, work: int = _WORK_PER_TURN) -> bool:
        """Take up to `work` steps, and say whether the program has ended."""
        store, counters = self.store, self.store.counters
        most_work = self.work + work
        while self.share_done < 1 and self.work < most_work:
            crowded = not self._limit.allows(store.nodes * 3 // 4, store.used * 3 // 4)
            crowded |= store.used > MOST_USED - store.record
            if crowded or (store.used >= self._tidy_at and counters[DEPTH] == 0):
                self._tidy(crowded)
            most_used, most_nodes = store.make_room()
            arrays = store.sizes, store.pool, store.table, store.cache, self._frames, self._values
            bounds = most_used, most_nodes, most_work, self._tidy_at
            apply.run(*self._code, self._registers, *arrays, counters, *bounds)
        return self.share_done == 1

    def result(self) -> Graph:
        """The graph of the roots, once the program has ended."""
        graph = self.store.export(self._registers[self._roots >> 1] ^ (self._roots & 1))
        self._limit.check(graph.node_count, len(graph.edges))
        return graph

    def _tidy(self, crowded: bool) -> None:
        """Compact the store. A call that is under way starts again, once."""
        store, counters = self.store, self.store.counters
        _, starts, operands = self._code
        if counters[DEPTH] > 0:
            counters[DEPTH], counters[STEP] = 0, counters[STEP] - 1
            self._values[0] = counters[apply.BEFORE]
        place = int(counters[INSTRUCTION]), int(counters[STEP])
        if crowded and place == self._before_call:
            raise self._limit.error(store.nodes)
        self._before_call = place
        needed = np.zeros(len(self._registers), bool)
        needed[operands[starts[place[0]] :] >> 1] = needed[self._roots >> 1] = True
        live = np.flatnonzero(needed[: place[0]])
        moved = store.compact(np.append(self._registers[live], self._values[0]))
        self._registers[live], self._values[0] = moved[:-1], moved[-1]
        self._limit.check(store.nodes, store.used)
        self._tidy_at = max(self._tidy_at, 3 * int(counters[USED]))
