"""How large a build may grow."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from mdd.errors import LimitError

ALWAYS_FITS = 1 << 18  # nodes; below this, nobody needs to ask how much memory there is
_BYTES_PER_NODE = 96  # tables of the store, and the values of a sweep
_BYTES_PER_EDGE = 24  # the store while it grows, and the finished graph beside it
_ADVICE = (
    "Raise max_nodes if there is memory for it, try another variable order, round the levels of "
    "summed components, or solve independent parts alone with as_component"
)


class NodeLimit:
    """The most nodes that a build may hold: a stated number, or what the free memory allows."""

    def __init__(self, max_nodes: int | None = None) -> None:
        self._max_nodes = max_nodes
        self._memory: int | None = None

    def allows(self, nodes: int, edges: int) -> bool:
        """Whether a build may hold this much."""
        if self._max_nodes is not None:
            return nodes <= self._max_nodes
        if max(nodes, edges // 8) <= ALWAYS_FITS:
            return True
        self._memory = self._memory or available_memory()
        return nodes * _BYTES_PER_NODE + edges * _BYTES_PER_EDGE <= self._memory

    def check(self, nodes: int, edges: int) -> None:
        """Raise the error if a build may not hold this much."""
        if not self.allows(nodes, edges):
            raise self.error(nodes)

    def error(self, nodes: int) -> LimitError:
        """The error for a build that stops at this size."""
        if self._max_nodes is not None and nodes > self._max_nodes:
            size = f"{self._max_nodes:,} nodes (max_nodes)"
        else:
            size = f"the free memory holds ({nodes:,} nodes so far)"
        return LimitError(f"the diagram needs more than {size}. {_ADVICE}")


@contextlib.contextmanager
def memory_guard() -> Iterator[None]:
    """Report exhausted memory as a limit."""
    try:
        yield
    except MemoryError:
        raise LimitError(f"the diagram does not fit in memory. {_ADVICE}") from None


def available_memory() -> int:
    """Bytes that this process can still use, within its address-space and container limits."""
    import psutil

    bounds = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            bounds.append(cap - used.vms)
        for name in ("memory.max", "memory/memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):  # no such file, or the text "max"
                bounds.append(int(Path("/sys/fs/cgroup", name).read_text()) - used.rss)
    return max(1, min(bounds))
