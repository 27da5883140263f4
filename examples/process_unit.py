"""A process unit with a protection system, as a Markov reward model.

The model and its data are from Viktorova, Lubkov and Stepanyants (2018), "A unified approach to
reliability, availability, performability analysis based on Markov processes with rewards",
section 5.1. Time is in hours.
"""

import mdd

YEAR = 8760
WORKING = ["normal", "diagnosis lost", "actuator stuck"]
SHUTDOWN = ["shutdown", "stuck shutdown"]
ACCIDENTS = ["accident I", "accident II"]

# Income an hour in a state, and the loss on each transition into an accident.
REWARD = {
    "normal": 15,
    "diagnosis lost": 10,
    "actuator stuck": 10,
    **{(state, "accident I"): -1e4 for state in WORKING},
    **{(state, "accident II"): -1e7 for state in WORKING},
}


def process_unit(coverage: float) -> mdd.MarkovChain:
    """`coverage` is the share of dangerous failures that working protection makes safe."""
    process, diagnosis, actuator = 1e-4, 1e-5, 5e-5  # failure rates
    hidden_diagnosis, hidden_actuator = 0.5 * diagnosis, 0.9 * actuator
    false_alarm, false_trip = diagnosis - hidden_diagnosis, actuator - hidden_actuator
    minor, major = 0.4 * process, 0.05 * process
    safe = process - minor - major
    rates = {
        ("normal", "shutdown"): safe + coverage * (minor + major) + false_alarm + false_trip,
        ("normal", "diagnosis lost"): hidden_diagnosis,
        ("normal", "actuator stuck"): hidden_actuator,
        ("normal", "accident I"): (1 - coverage) * minor,
        ("normal", "accident II"): (1 - coverage) * major,
        ("diagnosis lost", "shutdown"): safe + false_trip,
        ("diagnosis lost", "accident I"): minor,
        ("diagnosis lost", "accident II"): major,
        ("actuator stuck", "stuck shutdown"): safe,
        ("actuator stuck", "accident I"): minor,
        ("actuator stuck", "accident II"): major,
        ("shutdown", "normal"): 0.1,
        ("stuck shutdown", "normal"): 0.1,
        ("accident I", "normal"): 0.004,
    }
    return mdd.MarkovChain(rates, initial="normal")


def measures(coverage: float) -> dict[str, float]:
    """The measures of the paper's Table 5.1, over one year."""
    unit = process_unit(coverage)
    return {
        "unreliability": unit.unreliability(WORKING, YEAR),
        "time working": unit.time_in(WORKING, YEAR),
        "availability": unit.availability(WORKING, YEAR),
        "mean time to failure": unit.mean_time_to_failure(WORKING),
        "its standard deviation": unit.time_to_failure_std(WORKING),
        "mean time to accident": unit.mean_time_to_failure(WORKING + SHUTDOWN),
        "failures": unit.transitions(WORKING, SHUTDOWN + ACCIDENTS, YEAR),
        "accidents": unit.transitions(WORKING, ACCIDENTS, YEAR),
        "time shut down": unit.time_in(SHUTDOWN, YEAR),
        "shutdowns": unit.transitions(WORKING, SHUTDOWN, YEAR),
        "accumulated reward": unit.accumulated_reward(REWARD, YEAR),
        "reward rate": unit.reward_rate(REWARD, YEAR),
    }


if __name__ == "__main__":
    columns = [{"coverage": coverage, **measures(coverage)} for coverage in (0.8, 0.9, 1)]
    for name in columns[0]:
        print(f"{name:24}", *(f"{column[name]:12.6g}" for column in columns))
