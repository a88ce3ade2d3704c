"""Jobs whose result is a table: the command's CSV, with its other JSON fields in ``attrs``."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from . import _native
from ._frames import Rows, rows
from ._inputs import Conventions, Inputs, Path, Side, Values, given, number, text, whole
from ._inputs import values as listed
from ._results import findings

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

Holder = Literal["worst", "frictionless", "in-the-money", "expiry"]


def curve(vary: str, values: Values | None = None, **inputs: Unpack[Inputs]) -> pd.DataFrame:
    """Quotes along one input: ``curve("spot", [40, 50, 60])`` or ``curve("spot=30:70:41")``."""
    spec = vary if values is None else f"{vary}={listed(values)}"
    return findings(_native.curve(given(inputs), spec))


def bands(
    *,
    side: Side | Literal["none"] | Sequence[str] = (),
    spots: Values | None = None,
    times: Values | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """The no-trade band at each of ``times`` (years from today) and ``spots``.

    ``side`` is the buyer, the writer or ``"none"`` for no option; by default, all three. A fee
    or a lot adds the columns ``target_lower`` and ``target_upper``, and an American option adds
    ``exercise_now`` and its boundary. ``attrs["events"]`` has the band around each event.
    """
    sides = [side] if isinstance(side, str) else list(side)
    return findings(_native.bands(given(inputs), sides, listed(spots), listed(times)))


def simulate(
    *,
    side: Side = "ask",
    paths: int = 20_000,
    seed: int = 1,
    realised_vol: float | str | None = None,
    holder: Holder = "worst",
    ignore_gaps: bool = False,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Runs six hedging strategies on the same seeded paths, one row for each.

    Trading is on the ``rebalances`` given, or daily. ``attrs["solver"]`` has the price to beat.
    ``holder`` says when an American option that we write is exercised. ``ignore_gaps`` adds a row
    for the policy that ignores jumps and events.
    """
    vol = None if realised_vol is None else number("realised_vol", realised_vol)
    counts = whole("paths", paths), whole("seed", seed)
    return findings(_native.simulate(given(inputs), side, *counts, vol, (holder, ignore_gaps)))


def backtest(
    history: Path | pd.Series[float] | pd.DataFrame,
    *,
    side: Side = "ask",
    holder: Holder = "worst",
    lookback: int | None = None,
    stride: int = 1,
    periods_per_year: float | None = None,
    ledger: str | datetime.date | None = None,
    date_column: str | None = None,
    price_column: str | None = None,
    symbol: str | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Runs the same strategies over rolling windows of a file, a frame or a dated Series.

    Each window is rescaled to start at ``spot``, 100 by default. Without ``vol``, volatility is
    estimated from the ``lookback`` returns before each window. With ``ledger``, a date or
    ``"first"``, the rows are that window's trades and the scores are in ``attrs["strategies"]``.
    ``symbol`` picks one from a table of several. ``holder`` is as in :func:`simulate`.
    """
    import pandas as pd

    table: Rows
    if isinstance(history, pd.Series):
        table = rows(pd.DataFrame({"date": history.index, "close": history.to_numpy()}))
    elif isinstance(history, pd.DataFrame):
        table = rows(history.reset_index(drop=pd.api.types.is_integer_dtype(history.index)))
    elif isinstance(history, str | os.PathLike):
        table = history
    else:
        raise TypeError("history must be a path, a DataFrame, or a Series indexed by date")
    named = {"date": date_column, "price": price_column}
    columns = [[role, header] for role, header in named.items() if header is not None]
    conventions = Conventions(
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        columns=columns,
        percent=[],
        fraction=[],
        scale=[],
    )
    windows = (
        None if lookback is None else whole("lookback", lookback),
        whole("stride", stride),
        None if periods_per_year is None else number("periods_per_year", periods_per_year),
        None if ledger is None else text(ledger),
    )
    parties = side, holder
    return findings(_native.backtest(given(inputs), table, conventions, parties, windows, symbol))


def compare(
    *,
    discount: float | str = 0.75,
    discount_volumes: tuple[float, float] = (0.05, 0.1),
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Sets the classical cost models beside this one, one row for each.

    Under ``leland-volume``, the cost falls by ``discount`` between trades of ``discount_volumes``
    shares an option.
    """
    return findings(_native.compare(given(inputs), number("discount", discount), discount_volumes))
