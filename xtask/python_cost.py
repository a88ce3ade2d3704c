"""What the Python package and Dask add to a solve. Needs the package with its dask extra."""

import io
import statistics
import subprocess
import time
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import pandas as pd
import uip
from distributed import Client
from uip import _native


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def overhead(calls: int) -> float:
    """The median time of a call beyond the solve, which the native module reports."""
    native, solves = _native.price, []

    def timed(*arguments: Any) -> Any:
        found = native(*arguments)
        solves.append(found["seconds"])
        return found

    def call() -> None:
        uip.price(spot=50, strike=50, expiry=1, vol=0.3, cost=0.01, risk_aversion=0.1)

    with mock.patch.object(_native, "price", timed):
        return float(statistics.median(seconds(call) - solves[-1] for _ in range(calls)))


def main() -> None:
    warnings.simplefilter("ignore", uip.UipWarning)
    listed = subprocess.run(["cargo", "xtask", "listed"], stdout=subprocess.PIPE, check=True)
    book = pd.read_csv(io.BytesIO(listed.stdout))
    print("| Run | ms |\n|---|--:|")
    extra = overhead(500)
    print(f"| A call of `uip.price`, beyond its solve | {1e3 * extra:.3f} |")

    def row(name: str, job: Callable[[], object]) -> None:
        print(f"| A row of a listed book, {name} | {1e3 * seconds(job) / len(book):.2f} |")

    row("one thread", lambda: uip.price_book(book, threads=1))
    row("two threads", lambda: uip.price_book(book, threads=2))
    start: Any = Client
    with start(n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0") as client:
        uip.price_book(book[:50], client=client)
        row("two Dask workers", lambda: uip.price_book(book, client=client))


if __name__ == "__main__":
    main()
