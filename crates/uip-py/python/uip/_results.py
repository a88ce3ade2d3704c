"""Warnings, and tables as DataFrames."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

TEXT_COLUMNS = {
    "date",
    "failure",
    "first_and_last_trade",
    "id",
    "leaves_out",
    "market",
    "method",
    "name",
    "next_above_action",
    "next_below_action",
    "side",
    "strategy",
    "type",
    "underlying",
    "warnings",
}


class UipWarning(UserWarning):
    """Qualifies a result. ``code`` is a stable name, such as ``tolerance-not-met``."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UipWarning) and self.args == other.args

    def __hash__(self) -> int:
        return hash(self.args)


def warn(found: Iterable[dict[str, str]], depth: int = 3) -> tuple[UipWarning, ...]:
    """Raises each warning at the user's call, and returns them."""
    raised = tuple(UipWarning(**warning) for warning in found)
    for warning in raised:
        warnings.warn(warning, stacklevel=depth)
    return raised


def frame(sheet: dict[str, Any]) -> pd.DataFrame:
    """The command's CSV table, with dtypes that do not depend on which cells are empty."""
    import pandas as pd

    table = pd.DataFrame(sheet["rows"], columns=sheet["columns"], dtype=object)
    return table.astype({name: "string" if name in TEXT_COLUMNS else float for name in table})


def findings(result: dict[str, Any]) -> pd.DataFrame:
    """A job's table, with its other JSON fields in ``attrs``."""
    table, fields = frame(result["sheet"]), result["fields"]
    warn(fields["warnings"], depth=4)
    kept = {"strategies"} if "ledger" in fields else set()
    repeated = {"rows", "models", "strategies", "ledger"} - kept
    table.attrs = {name: value for name, value in fields.items() if name not in repeated}
    return table
