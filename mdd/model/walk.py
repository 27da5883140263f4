"""Walks over expressions. None recurses, so a structure may be nested to any depth."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any, TypeAlias

Record: TypeAlias = tuple[Any, dict[str, Any] | None, list[int]]


def post_order(
    roots: Iterable[Any], below: Callable[[Any], Iterable[Any]] = attrgetter("parts")
) -> list[Any]:
    """Every node once, each after all the nodes below it, from left to right."""
    order = []
    seen = set()
    stack = [(None, iter(roots))]
    while stack:
        for node in stack[-1][1]:
            if node not in seen:
                seen.add(node)
                if parts := below(node):
                    stack.append((node, iter(parts)))
                    break
                order.append(node)
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def flatten(root: Any) -> list[Record]:
    """An expression as a flat list for pickling. Components stay objects, to stay shared."""
    nodes = post_order([root])
    position = {node: index for index, node in enumerate(nodes)}
    records: list[Record] = []
    for node in nodes:
        if hasattr(node, "law"):
            records.append((node, None, []))
        else:
            settings = {key: value for key, value in vars(node).items() if key != "parts"}
            records.append((type(node), settings, [position[part] for part in node.parts]))
    return records


def unflatten(records: list[Record]) -> Any:
    """The inverse of `flatten`."""
    nodes: list[Any] = []
    for kind, settings, parts in records:
        node = kind
        if settings is not None:
            node = object.__new__(kind)
            node.__dict__.update(settings, parts=tuple(nodes[index] for index in parts))
        nodes.append(node)
    return nodes[-1]
