"""What a diagram says about its model that the author may not have meant."""

from collections.abc import Iterator

from mdd.engine.diagram import Diagram, anatomy
from mdd.engine.limits import NodeLimit
from mdd.engine.moves import Move, Moves
from mdd.errors import listed
from mdd.verify.report import Finding
from mdd.verify.states import Scales, in_words, smallest
from mdd.verify.walks import Walker


def findings(diagram: Diagram, demand: float, scales: Scales) -> Iterator[Finding]:
    """The findings on the 0/1 diagram for one demand."""
    if not diagram.node_count:
        if diagram.values == (1,):
            yield Finding("never down", demand, (), "every state meets the demand")
        else:
            yield Finding("down at best", demand, (), "no state meets the demand")
        return
    support = set(diagram.support)
    if idle := tuple(name for name in scales if name not in support):
        yield Finding("irrelevant", demand, idle, f"nothing depends on {listed(idle)}")
    yield from _non_monotone(diagram, demand, scales)
    alone = dict(zip(scales, Walker(diagram, scales).single_failures(), strict=True))
    if not next(iter(alone.values()))[-1]:
        yield Finding("down at best", demand, (), "it is down with every component at its best")
    elif weak := tuple(name for name, up in alone.items() if not up.all()):
        detail = f"{listed(weak)} can {'each ' * (len(weak) > 1)}take it down alone"
        yield Finding("single point of failure", demand, weak, detail)


def _non_monotone(diagram: Diagram, demand: float, scales: Scales) -> Iterator[Finding]:
    graph, variables, _ = anatomy(diagram)
    rises = [[Move((rank,), (rank + 1,)) for rank in range(size - 1)] for size in variables.sizes]
    moves = Moves(graph, rises, NodeLimit())
    harms = {name: moves.possible(variables.layers[name]) for name in scales}
    if harmful := tuple(name for name, possible in harms.items() if possible.any()):
        name, rank = harmful[0], int(harms[harmful[0]].argmax())
        low, high = scales[name][rank : rank + 2]
        others = {other: levels for other, levels in scales.items() if other != name}
        state = smallest(diagram.restrict({name: low}) & ~diagram.restrict({name: high}), 1, others)
        detail = f"raising {name!r} from {low} to {high} takes it down"
        if state:
            detail += f", {in_words(state, others).replace('every', 'every other', 1)}"
        if harmful[1:]:
            detail += f"; so can raising {listed(harmful[1:])}"
        yield Finding("non-monotone", demand, harmful, detail)
