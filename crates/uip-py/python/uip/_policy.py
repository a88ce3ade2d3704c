"""The optimal hedge as a function on arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from . import _native
from ._inputs import Given, Inputs, Side, given
from ._results import warn

if TYPE_CHECKING:
    from collections.abc import Callable

    import numpy as np
    from numpy.typing import ArrayLike, NDArray
    from typing_extensions import Unpack

# States evaluated between two chances for Ctrl-C.
CHUNK = 1 << 18


class Policy:
    """What one position trades in any state. Make one with :func:`policy`.

    Arguments broadcast as in NumPy. ``time`` is years from today; with trading dates it stands for
    the nearest date. ``wealth`` is cash, premium included, plus the shares at ``spot``; only power,
    log and ``aversion_at`` utility need it. A policy pickles as its inputs, and is solved again on
    loading.
    """

    def __init__(self, inputs: Given, side: str) -> None:
        self._native = _native.Policy(inputs, side)
        # The scenario file may have changed or be elsewhere by the time a pickle is loaded.
        self._made_from: tuple[Given, str] = ((self._native.inputs, None, inputs[2]), side)

    def __reduce__(self) -> tuple[type[Policy], tuple[Given, str]]:
        return Policy, self._made_from

    def __repr__(self) -> str:
        (pairs, *_), side = self._made_from
        return f"Policy({', '.join(map('='.join, [('side', side), *pairs]))})"

    def __call__(
        self, time: ArrayLike, spot: ArrayLike, shares: ArrayLike, wealth: ArrayLike | None = None
    ) -> NDArray[np.float64]:
        """Shares to buy; to sell, where negative. It goes to the target, in whole lots."""
        return self._read(self._native.trades, 1, time, spot, shares, wealth)[..., 0]

    def band(
        self,
        time: ArrayLike,
        spot: ArrayLike,
        shares: ArrayLike = 0.0,
        wealth: ArrayLike | None = None,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The least and the greatest holding at which there is no trade; infinite where open.

        Where there are several such ranges, it is the one that ``shares`` is in or is traded to.
        """
        edges = self._read(self._native.bands, 2, time, spot, shares, wealth)
        return edges[..., 0], edges[..., 1]

    def targets(
        self,
        time: ArrayLike,
        spot: ArrayLike,
        shares: ArrayLike = 0.0,
        wealth: ArrayLike | None = None,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """What a holding below the band buys up to, and one above it sells down to.

        With no fee and no lot these are the band's edges.
        """
        edges = self._read(self._native.targets, 2, time, spot, shares, wealth)
        return edges[..., 0], edges[..., 1]

    def exercises(
        self,
        time: ArrayLike,
        spot: ArrayLike,
        shares: ArrayLike = 0.0,
        wealth: ArrayLike | None = None,
    ) -> NDArray[np.bool_]:
        """Whether the holder exercises now; for the writer, whether this is the worst moment.

        After exercise, follow the policy of side ``"none"``.
        """
        return self._read(self._native.exercises, 1, time, spot, shares, wealth)[..., 0] > 0

    def exercise_boundary(self, time: ArrayLike, shares: ArrayLike = 0.0) -> NDArray[np.float64]:
        """The spot nearest the strike at which :meth:`exercises` holds; NaN where there is none."""
        return self._read(self._native.boundaries, 1, time, 1.0, shares, 0.0)[..., 0]

    def _read(
        self,
        read: Callable[[bytes], bytearray],
        width: int,
        time: ArrayLike,
        spot: ArrayLike,
        shares: ArrayLike,
        wealth: ArrayLike | None,
    ) -> NDArray[np.float64]:
        """The ``width`` numbers that ``read`` gives for each state, along the last axis."""
        import numpy as np

        if wealth is None and self._native.needs_wealth:
            raise ValueError("wealth is missing; power, log and aversion_at utility need it")
        arrays = (time, spot, shares, 0.0 if wealth is None else wealth)
        states = np.stack(np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in arrays)), -1)
        # A grid of times in single precision may overshoot the expiry.
        last = self._native.expiry * (1 + 1e-6)
        limits = {
            "time": (0, last),
            "spot": (1e-100, 1e100),
            "shares": (-1e100, 1e100),
            "wealth": (-1e100, 1e100),
        }
        flat = states.reshape(-1, 4)
        for column, (name, (low, high)) in zip(flat.T, limits.items(), strict=True):
            wrong = column[~((low <= column) & (column <= high))]
            if wrong.size:
                raise ValueError(
                    f"{name} holds {wrong[0]}; expected numbers from {low} to {high:.5g}"
                )
        rows = np.empty((len(flat), width))
        for start in range(0, len(flat), CHUNK):
            found = read(flat[start : start + CHUNK].tobytes())
            rows[start : start + CHUNK] = np.frombuffer(found).reshape(-1, width)
        return rows.reshape(*states.shape[:-1], width)


def policy(*, side: Side | Literal["none"] = "ask", **inputs: Unpack[Inputs]) -> Policy:
    """Solves for the optimal hedge after taking ``side``, or with ``"none"`` without the trade."""
    solved = Policy(given(inputs), side)
    warn({"code": code, "message": message} for code, message in solved._native.warnings)
    return solved
