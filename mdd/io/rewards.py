"""What a file with a chain gives: a Markov reward model, and the table of its measures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mdd.errors import ModelError, listed
from mdd.markov import MarkovChain
from mdd.model.levels import exact

if TYPE_CHECKING:
    import pandas as pd

    from mdd.io.loaded import Model

MOST_LEVEL_SETS = 12


@dataclass(frozen=True)
class RewardModel:
    """A chain with a start, the states in which it works, other sets of states, and rewards.

    `rewards` holds arguments for `MarkovChain.accumulated_reward` by name, and `nominal` the
    reward per unit time that counts as full performance, where it is not the greatest.

    >>> unit = mdd.load("examples/process_unit.toml")
    >>> round(unit.chain.mean_time_to_failure(unit.up), 1)
    9360.1
    """

    chain: MarkovChain
    name: str | None = None
    time_unit: str | None = None
    up: Sequence[Any] | None = None
    sets: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    rewards: Mapping[str, Any] = field(default_factory=dict)
    nominal: Mapping[str, float] = field(default_factory=dict)

    def summary(self, t: float | Sequence[float | None] | None = None) -> "pd.DataFrame":
        """Every measure that the model defines, in the columns time, measure, of and value.

        `of` is the set of states or the reward, if any. The steady state has the time NaN.

        >>> table = mdd.load("examples/process_unit.toml").summary(8760)
        >>> table.set_index("measure").value["unreliability"].round(4).item()
        0.6123
        """
        import pandas as pd

        times = [t] if t is None or isinstance(t, int | float) else list(t)
        rows = [
            (math.nan if time is None else time, *row)
            for time in (None if time == math.inf else time for time in times)
            for measures in (self._of_up, self._of_sets, self._of_rewards, self._of_states)
            for row in measures(time)
        ]
        return pd.DataFrame(rows, columns=["time", "measure", "of", "value"])

    def _of_up(self, t: float | None) -> Iterator[tuple[str, str, float]]:
        chain, up = self.chain, self.up
        if up is None:
            return
        yield "availability", "", chain.availability(up, t)
        yield "unavailability", "", chain.unavailability(up, t)
        yield "failure_frequency", "", chain.failure_frequency(up, t)
        if t is not None:
            yield "reliability", "", chain.reliability(up, t)
            yield "unreliability", "", chain.unreliability(up, t)
            yield "mean_availability", "", chain.mean_availability(up, t)
            yield "up_time", "", chain.time_in(up, t)
            yield "expected_failures", "", chain.transitions(up, self._outside(up), t)
        yield "mean_time_to_failure", "", chain.mean_time_to_failure(up)
        yield "time_to_failure_std", "", chain.time_to_failure_std(up)

    def _of_sets(self, t: float | None) -> Iterator[tuple[str, str, float]]:
        chain = self.chain
        for name, states in self.sets.items():
            outside = self._outside(states)
            yield "probability", name, chain.availability(states, t)
            if t is None:
                yield "entry_frequency", name, chain.failure_frequency(outside)
            else:
                yield "time_in", name, chain.time_in(states, t)
                yield "entries", name, chain.transitions(outside, states, t)
            yield "mean_time_to_entry", name, chain.mean_time_to_failure(outside)

    def _of_rewards(self, t: float | None) -> Iterator[tuple[str, str, float]]:
        chain = self.chain
        for name, reward in self.rewards.items():
            yield "reward_rate", name, chain.reward_rate(reward, t)
            if t is not None:
                yield "accumulated_reward", name, chain.accumulated_reward(reward, t)
            try:
                share = chain.performability(reward, t, nominal=self.nominal.get(name))
            except ModelError:  # a pure cost has no best state to compare with
                continue
            yield "performability", name, share

    def _of_states(self, t: float | None) -> Iterator[tuple[str, str, float]]:
        """Only a model that defines nothing else is told by its states."""
        if self.up is None and not self.sets and not self.rewards:
            for state, share in zip(self.chain.states, self.chain.probabilities(t), strict=True):
                yield "probability", str(state), share

    def _outside(self, states: Sequence[Any]) -> list[Any]:
        inside = set(states)
        return [state for state in self.chain.states if state not in inside]


def of_system(model: "Model", demand: float | None) -> RewardModel:
    """The joint chain of a system, whose reward is the level. A few levels each make a set."""
    from mdd.compiler.diagrams import build

    parts = model.components
    if fixed := [name for name, part in parts.items() if isinstance(part.law, tuple)]:
        raise ModelError(
            f"rewards need rates, but there are only probabilities for {listed(fixed)}"
        )
    chain, diagram = model.chain(), build(model.structure)
    lumped = {  # the joint state holds the law's own state for these, and the level for others
        name: dict(zip(part.dynamics.chain().states, part.state_levels, strict=True))
        for name, part in parts.items()
        if part.dynamics and len(part.scale) < part.dynamics.size
    }
    levels = []
    for state in chain.states:
        own = dict(zip(parts, state, strict=True))
        levels.append(diagram.evaluate(own | {name: lumped[name][own[name]] for name in lumped}))
    by_level: dict[float, list[Any]] = {level: [] for level in sorted(set(levels))}
    for state, level in zip(chain.states, levels, strict=True):
        by_level[level].append(state)
    sets = {f"level {level}": states for level, states in by_level.items()}
    up = None
    if demand is not None:
        up = [s for level in by_level if exact(level) >= exact(demand) for s in by_level[level]]
    sets = sets if 2 < len(sets) <= MOST_LEVEL_SETS else {}
    return RewardModel(chain, model.name, model.time_unit, up, sets, {"level": levels})
