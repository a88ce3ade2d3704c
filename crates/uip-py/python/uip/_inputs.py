"""Keywords, and how their values become the text that the command would read."""

from __future__ import annotations

import datetime
import json
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

if TYPE_CHECKING:
    import numpy as np

Number: TypeAlias = float | str | None
Item: TypeAlias = str | Sequence[Any] | Mapping[Any, Any]
"""A value of several parts: ``"30d:0.5"``, ``("30d", 0.5)``, ``{"when": "30d", "amount": 0.5}``."""
Items: TypeAlias = Item | Iterable[Item] | None
Path: TypeAlias = str | os.PathLike[str]
Values: TypeAlias = str | float | Iterable[float | str]
Side: TypeAlias = Literal["bid", "ask"]
Given: TypeAlias = tuple[list[tuple[str, str]], Path | None, int | None]


class Inputs(TypedDict, total=False):
    """The command's inputs. Numbers may be text such as ``"30%"``; ``None`` is the default."""

    spot: Number
    vol: Number
    vol_at: Items
    rate: Number
    rate_at: Items
    dividend: Number
    cash_dividend: Items
    drift: Number
    jump: Items
    event: Items
    variance_gamma: Item | None
    max_move: Number
    expiry: Number | datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64
    expiry_time: str | datetime.time | None
    as_of: Number | datetime.date | np.datetime64
    type: Literal["call", "put", "digital-call", "digital-put"] | None
    strike: Number
    leg: Items
    exercise: Literal["european", "american"] | None
    quantity: Number
    multiplier: Number
    settlement: Literal["cash", "physical"] | None
    cost: Number
    buy_cost: Number
    sell_cost: Number
    cost_per_share: Number
    fee: Number
    min_fee: Number
    borrow_fee: Number
    lot: Number
    rebalances: int | None
    free_liquidation: bool | None
    min_shares: Number
    max_shares: Number
    utility: Literal["exponential", "power", "log", "linear"] | None
    risk_aversion: Number
    risk_tolerance: Number
    exponent: Number
    relative_aversion: Number
    log_scale: Number
    aversion_at: Items
    cash: Number
    shares: Number
    held: Items
    definition: Literal["indifference", "certainty-equivalent"] | None
    method: Literal["auto", "lattice", "penalty"] | None
    tolerance: Number
    budget: Number
    scenario: Path | None
    """A TOML or JSON file of inputs, which keywords override."""
    threads: int | None
    """Threads to use; one a core by default. The result does not depend on it."""


class Conventions(TypedDict):
    """What settles a table that could be read in more than one way."""

    decimal: str | None
    date_order: str | None
    sheet: str | None
    columns: list[list[str]]
    percent: list[str]
    fraction: list[str]
    scale: list[list[str]]


def text(value: object) -> str:
    """One value, spelt as the command would read it."""
    if type(value) is float or type(value) is int or isinstance(value, str):
        return str(value)
    if isinstance(value, datetime.datetime):
        # pandas has no other way to hold a bare date.
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, datetime.time) and value.tzinfo and value.utcoffset() is None:
        # A place's offset depends on the date, which a time lacks.
        return f"{value.isoformat()} {value.tzinfo}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if type(value).__name__ in ("datetime64", "timedelta64"):
        return _numpy_time(value)
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(days=1)}d"
    return json.dumps(_nested(value)) if _is_collection(value) else str(value)


def _is_collection(value: object) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def _nested(value: Any) -> object:
    """Lists and tables as a scenario holds them, with each single value as text."""
    if not _is_collection(value):
        return None if value is None else text(value)
    if hasattr(value, "columns"):
        return _nested(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {text(key): _nested(part) for key, part in value.items()}
    # A Series pairs its index with its values.
    return [_nested(item) for item in (value.items() if hasattr(value, "items") else value)]


def _numpy_time(value: Any) -> str:
    import numpy as np

    unit = np.datetime_data(value.dtype)[0]
    if np.isnat(value) or unit in ("Y", "M", "generic"):
        return str(value)
    return text(value.astype(f"{type(value).__name__}[us]").item())


def values(given: Values | None) -> str | None:
    """A list of values, or the command's ``FROM:TO:COUNT``."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return ",".join(map(text, given))
    return None if given is None else text(given)


def whole(name: str, value: object, least: int = 0, most: int = 2**64 - 1) -> int:
    """A count, which may be written ``2e5``."""
    if isinstance(value, numbers.Real) and value % 1 == 0 and least <= float(value) <= most:
        return min(int(value.__floor__()), most)
    raise ValueError(f"{name} is {value!r}; expected a whole number from {least} to {most}")


def number(name: str, value: float | str) -> float:
    """A number, which may be written ``"30%"``."""
    try:
        return float(str(value).replace("%", "e-2"))
    except ValueError:
        raise ValueError(f"{name} is {value!r}; expected a number") from None


def given(inputs: Inputs) -> Given:
    """The keywords as the native module takes them."""
    pairs = [
        (name, text(value))
        for name, value in inputs.items()
        if value is not None and name != "scenario" and name != "threads"
    ]
    threads = inputs.get("threads")
    count = None if threads is None else whole("threads", threads, 1, 1024)
    return pairs, inputs.get("scenario"), count
