"""Common-cause groups: the probability of the event that fails exactly k given members of n."""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mdd.io.open_psa.curves import PROBABILITY
from mdd.io.open_psa.expressions import Expressions
from mdd.io.open_psa.names import Definition
from mdd.io.open_psa.terms import Term, applied, number

_ONE = number(1.0)
_SUM_TOLERANCE = 1e-4


class Group(NamedTuple):
    """A member's total probability Q, and Q_k / Q for each k that can occur."""

    total: Term
    shares: dict[int, Term]


def _beta(factors: list[Term], n: int) -> dict[int, Term]:
    """Q₁ = (1 − β) Q and Qₙ = β Q."""
    return {1: applied("sub", _ONE, *factors), n: factors[0]}


def _greek_letters(factors: list[Term], n: int) -> dict[int, Term]:
    """Q_k = ρ₂ ⋯ ρ_k (1 − ρ_{k+1}) Q / C(n − 1, k − 1), where ρ is 0 after the last factor."""
    reaching = accumulate(factors, lambda a, b: applied("mul", a, b), initial=_ONE)
    stopping = [*(applied("sub", _ONE, factor) for factor in factors), _ONE]
    return {
        k: applied("mul", *terms, _per_set(n, k))
        for k, terms in enumerate(zip(reaching, stopping, strict=True), 1)
    }


def _alpha(factors: list[Term], n: int) -> dict[int, Term]:
    """Q_k = k α_k Q / (C(n − 1, k − 1) Σ j α_j), which holds for tests that are not staggered."""
    weighted = [applied("mul", number(k), factor) for k, factor in enumerate(factors, 1)]
    whole = applied("add", *weighted)
    return {
        k: applied("mul", applied("div", term, whole), _per_set(n, k))
        for k, term in enumerate(weighted, 1)
    }


def _phi(factors: list[Term], n: int) -> dict[int, Term]:
    """Q_k = φ_k Q."""
    return dict(enumerate(factors, 1))


def _per_set(n: int, k: int) -> Term:
    """1 / C(n − 1, k − 1), by logarithms where the number of sets is beyond any limit."""
    logarithm = math.lgamma(n) - math.lgamma(k) - math.lgamma(n - k + 1)
    return number(1 / math.comb(n - 1, k - 1) if logarithm < 100 else math.exp(-100))


# Each model's shares, and the level of its first factor.
_MODELS: dict[str, tuple[Callable[[list[Term], int], dict[int, Term]], int]] = {
    "beta-factor": (_beta, 2),
    "MGL": (_greek_letters, 2),
    "alpha-factor": (_alpha, 1),
    "phi-factor": (_phi, 1),
}


def read_group(group: Definition, size: int, expressions: Expressions) -> Group:
    """The probabilities of a group of `size` members."""
    document, element = expressions.document, group.element
    model = document.choice(element, "model", _MODELS)
    tags = sorted("factors" if child.tag == "factor" else child.tag for child in element)
    if tags != ["distribution", "factors", "members"]:
        cause = "a common-cause group takes <members>, <distribution> and <factors>, once each"
        raise document.error(element, cause)
    if size < 2:
        raise document.error(element, "a common-cause group needs two members or more")
    (distribution,) = element.findall("distribution")
    stated = _by_level(element, model, size, expressions)
    factors = [expressions.term(factor, group, PROBABILITY) for factor in stated]
    if any(factor.is_timed for factor in factors):
        raise document.error(element, "a factor that depends on the mission time is not supported")
    whole = sum(factor.mean for factor in factors)
    shares, first = _MODELS[model]
    if first == 1 and whole == 0:
        raise document.error(element, f"the factors of {group.name!r} are all 0")
    if first == 1 and abs(whole - 1) > _SUM_TOLERANCE:
        document.warn(element, f"the factors of {group.name!r} sum to {whole:g}, not 1")
    possible = {k: s for k, s in shares(factors, size).items() if s.mean or s.is_random}
    return Group(expressions.term(distribution, group, PROBABILITY), possible)


def _by_level(group: Element, model: str, size: int, expressions: Expressions) -> list[Element]:
    """The <factor> elements from the lowest level up. One without a level follows the last."""
    document, first = expressions.document, _MODELS[model][1]
    found: dict[int, Element] = {}
    level = first - 1
    for factor in group.findall("factor") + group.findall("factors/*"):
        if factor.tag != "factor":
            raise document.error(factor, f"<factors> holds only <factor>, not <{factor.tag}>")
        level = document.count(factor, "level") if factor.get("level") else level + 1
        if model == "beta-factor" and (found or level not in (2, size)):
            raise document.error(factor, f"the beta-factor model has one factor, of level {size}")
        if level in found or not first <= level <= size:
            cause = f"{model} has one factor for each level from {first} up to {size}"
            raise document.error(factor, f"{cause}, so there is no place for this level {level}")
        found[first if model == "beta-factor" else level] = factor
    levels = range(first, max(found, default=first) + 1)
    if absent := [level for level in levels if level not in found]:
        raise document.error(group, f"the factor of level {absent[0]} is missing")
    return [found[level] for level in levels]
