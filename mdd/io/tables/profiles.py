"""Load profiles: a table with a row for each step of time."""

import math
import numbers
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mdd.errors import ModelError
from mdd.io.tables import cells, fields
from mdd.io.tables.cells import PER_UNIT, PERCENT, WATTS, Cell
from mdd.io.tables.sheets import SAMPLE, Row, Sheet, read_sheets
from mdd.io.tables.table import Table, only_sheet
from mdd.io.time_units import HOURS

_LOAD_WORDS = {"load", "loads", "demand", "consumption"}
_TIMES = """year yr month day week weekday hour hours hr hrs h he minute second period interval step
    timestep time t date datetime timestamp snapshot index idx id no n # unnamed"""
_TIME_WORDS = set(_TIMES.split())
_MOST_CLOCKS = 10
_SERIAL_DATE = re.compile(r"[2-7][0-9]{4}[.,]([0-9]+)")  # days since 1900, as spreadsheets count
_POWERS = {"kw", "mw", "gw"}
_CLOCK = re.compile(r"(?<![\d:+])(\d{1,2}):(\d\d)(?::(\d\d))?(?:\.\d+)? ?([ap]m)?", re.IGNORECASE)


class Profile(NamedTuple):
    """The load at each step, the duration of a step, and what was read."""

    values: np.ndarray
    step: float
    name: str
    notes: list[str]


def read_profile(
    source: Any,
    *,
    column: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    scale: float | None = None,
    step: float | None = None,
    time_unit: str | None = None,
    level_unit: str | None = None,
) -> Profile:
    """The load of a table, in a system's units where both sides state theirs."""
    _check_factor("scale", scale)
    _check_factor("step", step)
    sheets = read_sheets(source, sheet)
    page = only_sheet(sheets, _may_hold_load, "load", "--load-sheet")
    table = Table(page, _header_row(page), decimal)
    filled = range(max(len(row.cells) for row in table.rows[:SAMPLE]))
    clocks = [c for c in filled if _tells_time(table, c)]
    others = sorted(set(filled) - set(clocks))
    columns = _load_columns(table, others) if column is None else _chosen(table, column)
    labels = [0] if len(table.headers) > 1 else []
    rows = [row for row in table.rows if not table.is_aside(row, labels)]
    if not rows:
        raise ModelError(f"{table.label}: there are no rows of data")
    if len(table.headers) == 1 and (gaps := rows[-1].line - rows[0].line + 1 - len(rows)):
        table.notes.append(f"{table.label}: {gaps:,} of the rows hold no load, and are left out.")
    reader = _Reader(table, scale, level_unit)
    values = np.array([reader.load(row, columns) for row in rows])
    hours = _hours_between(table, rows, [c for c in clocks[:_MOST_CLOCKS] if c not in columns])
    if step is None:
        step = _default_step(table, hours, time_unit)
    name = " + ".join(map(table.title, columns))
    word = "columns" if len(columns) > 1 else "column"
    table.warn()
    note = f"{table.label}: {len(values):,} loads from the {word} {table.titles(columns)}."
    return Profile(values, step, name, [note, *table.notes])


def scaled(values: Iterable[float], scale: float | None) -> np.ndarray:
    """The loads times a factor, exactly as both are written."""
    _check_factor("scale", scale)
    return np.array([cells.times(value, scale or 1) for value in values], float)


def _check_factor(name: str, value: Any) -> None:
    if value is not None and not (isinstance(value, numbers.Real) and 0 < float(value) < 1e100):
        raise ModelError(f"the {name} must be a finite number above 0, not {value!r}")


def _may_hold_load(sheet: Sheet) -> bool:
    """Whether the sheet has numbers in a good share of its rows, and is no list of units."""
    numeric = [any(map(cells.is_number, row.cells)) for row in sheet.rows[:SAMPLE]]
    return 2 * sum(numeric) >= len(numeric) and fields.header_row(sheet, {}) is None


def _header_row(sheet: Sheet) -> int | None:
    """The likeliest header at or above the first row that has numbers where most rows do."""
    if sheet.has_header:
        return 0
    rows = sheet.rows[:SAMPLE]
    numeric = [frozenset(c for c, x in enumerate(row.cells) if cells.is_number(x)) for row in rows]
    usual = Counter(filter(None, reversed(numeric))).most_common(1)
    if not usual:
        raise ModelError(f"{sheet.label}: no column holds numbers")
    first = next(position for position, found in enumerate(numeric) if found >= usual[0][0])

    def likeness(position: int) -> tuple[bool, bool, bool, int]:
        row = rows[position]
        covers = not cells.is_missing(row.cell(max(usual[0][0])))
        return covers and any(map(_is_known, row.cells)), covers, position < first, position

    # Zones may be named by numbers, so the first row of numbers may itself be the header.
    known = [any(map(_is_known, row.cells)) for row in rows[first : first + 2]]
    texts = [
        position
        for position in range(first + (known == [True, False]))
        if any(not cells.is_missing(x) and not cells.is_number(x) for x in rows[position].cells)
    ]
    best = max(texts, key=likeness, default=None)
    if best and all(map(cells.is_unit, rows[best].cells)) and likeness(best - 1)[1]:
        return best - 1 if len(rows[best - 1].cells) > 1 or likeness(best - 1)[0] else best
    return best


def _is_known(cell: Cell) -> bool:
    """Whether a cell is clearly a header of a load table."""
    header = cells.header(cell) if isinstance(cell, str) else cells.header("")
    is_time = header.stem in _TIME_WORDS and len(header.stem) > 2
    return is_time or bool(_LOAD_WORDS.intersection(header.words)) or header.stem in _POWERS


