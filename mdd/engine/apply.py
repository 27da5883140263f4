"""The kernel that runs programs of operations on a store.

A node is a record `[layer, child, child, ...]` in one pool of integers. A reference to it is its
offset times two, plus one for its complement. Offset 0 is the terminal: reference 0 is false and 1
is true. The first child of a function's node is never complemented, which keeps it canonical.

Sets of vectors live in the same pool as zero-suppressed nodes: a skipped variable has state 0.
"""

import numpy as np

from mdd.jit import inline, kernel, prefetch

# Instructions. An operand is a register times two, plus one for its complement.
ALL = 0  # the conjunction of any number of operands
ITE = 1  # the second operand where the first holds, otherwise the third
NODE = 2  # the operand that the state of a variable selects
SET = 3  # the vectors that start with state r of a variable and go on in operand r
WITHOUT = 4  # the vectors of the first operand on which the second does not hold
KIND_BITS = 3  # the layer of NODE and SET stands above these bits of an instruction

# The machine's counters, which outlast a call so that it can stop and resume anywhere.
# BEFORE is the instruction's result before the call under way, for starting that call again.
USED, NODES, INSTRUCTION, STEP, BEFORE, DEPTH, TOP, WORK = range(8)

_SUBTRACT = -1  # in place of a third argument, marks a call as WITHOUT
_MIX = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_LOW = (1 << 32) - 1


@inline
def mixed(digest: np.uint64, value: int) -> np.uint64:
    """Stir one more value into a hash, so that every bit of it reaches the low bits."""
    product = (digest ^ np.uint64(np.uint32(value))) * _MIX
    return product ^ (product >> _HALF)


@inline
def _call_hash(f: int, g: int, h: int) -> np.uint64:
    return mixed(mixed(np.uint64(f) << _HALF, g), h)


@inline
def node_hash(layer: int, children: np.ndarray, start: int, size: int) -> int:
    """31 bits that place a node in the unique table, and tell most other nodes from it."""
    digest = mixed(_MIX, layer)
    for index in range(start, start + size):
        digest = mixed(digest, children[np.uint64(index)])
    return int(digest >> np.uint64(33))


@inline
def enter(table: np.ndarray, entry: int) -> None:
    """Put `hash << 32 | offset` into the unique table."""
    mask = len(table) - 1
    slot = (entry >> 32) & mask
    while table[np.uint64(slot)]:
        slot = (slot + 1) & mask
    table[np.uint64(slot)] = entry


@inline
def _flush(table: np.ndarray, queue: np.ndarray) -> None:
    for index in range(1, queue[0] + 1):
        enter(table, queue[np.uint64(index)])
    queue[0] = 0


@inline
def _find(pool: np.ndarray, table: np.ndarray, tag: int, used: int, size: int) -> int:
    """The offset of a node equal to the one in the first free record, or else 0."""
    mask = len(table) - 1
    slot = tag & mask
    while table[np.uint64(slot)]:
        if table[np.uint64(slot)] >> 32 == tag:
            offset, same = table[np.uint64(slot)] & _LOW, True
            for index in range(size + 1):
                same = same and pool[np.uint64(offset + index)] == pool[np.uint64(used + index)]
            if same:
                return offset
        slot = (slot + 1) & mask
    return 0


@inline
def _make(
    pool: np.ndarray,
    table: np.ndarray,
    queue: np.ndarray,
    used: int,
    layer: int,
    size: int,
    is_set: bool,
) -> int:
    """The reduced reference for the children that stand in the first free record.

    A parent of the newest node must be new as well. It waits in `queue`, whose first item is the
    length, while its place in the table is fetched; waiting for memory is most of a large build.
    """
    first, newest = pool[np.uint64(used + 1)], queue[np.uint64(queue[0])] & _LOW
    idle = 0 if is_set else first  # what all other children are when the node is not needed
    sign, needed, is_new = idle & 1, False, first >> 1 == newest
    for index in range(used + 2, used + size + 1):
        needed |= pool[np.uint64(index)] != idle
        is_new |= pool[np.uint64(index)] >> 1 == newest
        pool[np.uint64(index)] ^= sign
    if not needed:
        return first
    pool[np.uint64(used)], pool[np.uint64(used + 1)] = layer, first ^ sign
    tag = node_hash(layer, pool, used + 1, size)
    prefetch(table, tag & (len(table) - 1))
    if not (is_new and 0 < queue[0] < len(queue) - 1):
        _flush(table, queue)
        offset = _find(pool, table, tag, used, size)
        if offset:
            return 2 * offset + sign
    queue[0] += 1
    queue[np.uint64(queue[0])] = tag << 32 | used
    return 2 * used + sign


@inline
def _layer(pool: np.ndarray, reference: int) -> int:
    return pool[np.uint64(reference >> 1)]


@inline
def _cofactor(pool: np.ndarray, reference: int, layer: int, state: int) -> int:
    if _layer(pool, reference) != layer:
        return reference
    return pool[np.uint64((reference >> 1) + 1 + state)] ^ (reference & 1)


@inline
def _normal(pool: np.ndarray, f: int, g: int, h: int) -> tuple[int, int, int, int]:
    """The standard form of a call, and the sign of its result. An `f` of 1 means the result `g`."""
    if h == _SUBTRACT:
        while f > 0 and g > 1 and _layer(pool, g) < _layer(pool, f):
            g = _cofactor(pool, g, _layer(pool, g), 0)
        return (1, f if g == 0 else 0, h, 0) if f == 0 or g <= 1 else (f, g, h, 0)
    sign = 0
    if h != 0:
        if f <= 1 or g == h:
            return 1, g if f else h, 0, 0
        g = (g ^ f ^ 1) if g >> 1 == f >> 1 else g
        h = (h ^ f) if h >> 1 == f >> 1 else h
        if g <= 1 or (h > 1 and f & 1):
            f, g, h = f ^ 1, h, g
        sign = h if h <= 1 else g & 1
        g, h = g ^ sign, h ^ sign
        if h != 0:
            return f, g, h, sign
    f, g = min(f, g), max(f, g)  # what is left is a conjunction
    if f == 0 or f == g ^ 1:
        return 1, 0, 0, sign
    return (1 if f == g else f), g, 0, sign


