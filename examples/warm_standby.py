"""Two degrading units, the second in warm standby until the first falls short of the demand.

The model and its data are from Viktorova, Lubkov and Stepanyants (2018), "A unified approach to
reliability, availability, performability analysis based on Markov processes with rewards",
section 5.2. Time is in days.
"""

import mdd

DEMAND = 5


def degrading(name: str, levels: list[int], rate: float) -> mdd.Component:
    """A unit that falls one level at a time and is never repaired."""
    steps = {(state, state + 1): rate for state in range(len(levels) - 1)}
    return mdd.Component(name, mdd.MarkovChain(steps), levels=levels)


units = [degrading("A1", [5, 4, 2, 0], 1 / 100), degrading("A3", [5, 4, 1, 0], 1 / 150)]
group = mdd.standby("supply", units, DEMAND, dormancy=0.5, cap=DEMAND)

chain, capacity = group.law, group.state_levels
up = [level >= DEMAND for level in capacity]

if __name__ == "__main__":
    times = [50, 100, 200, 300, 400, 500]
    for time, reliability in zip(times, chain.reliability(up, times), strict=True):
        print(f"reliability over {time} days: {reliability:.6f}")
    print(f"mean time to failure: {chain.mean_time_to_failure(up):.4f}")
    print(f"its standard deviation: {chain.time_to_failure_std(up):.4f}")
    for level in group.levels:
        days = chain.time_in([own == level for own in capacity], 500)
        print(f"days of the first 500 at capacity {level}: {days:.2f}")
    print(f"performability over 500 days: {chain.performability(capacity, 500):.6f}")
