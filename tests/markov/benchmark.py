"""Times the measures on about 100,000 states: `python -m tests.markov.benchmark SHAPE`."""

import sys
import time
from functools import reduce

import numpy as np

from mdd import MarkovChain
from tests.markov.oracle import birth_death, joint, joint_probabilities

YEAR = 8760


def shapes():
    random = np.random.default_rng(1)

    def rates(lowest, highest):
        """A matrix of rates whose powers of ten lie between the given ones; -99 means none."""
        powers = random.uniform(lowest, highest)
        return np.where(powers > -99, 10**powers, 0)

    two = [[-99, -5], [-2, -99]], [[-99, -3], [0, -99]]
    three = (
        [[-99, -4, -5], [-2, -99, -4], [-2, -99, -99]],
        [[-99, -3, -4], [0, -99, -2], [-1, -99, -99]],
    )
    return {
        "line": [birth_death(100_000, 0.999, 1)],
        "grid": [birth_death(316, 0.9, 1), birth_death(317, 0.1, 0.11)],
        "two-state": [rates(*two) for _ in range(17)],
        "three-state": [rates(*three) for _ in range(10)] + [rates(*two)],
        "stiff": [rates(*three) * 10.0**power for power in range(-4, 6)] + [rates(*two)],
    }


def main(parts):
    import resource  # not on Windows, where the tests still collect this file

    chain = MarkovChain(joint(parts), initial=0)
    wear = reduce(np.add.outer, [np.arange(part.shape[0]) for part in parts]).ravel()
    up = wear < min(0.4 * wear.max(), 300)
    print(f"{chain.size:,} states, {len(chain.rates):,} transitions")
    for name, measure in {
        "steady state": lambda: chain.unavailability(up),
        "mean time to failure": lambda: chain.mean_time_to_failure(up),
        "unavailability at a year": lambda: chain.unavailability(up, YEAR),
        "unreliability over a year": lambda: chain.unreliability(up, YEAR),
        "reward over a year": lambda: chain.accumulated_reward(wear, YEAR),
    }.items():
        started = time.process_time()
        print(f"{name:28}{measure():20.12g}{time.process_time() - started:7.1f} s")
    if len(parts) > 1:
        for t in (None, YEAR):
            exact = joint_probabilities([MarkovChain(p, initial=0).probabilities(t) for p in parts])
            print(f"from the parts, t={t!s:10}{exact[~up].sum():20.12g}")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


if __name__ == "__main__":
    main(shapes()[sys.argv[1]])