def _tells_time(table: Table, column: int) -> bool:
    """Whether a column says when, by its header, by clock times, or by numbering the rows."""
    header = table.headers[column]
    if _LOAD_WORDS.intersection(header.words) or header.unit in WATTS:
        return False
    texts = [table.text(row, column) for row in table.rows[:SAMPLE]]
    if _TIME_WORDS.intersection(header.words[:1]) or _CLOCK.search(texts[0]):
        return True
    numberings = ([str(start + n) for n in range(len(texts))] for start in (0, 1))
    return not header.text and len(table.headers) > 1 and texts in numberings


def _load_columns(table: Table, others: list[int]) -> list[int]:
    named = {c for c in others if _LOAD_WORDS.intersection(table.headers[c].words)}
    numeric = [c for c in others if any(cells.is_number(r.cell(c)) for r in table.rows[:SAMPLE])]
    found = [column for column in numeric if column in named] or numeric
    if len(found) == 1:
        return found
    if not found:
        raise ModelError(
            f"{table.label}: no column holds a load; the columns are {table.titles()}. "
            "Name one with --column load=HEADER, or with column="
        )
    titles = [table.title(column) for column in found]
    every = "+".join(titles if len(titles) <= 8 else [*titles[:2], "..."])
    raise ModelError(
        f"{table.label}: the load could be any of the columns {table.titles(found)}; choose one "
        f'with --column "load={titles[0]}", or add them up with --column "load={every}" '
        "(in Python or a model file: column=)"
    )


def _chosen(table: Table, stated: str | Sequence[str]) -> list[int]:
    if isinstance(stated, str):
        is_one = any(header.text == stated.strip() for header in table.headers)
        stated = [stated] if is_one else stated.split("+")
    names = stated if isinstance(stated, Iterable) else [stated]
    columns = [table.find(str(name)) for name in names]
    if len(set(columns)) < max(len(columns), 1):
        raise ModelError(f"{table.label}: name one or more columns for the load, each once")
    return columns


class _Reader:
    """Reads the load of a row, in one unit."""

    def __init__(self, table: Table, scale: float | None, unit: str | None) -> None:
        self._table, self._scale, self._unit = table, scale, unit
        self._converted: set[str] = set()

    def load(self, row: Row, columns: list[int]) -> float:
        loads = [self._one(row, column) for column in columns]
        # Decimal loads have a decimal sum, which must not gain a rounding error above a capacity.
        return loads[0] if len(loads) == 1 else float(f"{math.fsum(loads):.15g}")

    def _one(self, row: Row, column: int) -> float:
        table = self._table
        quantity = table.quantity(row, column)
        if quantity is None or not abs(quantity.value) < 1e100:
            cause = "the load is missing" if quantity is None else "the load is not finite"
            raise table.error(row, cause, column)
        value, unit = quantity
        if unit in (PERCENT, PER_UNIT) and self._scale is None:
            cause = f"the load is in {unit}; say of what with --scale, or with scale="
            raise table.error(row, cause, column)
        if unit == PERCENT:
            value = cells.times(value, 0.01)
        elif unit in WATTS:
            self._unit = self._unit or unit
            value = cells.times(value, WATTS[unit] / WATTS[self._unit])
            if unit != self._unit and unit not in self._converted:
                self._converted.add(unit)
                table.notes.append(f"{table.label}: {unit} are converted to {self._unit}.")
        return cells.times(value, self._scale or 1)


def _hours_between(table: Table, rows: list[Row], clocks: list[int]) -> float | None:
    """The usual gap between the rows' times of day, where they have any."""
    for column in clocks:
        seconds = [_seconds(table.text(row, column)) for row in rows]
        if len(rows) > 1 and any(seconds):
            gaps = [((b or 0) - (a or 0)) % 86400 for a, b in pairwise(seconds)]
            usual = Counter(gaps).most_common(1)[0][0]
            for row, gap, before in zip(rows[1:], gaps, rows, strict=False):
                if gap == 0 and all(row.cell(c) == before.cell(c) for c in clocks):
                    table.doubt(row, "the time is repeated, but each row is taken as a new step")
                elif gap != usual != 0:
                    table.doubt(row, "the gap in time is unusual, but each row is one step")
            return usual / 3600 or None
    return _periods_a_day(table, rows, clocks)


def _seconds(text: str) -> int | None:
    if serial := _SERIAL_DATE.fullmatch(text):
        return 60 * round(1440 * float(f"0.{serial[1]}"))
    if not (match := _CLOCK.search(text)):
        return None
    hour = int(match[1]) if not match[4] else int(match[1]) % 12 + 12 * (match[4][0] in "pP")
    return hour * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def _periods_a_day(table: Table, rows: list[Row], clocks: list[int]) -> float | None:
    """Without times of day, the number of rows that share a day tells the step."""
    stems = {table.headers[column].stem: column for column in clocks}
    day = stems.get("day", stems.get("date"))
    if day is None or not stems.keys() & {"period", "interval", "minute"}:
        return None
    changes = [n for n, (a, b) in enumerate(pairwise(rows)) if a.cell(day) != b.cell(day)]
    lengths = Counter(b - a for a, b in pairwise([-1, *changes]))
    return 24 / lengths.most_common(1)[0][0] if lengths else None


def _default_step(table: Table, hours: float | None, time_unit: str | None) -> float:
    """One unit of time, unless the rows' own times say otherwise."""
    unit = time_unit or "hour"
    if hours is None or unit not in HOURS:
        if unit in HOURS and unit != "hour":
            raise ModelError(
                f"{table.label}: the system's times are in {unit}s; say how many {unit}s each "
                "row lasts with --step, or with step="
            )
        return 1
    step = hours / HOURS[unit]
    if step != 1:
        table.notes.append(f"{table.label}: by its times, each row lasts {step:.6g} {unit}s.")
    return step
