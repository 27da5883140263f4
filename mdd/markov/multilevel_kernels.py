"""The loops of the multilevel method.

A chain is listed by target: `origins[starts[i]:starts[i + 1]]` are the states with a transition to
state i.
"""

import numpy as np

from mdd.jit import kernel

_STRONG = 0.5  # of the greatest flow into a state


@kernel
def relax(
    starts: np.ndarray,
    origins: np.ndarray,
    rates: np.ndarray,
    exits: np.ndarray,
    supply: np.ndarray,
    values: np.ndarray,
    backward: bool,
) -> None:
    """One Gauss-Seidel sweep: x(i) = (b(i) + Σ x(j) q(j, i)) / q(i)."""
    size = len(values)
    for step in range(size):
        state = size - 1 - step if backward else step
        inflow = supply[state]
        for at in range(starts[state], starts[state + 1]):
            inflow += rates[np.uint64(at)] * values[origins[np.uint64(at)]]
        values[state] = inflow / exits[state]


@kernel
def imbalance(
    starts: np.ndarray,
    origins: np.ndarray,
    flows: np.ndarray,
    supply: np.ndarray,
    values: np.ndarray,
    result: np.ndarray,
) -> None:
    """b(i) e(i) + Σ f(j, i) (e(i) − e(j)). Differences come first, so large flows cancel."""
    for state in range(len(values)):
        own = values[state]
        total = supply[state] * own
        for at in range(starts[state], starts[state + 1]):
            total += flows[np.uint64(at)] * (own - values[origins[np.uint64(at)]])
        result[state] = total


@kernel
def pair(
    starts: np.ndarray,
    origins: np.ndarray,
    rates: np.ndarray,
    weights: np.ndarray,
    order: np.ndarray,
    groups: np.ndarray,
) -> int:
    """Groups each state with a main source of its inflow, if possible one that is still alone.

    States without inflow share a group. `groups` comes filled with -1. Returns their number.
    """
    count, sourceless = 0, -1
    for state in order:
        if groups[state] >= 0:
            continue
        greatest, main, greatest_alone, main_alone = 0.0, -1, 0.0, -1
        for at in range(starts[state], starts[state + 1]):
            origin = int(origins[at])
            flow = rates[at] * weights[origin]
            if flow > greatest:
                greatest, main = flow, origin
            if flow > greatest_alone and groups[origin] < 0:
                greatest_alone, main_alone = flow, origin
        if main >= 0 and greatest_alone < _STRONG * greatest:
            groups[state] = groups[main]
        elif main < 0 and sourceless >= 0:
            groups[state] = sourceless
        else:
            if main < 0:
                sourceless = count
            groups[state] = count
            if main_alone >= 0:
                groups[main_alone] = count
            count += 1
    return count


@kernel
def merge(
    starts: np.ndarray,
    origins: np.ndarray,
    groups: np.ndarray,
    members: np.ndarray,
    latest: np.ndarray,
    new_starts: np.ndarray,
    new_origins: np.ndarray,
    places: np.ndarray,
) -> int:
    """Lists the transitions between groups, and the place among them of each old transition.

    `members` lists the states by group, and `latest` comes filled with -1. Places count from 1; a
    transition within a group has place 0. Returns the number of new transitions.
    """
    count = 0
    for state in members:
        group = groups[state]
        for at in range(starts[state], starts[state + 1]):
            origin = groups[origins[at]]
            if origin == group:
                places[at] = 0
                continue
            if latest[origin] < new_starts[group]:
                latest[origin] = count
                new_origins[count] = origin
                count += 1
            places[at] = latest[origin] + 1
        new_starts[group + 1] = count
    return count


@kernel
def gather(
    origins: np.ndarray,
    rates: np.ndarray,
    shares: np.ndarray,
    places: np.ndarray,
    merged: np.ndarray,
) -> None:
    """Adds each rate, weighted by its origin's share, to its place among the merged rates."""
    for at in range(len(rates)):
        merged[places[at]] += rates[at] * shares[origins[at]]
