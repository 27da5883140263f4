"""Checks of a model, proofs of claims about it, and tools for property-based tests.

>>> a, b = (mdd.Component(name, [0.25, 0.75]) for name in "ab")
>>> mdd.verify.Oracle(a | b).availability()
0.9375
"""

import lazy_loader

# Each name is imported on first use, so that only `strategies` loads Hypothesis.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
