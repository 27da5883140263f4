"""Which way each component can move a structure, read from the structure's form alone."""

from collections.abc import Sequence

import numpy as np

from mdd.errors import LimitError
from mdd.model import expressions as ex
from mdd.model.expressions import Expression
from mdd.model.structures import Reflected, Table, Where

RAISES, LOWERS = 1, 2  # bits: a higher level of the part may raise, or may lower, the whole
EITHER = RAISES | LOWERS
_OPPOSITE = (0, LOWERS, RAISES, EITHER)


def trends(nodes: Sequence[Expression]) -> dict[Expression, int]:
    """The bits of every node, for nodes that each come after their parts; the last is the whole.

    A bit that is absent is a proof. A bit that is present is only a possibility.
    """
    found = dict.fromkeys(nodes, 0)
    found[nodes[-1]] = RAISES
    for node in reversed(nodes):
        if node.parts:
            own = found[node]
            through = (0, own, _OPPOSITE[own], EITHER if own else 0)
            try:
                ways = _ways(node)
            except LimitError:  # too many levels to compare
                ways = [EITHER] * len(node.parts)
            for part, way in zip(node.parts, ways, strict=True):
                found[part] |= through[way]
    return found


def _ways(node: Expression) -> Sequence[int]:
    """How each part moves the node."""
    match node:
        case ex.Sum():
            return [_sign(weight, weight) for weight in node.weights]
        case ex.Not() | Reflected():
            return [LOWERS]
        case ex.Xor() | ex.Comparison(relation="=="):
            return [EITHER, EITHER]
        case ex.Comparison():
            return [RAISES, LOWERS] if node.relation[0] == ">" else [LOWERS, RAISES]
        case ex.Product():
            return [_sign(other.scale[0], other.scale[-1]) for other in node.parts[::-1]]
        case Where():
            a, b = (branch.scale for branch in node.parts[1:])
            return [_sign(a[0] - b[-1], a[-1] - b[0]), RAISES, RAISES]
        case Table():
            steps = (np.diff(node.cells, axis=axis) for axis in range(node.cells.ndim))
            return [_sign(step.min(initial=0), step.max(initial=0)) for step in steps]
    return [RAISES] * len(node.parts)


def _sign(least: ex.Level, most: ex.Level) -> int:
    return RAISES * bool(most > 0) | LOWERS * bool(least < 0)
