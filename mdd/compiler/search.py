"""The search for a form and an order in which a circuit can be built.

Most circuits are built as they stand. One that takes long is rewritten, and several orders race.
If they all grow on and on, one more entrant reorders itself as it grows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mdd.compiler import ordering
from mdd.compiler.assembly import Assembly, Layout
from mdd.compiler.circuit import Circuit
from mdd.compiler.rewriting import rewritten
from mdd.compiler.survey import Survey
from mdd.engine.build import TURN
from mdd.engine.graph import Graph
from mdd.engine.limits import NodeLimit
from mdd.engine.sweeps import NO_MODULE, Sweeper, in_parallel
from mdd.errors import LimitError
from mdd.progress import Progress

_FIRST_TRY = 300_000  # steps, besides a few for each operation: about as long as rewriting takes
_EVEN_UNTIL = 1 << 22  # after so many steps each, the entrant that is furthest gets the most
_RESCUE_AFTER = 1 << 27


class Compiled(NamedTuple):
    """A circuit's diagram, possibly as a stack of modules."""

    sweeper: Sweeper
    variables: np.ndarray  # the variable of each layer, or -1 for a module

    @property
    def graph(self) -> Graph:
        """The graph, whose roots are the circuit's."""
        return self.sweeper.graph

    def ranks(self) -> np.ndarray:
        """The order for the flat diagram: each module's variables take the place of its layer."""
        inside: dict[int, list[int]] = {}
        for layer, block in enumerate(self.sweeper.blocks.tolist()):
            inside.setdefault(block, []).append(layer)
        order, waiting = [], [NO_MODULE]
        while waiting:
            if (layer := waiting.pop()) in inside:
                waiting += inside[layer][::-1]
            elif layer != NO_MODULE:
                order.append(layer)
        variables = self.variables[order]
        return np.argsort(variables[variables >= 0])


def compile_circuit(
    circuit: Circuit, ranks: np.ndarray | None, modular: bool, limit: NodeLimit
) -> Compiled:
    """The diagram in the given order, or in one that suits it."""
    survey = Survey(circuit)
    assembly = Assembly(
        Layout(survey, ordering.as_stated(survey) if ranks is None else ranks, modular)
    )
    if (graph := assembly.ready_made()) is not None:
        return _compiled(assembly.layout, graph, np.arange(len(graph.sizes)))
    first = _Entrant(assembly, limit)
    with Progress("Building the diagram") as progress:
        _first_try(first, progress)
        winner = first if first.has_won else _race(first, ranks is None, modular, limit, progress)
        return _compiled(winner.layout, winner.build.result(), winner.build.layers)


class _Entrant:
    """A build that ends in a win or at the limit, and remembers how far it was after each turn."""

    def __init__(self, assembly: Assembly, limit: NodeLimit) -> None:
        program, roots = assembly.program()
        self.layout, self.build = assembly.layout, program.build(roots, limit)
        self.has_won = False
        self.error: LimitError | None = None
        self._history = [(0, 0.0)]

    @property
    def is_running(self) -> bool:
        return not self.has_won and self.error is None

    def advance(self, work: int) -> None:
        try:
            self.has_won = self.build.advance(work)
        except LimitError as error:
            self.error = error
        self._history.append((self.build.work, self.build.share_done))

    def share_after(self, work: int) -> float:
        return float(np.interp(work, *zip(*self._history, strict=True)))


def _first_try(first: _Entrant, progress: Progress) -> None:
    allowed = _FIRST_TRY + 8 * first.build.length
    while first.is_running and first.build.work < allowed:
        first.advance(min(TURN, allowed))
        progress.update(note=f"{first.build.store.nodes:,} nodes")


def _race(
    first: _Entrant, free: bool, modular: bool, limit: NodeLimit, progress: Progress
) -> _Entrant:
    """The first entrant to finish. Turns are counted in steps, so the winner is always the same."""
    layouts = list(_layouts(first.layout, free, modular))
    field = [first] if first.is_running else []
    for layout in layouts:
        try:
            field.append(_Entrant(Assembly(layout), limit))
        except LimitError as error:  # a machine is too large in this order
            first.error = first.error or error
    failure, rescue, best = first.error, None, (layouts or [first.layout])[0]
    while field or (free and rescue is None) or (rescue and rescue.is_running):
        least = min((entrant.build.work for entrant in field), default=0)
        if least > _EVEN_UNTIL:
            field.sort(key=lambda entrant: -entrant.share_after(least))
        turn = int(np.clip(least // 4, _FIRST_TRY // 2, TURN))
        turns = [
            turn >> min(2 * place, 4) if least > _EVEN_UNTIL else turn
            for place in range(len(field))
        ]
        in_parallel(lambda i, t=turns: field[i].advance(t[i]), range(len(field)), 16 * sum(turns))
        if free and rescue is None and (not field or field[0].build.work > _RESCUE_AFTER):
            rescue = _Entrant(Assembly(field[0].layout if field else best), limit)
            rescue.build.sift_as_it_grows(rescue.layout.blocks)
            del field[1:]
        if (
            rescue
            and rescue.is_running
            and (not field or rescue.build.work < field[0].build.work - _RESCUE_AFTER)
        ):
            rescue.advance(TURN)
        entrants = [*field, *filter(None, [rescue])]
        for entrant in entrants:
            if entrant.has_won:
                return entrant
            failure = failure or entrant.error
        field[:] = [entrant for entrant in field if entrant.is_running]
        while len(field) > 1 and not NodeLimit().allows(*_held(field)):
            field.pop()
        progress.update(note=f"{_held(entrants)[0]:,} nodes")
    assert failure is not None
    raise failure


def _held(entrants: list[_Entrant]) -> tuple[int, int]:
    stores = [entrant.build.store for entrant in entrants]
    return sum(store.nodes for store in stores), sum(store.used for store in stores)


def _layouts(first: Layout, free: bool, modular: bool) -> Iterator[Layout]:
    """The other forms and orders that are worth a try."""
    stated, simpler = first.survey, rewritten(first.survey)
    if simpler.parent_counts.sum() == stated.parent_counts.sum():
        simpler = stated
    tries = [(simpler, first.ranks)]
    if free:
        tries = [
            (simpler, ordering.heaviest_first(simpler)),
            (simpler, ordering.nearest_done_first(simpler)),
            (stated, ordering.nearest_done_first(stated)),
        ]
    seen = {(stated, first.ranks.tobytes())}
    for survey, ranks in tries:
        if (key := (survey, ranks.tobytes())) not in seen:
            seen.add(key)
            yield Layout(survey, ranks, modular)


def _compiled(layout: Layout, graph: Graph, layers: np.ndarray) -> Compiled:
    """`layers` tells which layer of the layout each one of the graph is."""
    count, modules = len(layout.circuit.roots), np.full(len(layers), NO_MODULE)
    modules[layout.variables < 0] = graph.roots[count:]
    blocks = np.append(np.argsort(layers), NO_MODULE)[layout.blocks]
    sweeper = Sweeper(graph.with_roots(graph.roots[:count]), modules[layers], blocks[layers])
    return Compiled(sweeper, layout.variables[layers])
