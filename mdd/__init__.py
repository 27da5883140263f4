"""Exact reliability analysis of multi-state systems with multi-valued decision diagrams."""

from mdd.errors import LimitError, MddError, MddWarning, ModelError

__all__ = ["LimitError", "MddError", "MddWarning", "ModelError"]