@kernel
def run(
    instructions: np.ndarray,
    starts: np.ndarray,
    operands: np.ndarray,
    registers: np.ndarray,
    sizes: np.ndarray,
    pool: np.ndarray,
    table: np.ndarray,
    cache: np.ndarray,
    frames: np.ndarray,
    values: np.ndarray,
    counters: np.ndarray,
    most_used: int,
    most_nodes: int,
    most_work: int,
    tidy_at: int,
) -> None:
    """Go on with a program until it ends, or a bound is reached.

    Each instruction is a series of calls that leave their result in `values[0]`. A call is
    expanded depth first on `frames`, with the finished children of open calls on `values`. With
    `tidy_at` integers of the pool in use, the kernel stops between calls for a compaction.
    """
    used, nodes, at, step = counters[USED], counters[NODES], counters[INSTRUCTION], counters[STEP]
    depth, top, work = counters[DEPTH], counters[TOP], counters[WORK]
    cache_mask, queue = np.uint64(len(cache) - 1), np.zeros(16, np.int64)
    while at < len(instructions) and used <= most_used and nodes < most_nodes and work < most_work:
        work += 1
        if depth > 0:
            frame = np.uint64(depth - 1)
            f, g, h = frames[frame, 0], frames[frame, 1], frames[frame, 2]
            layer, state = frames[frame, 4], frames[frame, 5]
            if state == sizes[np.uint64(layer)]:
                top -= state
                for index in range(state):
                    pool[np.uint64(used + 1 + index)] = values[np.uint64(top + index)]
                result = _make(pool, table, queue, used, layer, state, h == _SUBTRACT)
                if result >> 1 == used:
                    used, nodes = used + state + 1, nodes + 1
                slot = _call_hash(f, g, h) & cache_mask
                cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, h, result
                values[np.uint64(top)] = result ^ frames[frame, 3]
                top, depth = top + 1, depth - 1
                continue
            frames[frame, 5] = state + 1
            f, g = _cofactor(pool, f, layer, state), _cofactor(pool, g, layer, state)
            if h > 1:
                h = _cofactor(pool, h, layer, state)
        else:
            if used >= tidy_at:
                break
            kind, layer = instructions[at] & (1 << KIND_BITS) - 1, instructions[at] >> KIND_BITS
            start, count = starts[at], starts[at + 1] - starts[at]
            result, done = values[0], step == (count if kind in (ALL, NODE) else 1)
            if step == 0 and kind in (NODE, SET):
                done = True
                for index in range(count):
                    pool[used + 1 + index] = child = _read(registers, operands[start + index])
                    done &= _layer(pool, child) > layer
                if done:
                    result = _make(pool, table, queue, used, layer, count, kind == SET)
                    if result >> 1 == used:
                        used, nodes = used + count + 1, nodes + 1
            if done:
                registers[at] = result if count else 1
                at, step = at + 1, 0
                continue
            f = _read(registers, operands[start + step])
            if kind == ALL:
                g, h = (result if step else 1), 0
            elif kind == NODE:  # out of order: if x ≥ step, this operand, otherwise those before
                for index in range(count):
                    pool[used + 1 + index] = index >= step
                f, g, h = _make(pool, table, queue, used, layer, count, False), f, result
                if f >> 1 == used:
                    used, nodes = used + count + 1, nodes + 1
            else:
                g = _read(registers, operands[start + 1])
                h = _read(registers, operands[start + 2]) if kind == ITE else _SUBTRACT
            step, top, counters[BEFORE] = step + 1, 0, result

        f, g, h, sign = _normal(pool, f, g, h)
        if f != 1:
            prefetch(pool, f >> 1)
            prefetch(pool, g >> 1)
            slot = _call_hash(f, g, h) & cache_mask
            if cache[slot, 0] != f or cache[slot, 1] != g or cache[slot, 2] != h:
                frame = np.uint64(depth)
                frames[frame, 0], frames[frame, 1], frames[frame, 2] = f, g, h
                frames[frame, 3], frames[frame, 5] = sign, 0
                layer = min(_layer(pool, f), _layer(pool, g), _layer(pool, max(h, 0)))
                frames[frame, 4] = layer
                if h == 0 and sizes[np.uint64(layer)] > 1:  # the second child's reads can start now
                    f, g = _cofactor(pool, f, layer, 1), _cofactor(pool, g, layer, 1)
                    prefetch(pool, f >> 1)
                    prefetch(pool, g >> 1)
                    prefetch(cache, 4 * np.int64(_call_hash(min(f, g), max(f, g), 0) & cache_mask))
                depth += 1
                continue
            g = cache[slot, 3]
        values[np.uint64(top)] = g ^ sign
        top += 1
    _flush(table, queue)
    counters[USED], counters[NODES], counters[INSTRUCTION], counters[STEP] = used, nodes, at, step
    counters[DEPTH], counters[TOP], counters[WORK] = depth, top, work


@inline
def _read(registers: np.ndarray, operand: int) -> int:
    return registers[np.uint64(operand >> 1)] ^ (operand & 1)
