"""Single quotes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._inputs import Inputs, Path, Side, given, number
from ._positions import held, shared
from ._results import UipWarning, warn

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack


@dataclass(slots=True)
class SideQuote:
    """One side of a quote. Whatever is ``None`` has a warning that says why."""

    price: float | None
    """Per share of underlying."""
    error: float | None
    """Estimated bound on the numerical error of ``price``."""
    band: tuple[float | None, float | None] | None
    """The total holdings, in shares, between which this side does not trade now."""
    trade: float | None
    """Shares to buy now; to sell, if negative."""
    greeks: dict[str, float | None] | None = None
    """``delta``, ``gamma``, ``vega``, ``rho`` (each per 1.00) and ``theta`` (a year), with errors."""
    targets: tuple[float | None, float | None] | None = None
    """With a fee or lots: below the band buy up to the first, above it sell down to the second."""
    exercise_now: bool | None = None
    """For the buyer of an American option, whether to exercise it now."""

    def __repr__(self) -> str:
        if self.price is None:
            return "SideQuote(no price)"
        parts = [f"{self.price:.6g} ± {self.error:.2g}"]
        for name, edges in (("band", self.band), ("targets", self.targets)):
            if edges is not None:
                lower, upper = ("any" if edge is None else f"{edge:.4g}" for edge in edges)
                parts.append(f"{name} {lower} to {upper}")
        if self.exercise_now:
            parts.append("exercise now")
        others = {"trade": self.trade} | (self.greeks or {})
        parts += [f"{k} {v:.4g}" for k, v in others.items() if v is not None and "error" not in k]
        return f"SideQuote({', '.join(parts)})"


@dataclass(slots=True)
class Quote:
    """The most to pay for the contracts and the least to write them for."""

    bid: SideQuote
    ask: SideQuote
    black_scholes: float
    method: str
    warnings: tuple[UipWarning, ...]
    explain: dict[str, Any] | None = None
    """The meshes that were solved, and the seconds taken."""
    expiry: float | None = None
    """The years to expiry that were priced."""

    def __repr__(self) -> str:
        lines = [f"bid={self.bid}", f"ask={self.ask}", f"black_scholes={self.black_scholes:.6g}"]
        if self.expiry is not None:
            lines.append(f"expiry={self.expiry:.6g}")
        if self.warnings:
            lines.append(f"warnings={[warning.code for warning in self.warnings]}")
        return "Quote(" + ",\n      ".join(lines) + ")"


@dataclass(slots=True)
class Implied:
    """The ``value`` of ``input`` that reproduces a quote, and both sides at that value."""

    input: str
    value: float
    error: float | None
    quote: Quote
    others: tuple[float, ...] = ()
    """Other values of ``input`` that give the same price."""


def _side(found: dict[str, Any]) -> SideQuote:
    band = found["band"] and tuple(found["band"])
    targets = tuple(found["targets"]) if "targets" in found else None
    more = found.get("greeks"), targets, found.get("exercise_now")
    return SideQuote(found["price"], found["error"], band, found["trade"], *more)


def _quote(found: dict[str, Any]) -> Quote:
    bid, ask = _side(found["bid"]), _side(found["ask"])
    raised = warn(found["warnings"], depth=4) if found["warnings"] else ()
    more = found.get("explain"), found["expiry"]
    return Quote(bid, ask, found["black_scholes"], found["method"], raised, *more)


def price(
    *,
    greeks: bool = False,
    explain: bool = False,
    positions: Path | pd.DataFrame | None = None,
    underlying: str | None = None,
    **inputs: Unpack[Inputs],
) -> Quote:
    """Quotes a bid and an ask, each with its error, its hedge band and the trade to make now.

    ``greeks`` adds each side's sensitivities, and ``explain`` the meshes, the time taken
    and what each error is made of. ``positions`` quotes against the shares and options in a frame
    or a file, and ``underlying`` picks one where that has several.

    Raises:
        ValueError: An input is invalid; the message names its keyword.
        SolveError: No mesh within the work limit resolves the problem.
    """
    is_alone = positions is None and underlying is None
    against = None if is_alone else held(positions, underlying, shared())
    if against is not None:
        return _quote(_native.price_against(given(inputs), against, greeks, explain))
    return _quote(_native.price(given(inputs), greeks, explain))


def implied(
    quote: float | None = None,
    *,
    band: float | None = None,
    side: Side = "ask",
    solve_for: Literal["risk_aversion", "vol"] | None = None,
    **inputs: Unpack[Inputs],
) -> Implied:
    """Finds the risk aversion or the volatility at which ``side`` is priced at ``quote``.

    By default it solves for ``vol`` if that is not given, and else for the risk aversion.
    With ``band`` in place of ``quote``, it finds the risk aversion at which today's band is that
    many shares either side of its middle.

    Raises:
        ValueError: No value gives that price; the message has the range that can be reached.
    """
    if quote is not None and band is None:
        found = _native.implied(given(inputs), side, number("quote", quote), solve_for)
    elif band is None:
        raise TypeError("implied() needs a quote or a band")
    elif quote is not None or solve_for not in (None, "risk_aversion"):
        raise ValueError("band finds the risk aversion, and excludes quote and any other solve_for")
    else:
        found = _native.implied_by_band(given(inputs), side, number("band", band))
    others = tuple(found["others"])
    return Implied(found["input"], found["value"], found["error"], _quote(found), others)
