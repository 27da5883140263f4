"""Drawings, plots and the report."""

import lazy_loader

# `mdd.plot` is looked up here as an attribute, and must not load before it is used.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["plot"])
