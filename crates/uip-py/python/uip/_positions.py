"""What an account holds: its hedges, and quotes against it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from . import _native
from ._frames import Rows, indexed_rows
from ._inputs import Conventions, Inputs, Path, given, text
from ._results import frame, warn

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

Held: TypeAlias = tuple[Rows, Conventions, str | None]


def _rows(name: str, table: object) -> Rows:
    if isinstance(table, str | os.PathLike):
        return table
    import pandas as pd

    if isinstance(table, pd.DataFrame):
        return indexed_rows(table)
    raise TypeError(f"{name} must be a pandas DataFrame or a path")


def shared(conventions: Conventions | None = None) -> Conventions:
    """Those of one table's conventions that hold for a second table too."""
    names = _native.input_names()
    return Conventions(
        decimal=conventions["decimal"] if conventions else None,
        date_order=conventions["date_order"] if conventions else None,
        sheet=None,
        columns=[],
        percent=[name for name in conventions["percent"] if name in names] if conventions else [],
        fraction=[name for name in conventions["fraction"] if name in names] if conventions else [],
        scale=[],
    )


def held(positions: object, underlying: str | None, conventions: Conventions) -> Held | None:
    """The keywords ``positions`` and ``underlying`` as the native module takes them."""
    if positions is None and underlying is not None:
        raise ValueError("underlying picks one from positions, which is not given")
    return None if positions is None else (_rows("positions", positions), conventions, underlying)


def hedge(
    positions: Path | pd.DataFrame,
    *,
    market: Path | pd.DataFrame | Mapping[str, Mapping[str, Any]] | None = None,
    underlying: str | None = None,
    explain: bool = False,
    columns: Mapping[str, str | None] | None = None,
    percent: str | Sequence[str] = (),
    fraction: str | Sequence[str] = (),
    scale: Mapping[str, float | str] | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """One band and one trade for each underlying of a frame or a file, as ``uip hedge`` gives them.

    An underlying that cannot be hedged has its reason in ``failure``. ``attrs["skipped"]`` lists the
    rows that are not shares or live options, and ``attrs["notes"]`` says how the tables were read.

    Args:
        positions: Shares and options, with signed quantities.
        market: Inputs by underlying, as a table or as ``{"XYZ": {"spot": 101, "vol": 0.25}}``.
        underlying: The only one to hedge.
        columns: This and the keywords after it settle the table, as for :func:`price_book`.

    Raises:
        ValueError: A column is in doubt, or every position with options lacks an input.
    """
    import pandas as pd

    conventions = Conventions(
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        columns=[
            [role, "none" if name is None else str(name)] for role, name in (columns or {}).items()
        ],
        scale=[[role, text(factor)] for role, factor in (scale or {}).items()],
        percent=[percent] if isinstance(percent, str) else list(percent),
        fraction=[fraction] if isinstance(fraction, str) else list(fraction),
    )
    if isinstance(market, Mapping):
        market = pd.DataFrame([{"underlying": name, **own} for name, own in market.items()])
    second = None if market is None else (_rows("market", market), shared(conventions))
    first = _rows("positions", positions), conventions, underlying
    found = _native.hedge(given(inputs), first, second, explain)
    table, fields = frame(found["sheet"]), found["fields"]
    table.attrs = {name: value for name, value in fields.items() if name != "rows"}
    failures = [
        {"code": "rows-failed", "message": f"{row['underlying']} failed: {row['failure']}"}
        for row in fields["rows"]
        if "failure" in row
    ]
    warn(fields["warnings"] + failures)
    return table
