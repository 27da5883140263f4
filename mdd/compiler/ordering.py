"""Variable orders taken from the shape of a circuit. An order is a rank for each variable.

Each is the order in which a depth-first walk meets the variables. The walks differ in which operand
of a gate they take next. A machine's inputs always keep their order.
"""

import numpy as np

from mdd.compiler.circuit import AND, MACHINE, VARIABLE
from mdd.compiler.survey import Survey, leaf_counts, least_below

_MOST_GREEDY_WORK = 1 << 36  # operands compared, times the bits of each comparison


def as_stated(survey: Survey) -> np.ndarray:
    """Independent operands first, the smallest first, since each then costs only its own nodes.

    The others come as the user stated them.
    """
    return _depth_first(survey, survey.private, survey.private * leaf_counts(survey.circuit))


def heaviest_first(survey: Survey) -> np.ndarray:
    """The operand with the most literals first."""
    return _depth_first(survey, np.zeros_like(survey.private), -leaf_counts(survey.circuit))


def nearest_done_first(survey: Survey) -> np.ndarray:
    """The operand with the smallest share of variables still to place; of equals, the smallest."""
    circuit = survey.circuit
    if (np.diff(circuit.starts) ** 2).sum() * (len(circuit.sizes) + 4096) > _MOST_GREEDY_WORK:
        return as_stated(survey)
    kinds, private = circuit.kinds.tolist(), survey.private.tolist()
    children = [own.tolist() for own in np.split(circuit.children, circuit.starts[1:-1])]
    supports: list[int] = []  # sets of variables, as bits
    for node, own in enumerate(children):
        support = 1 << node if kinds[node] == VARIABLE else 0
        for child in own:
            support |= supports[child]
        supports.append(support)

    def urgency(node: int) -> tuple[bool, float, int]:
        size = supports[node].bit_count()
        return not private[node], (supports[node] & unplaced).bit_count() / size, size

    places, unplaced = np.full(len(kinds), np.inf), (1 << circuit.variables.stop) - 1
    path, step = [(False, (circuit.roots >> 1).tolist())], 0
    while path:
        is_gate, operands = path.pop()
        if operands := [node for node in operands if supports[node] & unplaced]:
            node = min(operands, key=urgency) if is_gate else operands[0]
            path += [(is_gate, operands), (kinds[node] == AND, children[node])]
            if kinds[node] == VARIABLE:
                places[node], step, unplaced = step, step + 1, unplaced ^ supports[node]
    return ranks_of(places[circuit.variables])


def _depth_first(survey: Survey, leading: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """The `leading` operands, those with a run or a network inside, and the rest; each by key."""
    circuit = survey.circuit
    machines = np.flatnonzero(circuit.kinds == MACHINE)
    flexible = np.ones(len(circuit.kinds))
    flexible[machines] = [circuit.machines[index].flexible for index in circuit.details[machines]]
    groups = np.where(leading, -1, np.minimum(least_below(circuit, flexible), 1))
    in_gate = circuit.kinds[circuit.parents] == AND
    columns = (np.where(in_gate, column[circuit.children], 0) for column in (keys, groups))
    walk = Survey(circuit, circuit.children[np.lexsort((*columns, circuit.parents))])
    return ranks_of(walk.entered[circuit.variables])


def ranks_of(places: np.ndarray) -> np.ndarray:
    """The position of each entry in ascending order; equal ones keep their order."""
    ranks = np.empty(len(places), np.int64)
    ranks[np.argsort(places, kind="stable")] = np.arange(len(places))
    return ranks
