"""A quote for each row, on this machine or on a Dask cluster."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._frames import indexed_rows
from ._inputs import Conventions, Given, Inputs, Path, given, text
from ._positions import Held, held, shared
from ._results import frame, warn

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

# A task of this many rows takes about a second, which dwarfs the scheduler's share.
ROWS_A_TASK = 200


@dataclass(frozen=True)
class Pricer:
    """Prices any part of a book as the whole was read."""

    inputs: Given
    conventions: Conventions
    layout: str
    held: Held | None = None

    def read(self, part: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The part's quotes on its index, and how the book was read."""
        found = _native.book(
            self.inputs, indexed_rows(part), self.conventions, self.layout, self.held
        )
        table = frame(found["sheet"])
        table.index = part.index.take(table.pop("row").to_numpy(dtype=int) - 1)
        return table, found["notes"]

    def __call__(self, part: pd.DataFrame, blank: pd.DataFrame) -> pd.DataFrame:
        return self.read(part)[0].reindex(columns=blank.columns).astype(blank.dtypes.to_dict())


def _examine(part: pd.DataFrame, inputs: Given, conventions: Conventions, layout: str) -> str:
    return _native.examine(inputs, indexed_rows(part), conventions, layout)


def _settle_lazily(book: Any, inputs: Given, conventions: Conventions, layout: str) -> str:
    """The layout of a Dask DataFrame. Each partition is read where it lies, and none is priced."""
    from dask.delayed import delayed

    header, parts = indexed_rows(book._meta), book.to_delayed()
    is_settled = False
    while not is_settled:
        examine = delayed(partial(_examine, inputs=inputs, conventions=conventions, layout=layout))
        evidence = delayed(list)([examine(part) for part in parts]).compute()
        layout, is_settled = _native.decide(inputs, header, conventions, layout, evidence)
    return layout


def price_book(
    book: Any,
    *,
    client: Any = None,
    positions: Path | pd.DataFrame | None = None,
    underlying: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    percent: str | Sequence[str] = (),
    fraction: str | Sequence[str] = (),
    scale: Mapping[str, float | str] | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | None = None,
    imply: str | Sequence[str] = (),
    greeks: bool = False,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Quotes each row of a pandas or Dask DataFrame, or of a file, as ``uip book`` does.

    The result keeps the index; a file's is its row numbers. A row that cannot be priced has its
    reason in ``failure``. Keywords fill what a row leaves out, and ``attrs["notes"]`` says how the
    columns were read.

    Args:
        book: Its index is read as columns too. A Dask DataFrame is gone through twice at once, to
            settle how it is read, and gives a lazy one.
        client: A ``distributed.Client`` that prices a pandas DataFrame, one thread a task.
        positions: Shares and options already held, which each row is quoted against.
        underlying: The one that is quoted, where the rows do not say and several are held.
        columns: The header that holds an input, such as ``{"vol": "Mid IV"}``, or None for no column.
        percent: Inputs whose columns hold 25 for 25%.
        fraction: Inputs whose columns hold 0.25 for 25%, however large.
        scale: Factors for columns' numbers, such as ``{"strike": 0.001}`` or ``{"market": "spot"}``.
        imply: ``"carry"`` for each expiry's forward from its calls and puts, ``"vol"`` for each
            row's volatility from its mid quote, or both. The whole book settles the forwards.
        greeks: Whether to add delta, gamma, vega, theta and rho of each side.

    Raises:
        ValueError: A column is in doubt, or every row lacks an input.
    """
    import pandas as pd

    conventions = Conventions(
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        columns=[
            [role, "none" if header is None else str(header)]
            for role, header in (columns or {}).items()
        ],
        scale=[[role, text(factor)] for role, factor in (scale or {}).items()],
        percent=[percent] if isinstance(percent, str) else list(percent),
        fraction=[fraction] if isinstance(fraction, str) else list(fraction),
    )
    against = held(positions, underlying, shared(conventions))
    is_lazy = hasattr(book, "map_partitions")
    if is_lazy or client is not None:
        inputs.setdefault("threads", 1)
    implied = [imply] if isinstance(imply, str) else list(imply)
    layout = _native.start(given(inputs), implied, greeks)
    if isinstance(book, str | os.PathLike) and client is None:
        found = _native.book(given(inputs), book, conventions, layout, against)
        table = frame(found["sheet"]).astype({"row": int}).set_index("row")
        notes = found["notes"]
    elif is_lazy or isinstance(book, pd.DataFrame):
        if is_lazy:
            empty, layout = book._meta, _settle_lazily(book, given(inputs), conventions, layout)
        else:
            empty = book.iloc[:0]
            layout = _native.settle(given(inputs), indexed_rows(book), conventions, layout)
        pricer = Pricer(given(inputs), conventions, layout, against)
        blank, notes = pricer.read(empty)
        price = partial(pricer, blank=blank)
        if is_lazy:
            lazy: pd.DataFrame = book.map_partitions(price, meta=blank)
            return lazy
        table = price(book) if client is None else _spread(price, book, client)
    else:
        raise TypeError("book must be a pandas or Dask DataFrame, or with no client a path")
    table.attrs["notes"] = notes
    warn(_summary(table))
    return table


def _spread(
    price: Callable[[pd.DataFrame], pd.DataFrame], book: pd.DataFrame, client: Any
) -> pd.DataFrame:
    import pandas as pd

    # A few tasks for each thread even out the slow rows.
    threads = max(sum(client.nthreads().values()), 1)
    size = min(max(math.ceil(len(book) / (4 * threads)), 1), ROWS_A_TASK)
    parts = [book.iloc[start : start + size] for start in range(0, max(len(book), 1), size)]
    priced: list[pd.DataFrame] = client.gather(client.map(price, parts, key="uip", pure=False))
    return pd.concat(priced)


def _summary(table: pd.DataFrame) -> list[dict[str, str]]:
    counts = Counter(code for codes in table["warnings"].dropna() for code in codes.split())
    found = [
        {"code": code, "message": f"{n} prices carry this warning"} for code, n in counts.items()
    ]
    failures = table["failure"].dropna()
    if len(failures):
        message = (
            f"{len(failures)} rows failed; the first, {failures.index[0]!r}: {failures.iloc[0]}"
        )
        found.append({"code": "rows-failed", "message": message})
    return found
