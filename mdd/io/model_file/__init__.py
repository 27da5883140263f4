"""The TOML model file: `document` finds lines, `schema` checks kinds, the rest gives meaning."""

from typing import TYPE_CHECKING

from mdd.io.model_file import laws, schema
from mdd.io.model_file.document import Document
from mdd.io.rewards import RewardModel
from mdd.io.time_units import usual_name

if TYPE_CHECKING:
    from mdd.io.loaded import Model

__all__ = ["MOST_BYTES", "read_model_file"]

MOST_BYTES = 32 << 20


def read_model_file(
    text: str, source: str, top: str | None = None, max_nodes: int | None = None
) -> "Model | RewardModel":
    """The system, or the chain with rewards, that the text of the file `source` states."""
    document = Document(text, source)
    file = schema.validated(document)
    if file.chain is None:
        from mdd.io.model_file.system import read_system

        if file.rewards:
            raise document.error(("rewards",), "rewards need a [chain]")
        return read_system(file, document, top, max_nodes)
    for key in sorted(file.model_fields_set - {"chain", "rewards", *schema.Heading.model_fields}):
        raise document.error((key,), "a file states either a [chain] or a system, not both")
    if top is not None:
        raise document.error((), "a chain has no blocks, so no top can be chosen")
    return _read_rewards(file, file.chain, document)


def _read_rewards(file: schema.File, stated: schema.Chain, document: Document) -> RewardModel:
    with document.field("chain"):
        chain = laws.chain(stated.rates, stated.states, stated.initial)
    # Asking about time 0 checks the names of the states, and costs nothing.
    with document.field("chain", "up"):
        chain.availability(stated.up or [], 0)
    for name, states in stated.sets.items():
        with document.field("chain", "sets", name):
            chain.availability(states, 0)
    rewards = {}
    for name, reward in file.rewards.items():
        earned = reward.states or {}
        if isinstance(earned, list):
            if len(earned) != chain.size:
                cause = f"there are {len(earned)} rewards for {chain.size} states"
                raise document.error(("rewards", name, "states"), cause)
            earned = dict(zip(chain.states, earned, strict=True))
        paid = laws.by_pair(reward.transitions)
        rewards[name] = {**earned, **paid}
        with document.field("rewards", name):
            chain.reward_rate(rewards[name], 0)
        if paid:
            moves = zip(chain.sources, chain.targets, strict=True)
            possible = {(chain.states[i], chain.states[j]) for i, j in moves}
            _check_transitions(name, [pair for pair in paid if pair not in possible], document)
    return RewardModel(
        chain,
        name=file.name,
        time_unit=usual_name(file.time_unit),
        up=stated.up,
        sets=stated.sets,
        rewards=rewards,
        nominal={name: r.nominal for name, r in file.rewards.items() if r.nominal is not None},
    )


def _check_transitions(name: str, impossible: list[tuple[str, str]], document: Document) -> None:
    for source, target in impossible:
        if source == target:
            cause = "a transition leads to another state; a reward in a state goes in `states`"
            raise document.error(("rewards", name, "transitions", source, target), cause)
    for source, target in impossible[:1]:
        cause = f"the chain never moves from {source!r} to {target!r}, so this is never earned"
        document.warn(("rewards", name, "transitions", source, target), cause)
