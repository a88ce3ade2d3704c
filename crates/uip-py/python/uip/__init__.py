"""Option bids, asks and hedge bands under trading costs, with stated errors.

Every function takes the inputs of the ``uip`` command as keywords, and gives its numbers:

>>> quote = uip.price(spot=50, strike=50, expiry=1, vol=0.3, cost=0.01, risk_aversion=0.1)
>>> quote.bid.price < quote.black_scholes < quote.ask.price
True
"""

from ._book import price_book
from ._inputs import Inputs
from ._native import VERSION as __version__
from ._native import SolveError
from ._policy import Policy, policy
from ._positions import hedge
from ._quotes import Implied, Quote, SideQuote, implied, price
from ._results import UipWarning
from ._tables import backtest, bands, compare, curve, simulate

__all__ = [
    "Implied",
    "Inputs",
    "Policy",
    "Quote",
    "SideQuote",
    "SolveError",
    "UipWarning",
    "__version__",
    "backtest",
    "bands",
    "compare",
    "curve",
    "hedge",
    "implied",
    "policy",
    "price",
    "price_book",
    "simulate",
]
