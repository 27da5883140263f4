"""Variable orders taken from the shape of a circuit. An order is a rank for each variable."""

import numpy as np

from mdd.compiler.circuit import AND, MACHINE
from mdd.compiler.survey import Survey, leaf_counts, least_below


def depth_first(survey: Survey, keys: np.ndarray | None = None) -> np.ndarray:
    """The variables as a walk meets them that takes a gate's operands by ascending key.

    Operands that are independent of the rest go first, the smallest first, as each then costs only
    its own nodes. Next come those with a run or a network inside, which need their own order.
    """
    circuit = survey.circuit
    machines = np.flatnonzero(circuit.kinds == MACHINE)
    flexible = np.ones(len(circuit.kinds))
    flexible[machines] = [circuit.machines[index].flexible for index in circuit.details[machines]]
    group = np.where(survey.private, -1, np.minimum(least_below(circuit, flexible), 1))
    key = np.where(survey.private, leaf_counts(circuit), 0 if keys is None else keys)
    in_gate = circuit.kinds[circuit.parents] == AND
    columns = (np.where(in_gate, column[circuit.children], 0) for column in (key, group))
    walk = Survey(circuit, circuit.children[np.lexsort((*columns, circuit.parents))])
    return ranks_of(walk.entered[circuit.variables])


def ranks_of(places: np.ndarray) -> np.ndarray:
    """The position of each entry in ascending order; equal ones keep their order."""
    ranks = np.empty(len(places), np.int64)
    ranks[np.argsort(places, kind="stable")] = np.arange(len(places))
    return ranks
