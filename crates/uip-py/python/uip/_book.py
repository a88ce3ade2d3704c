"""A quote for each row, on this machine or on a Dask cluster."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._inputs import Conventions, Given, Inputs, given, rows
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
    blank: pd.DataFrame

    def __call__(self, part: pd.DataFrame) -> pd.DataFrame:
        try:
            found = _native.book(self.inputs, rows(part), self.conventions, True)
        except ValueError as error:
            # What would refuse a whole book only fails these rows of it.
            failed = self.blank.reindex(range(len(part))).assign(failure=str(error))
            return failed.astype(self.blank.dtypes.to_dict()).set_axis(part.index)
        table = frame(found["sheet"])
        table.index = part.index.take(table["row"].to_numpy(dtype=int) - 1)
        return table.reindex(columns=self.blank.columns).astype(self.blank.dtypes.to_dict())


def price_book(
    book: Any,
    *,
    client: Any = None,
    columns: Mapping[str, str] | None = None,
    percent: str | Sequence[str] = (),
    fraction: str | Sequence[str] = (),
    date_order: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | None = None,
    **inputs: Unpack[Inputs],
) -> pd.DataFrame:
    """Quotes each row of a pandas or Dask DataFrame, or of a file, as ``uip book`` does.

    The result keeps the index; a file's is its row numbers. A row that cannot be priced has its
    reason in ``failure``. Keywords fill what a row leaves out, and ``attrs["notes"]`` says how the
    columns were read.

    Args:
        book: A Dask DataFrame gives a lazy one, whose columns are judged by its first partition.
        client: A ``distributed.Client`` that prices a pandas DataFrame, one thread a task.
        columns: The header that holds an input, such as ``{"vol": "Mid IV"}``.
        percent: Inputs whose columns hold 25 for 25%.
        fraction: Inputs whose columns hold 0.25 for 25%, however large.

    Raises:
        ValueError: A column is in doubt, or every row lacks an input.
    """
    import pandas as pd

    conventions = Conventions(
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        columns=[[role, str(header)] for role, header in (columns or {}).items()],
        percent=[percent] if isinstance(percent, str) else list(percent),
        fraction=[fraction] if isinstance(fraction, str) else list(fraction),
    )
    is_lazy = hasattr(book, "map_partitions")
    if is_lazy or client is not None:
        inputs.setdefault("threads", 1)
    if isinstance(book, str | os.PathLike) and client is None:
        found = _native.book(given(inputs), book, conventions, True)
        table = frame(found["sheet"]).astype({"row": int}).set_index("row")
    elif is_lazy or isinstance(book, pd.DataFrame):
        sample = book.partitions[0].compute() if is_lazy else book
        found = _native.book(given(inputs), rows(sample), conventions, False)
        blank = frame(found["sheet"]).drop(columns="row")
        pricer = Pricer(given(inputs), found["conventions"], blank)
        if is_lazy:
            lazy: pd.DataFrame = book.map_partitions(pricer, meta=blank.set_axis(sample.index[:0]))
            return lazy
        table = pricer(book) if client is None else _spread(pricer, book, client)
    else:
        raise TypeError("book must be a pandas or Dask DataFrame, or with no client a path")
    table.attrs["notes"] = found["notes"]
    warn(_summary(table))
    return table


def _spread(pricer: Pricer, book: pd.DataFrame, client: Any) -> pd.DataFrame:
    import pandas as pd

    # A few tasks for each thread even out the slow rows.
    threads = max(sum(client.nthreads().values()), 1)
    size = min(max(math.ceil(len(book) / (4 * threads)), 1), ROWS_A_TASK)
    parts = [book.iloc[start : start + size] for start in range(0, max(len(book), 1), size)]
    priced: list[pd.DataFrame] = client.gather(client.map(pricer, parts, key="uip", pure=False))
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
