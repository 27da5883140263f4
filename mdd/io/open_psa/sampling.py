"""The deviates of a model, in the form that `System.uncertainty` takes."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from mdd.io.open_psa.curves import Range
from mdd.io.open_psa.terms import Term


class Distributions(Mapping[str, Mapping[str, Any]]):
    """`{event: {parameter: Derived}}`, made on demand so that reading a tree needs no SciPy."""

    def __init__(self) -> None:
        self._events: dict[str, dict[str, tuple[Term, Range]] | Term] = {}
        self._frozen: dict[str, Any] = {}

    def add(self, event: str, parameters: dict[str, tuple[Term, Range]] | Term) -> None:
        """The terms of a law's parameters, or the term of a law whose parameters are deviates."""
        self._events[event] = parameters

    def __getitem__(self, event: str) -> dict[str, Any]:
        from mdd.analysis.uncertainty import Derived

        stated = self._events[event]
        if isinstance(stated, Term):
            return {
                name: Derived(partial(_draw, name), {name: distribution})
                for name, distribution in self._inputs(stated).items()
            }
        return {
            name: Derived(partial(_value, term, allowed), self._inputs(term))
            for name, (term, allowed) in stated.items()
            if term.is_random
        }

    def _inputs(self, term: Term) -> dict[str, Any]:
        deviates = term.deviates()
        for name in deviates.keys() - self._frozen.keys():
            self._frozen[name] = deviates[name].distribution()
        return {name: self._frozen[name] for name in deviates}

    def __iter__(self) -> Iterator[str]:
        return iter(self._events)

    def __len__(self) -> int:
        return len(self._events)

    def __repr__(self) -> str:
        return f"<the distributions of {len(self):,} basic events>"


def _draw(name: str, draws: Mapping[str, np.ndarray]) -> np.ndarray:
    return draws[name]


def _value(term: Term, allowed: Range, draws: Mapping[str, np.ndarray]) -> np.ndarray:
    """Tails beyond the range, as of a lognormal probability, count as its ends."""
    return np.clip(term.evaluate(np.nan, draws), allowed.lowest, allowed.highest)
