"""Continuous-time Markov chains with rewards."""

from mdd.markov.chain import MarkovChain
from mdd.markov.inputs import check_times
from mdd.markov.variation import probabilities_for_rates, rate_gradient

__all__ = ["MarkovChain", "check_times", "probabilities_for_rates", "rate_gradient"]
