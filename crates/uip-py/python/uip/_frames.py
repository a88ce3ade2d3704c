"""A DataFrame's cells as the native module takes them, each with its type."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any, TypeAlias

from ._inputs import Path, text

if TYPE_CHECKING:
    import pandas as pd

# Text, a number, a date or a time as ("iso", ISO 8601), or a duration as ("days", days).
Cell: TypeAlias = str | float | tuple[str, str] | tuple[str, float] | None
Frame: TypeAlias = tuple[list[str], list[list[Cell]]]
Rows: TypeAlias = Path | Frame

# Larger whole numbers, such as ids and nanoseconds, would lose digits as floats.
LARGEST_EXACT = 2**53


def _cell(value: object) -> Cell:
    if isinstance(value, float | str):
        return value
    if type(value) is int and abs(value) < LARGEST_EXACT:
        return float(value)
    if isinstance(value, datetime.timedelta):
        return "days", value / datetime.timedelta(days=1)
    if isinstance(value, datetime.date):
        return "iso", value.isoformat()
    return text(value)


def _column(values: Any) -> list[Cell]:
    # The shortest decimal, so that a single's 0.3 is not 0.30000001192.
    is_single = str(values.dtype).lower() == "float32"
    items = (
        values.to_numpy("float32", na_value=0).astype(str).astype(float) if is_single else values
    )
    pairs = zip(items.tolist(), values.isna().tolist(), strict=True)
    return [None if is_missing else _cell(item) for item, is_missing in pairs]


def _name(label: object) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _table(names: list[str], columns: list[Any]) -> Frame:
    return names, [list(row) for row in zip(*map(_column, columns), strict=True)]


def _columns(frame: pd.DataFrame) -> list[Any]:
    return [column for _, column in frame.items()]


def rows(frame: pd.DataFrame) -> Frame:
    """A frame's header and cells."""
    return _table([_name(label) for label in frame], _columns(frame))


def indexed_rows(frame: pd.DataFrame) -> Frame:
    """A frame's header and cells, and after them each level of its index that is not a column too."""
    names, columns = [_name(label) for label in frame], _columns(frame)
    for level, label in enumerate(frame.index.names):
        if label is None or _name(label) not in names:
            names.append("" if label is None else _name(label))
            columns.append(frame.index.get_level_values(level))
    return _table(names, columns)
