import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import uip
from distributed import Client, LocalCluster

pytestmark = pytest.mark.filterwarnings("ignore::uip.UipWarning")
INPUTS = {"spot": 50, "expiry": 1, "cost": 0.01, "risk_aversion": 0.1, "tolerance": 1e-5}


@pytest.fixture(scope="module")
def book():
    rows = pd.DataFrame({"strike": np.linspace(45, 55, 96), "vol": 0.3}, index=np.arange(96) * 7)
    rows.iloc[40, 1] = 30
    return rows


@pytest.fixture(scope="module")
def local(book):
    return uip.price_book(book, **INPUTS)


def test_a_cluster_that_loses_a_worker_gives_exactly_the_local_result(book, local):
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(**settings) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as caller,
    ):
        processes = client.run(os.getpid)
        result = caller.submit(uip.price_book, book, client=client, **INPUTS)
        # The victim holds a finished part, which must then be priced again.
        while not (holders := [worker for worker, keys in client.has_what().items() if keys]):
            assert not result.done(), result.result()
            time.sleep(0.005)
        os.kill(processes[holders[0]], signal.SIGKILL)
        assert not result.done()
        pd.testing.assert_frame_equal(result.result(timeout=120), local, check_exact=True)
        assert processes[holders[0]] not in client.run(os.getpid).values()


def test_a_dask_frame_gives_a_lazy_one_with_the_same_rows(book, local):
    lazy = uip.price_book(dd.from_pandas(book[36:44], npartitions=8), **INPUTS)
    assert isinstance(lazy, dd.DataFrame)
    pd.testing.assert_frame_equal(lazy.compute(), local[36:44], check_exact=True)


@pytest.mark.parametrize(
    "columns",
    [
        {"Dividend (%)": [0, 0, 0.8, 1.5]},
        {"Div": [np.nan, np.nan, 0.03, 0.03]},
        {"Flavour": ["C", "C", None, "P"]},
        {"Expiry": ["01/02/2027", "01/02/2027", "25/06/2027", "01/02/2027"]},
    ],
)
def test_no_partition_is_judged_by_itself(columns):
    book = pd.DataFrame({"strike": 50.0, "vol": 0.3, **columns})
    inputs = INPUTS | {"as_of": "2026-12-01", "tolerance": 1e-2}
    whole = uip.price_book(book, **inputs)
    assert whole.ask.nunique() > 1
    for cuts in [(0, 2, 4), (0, 0, 1, 3, 4)]:
        parts = dd.from_map(lambda ends: book.iloc[slice(*ends)], list(pairwise(cuts)))
        pd.testing.assert_frame_equal(
            uip.price_book(parts, **inputs).compute(), whole, check_exact=True
        )


def test_a_doubt_in_a_later_partition_refuses_the_book():
    book = dd.from_pandas(pd.DataFrame({"strike": 50, "vol": [0.3, 30, 35]}), npartitions=3)
    with pytest.raises(ValueError, match="percent vol"):
        uip.price_book(book, **INPUTS)


def test_the_whole_chain_settles_what_is_implied():
    chain = pd.read_csv(Path(__file__).parents[3] / "fixtures/tables/american_chain.csv")
    inputs = {"cost": 0, "utility": "linear", "tolerance": 1e-3}
    whole = uip.price_book(chain, imply=["carry", "vol"], **inputs)
    assert (whole.vol - chain.made_at).abs().max() < 0.003
    np.testing.assert_allclose(whole.forward, 100 * np.exp(0.03 * whole.expiry), atol=0.01)
    assert any("implies a forward of 102.9" in note for note in whole.attrs["notes"])
    # No partition has both a call and a put.
    parts = dd.from_map(lambda kind: chain[chain.type == kind], ["C", "P"])
    lazy = uip.price_book(parts, imply="carry,vol", **inputs)
    pd.testing.assert_frame_equal(lazy.compute().sort_index(), whole, check_exact=True)
    with pytest.raises(ValueError, match="imply is .*rate"):
        uip.price_book(chain, imply="rate", **inputs)


def test_a_lazy_book_has_its_greeks(book):
    inputs = INPUTS | {"cost": 0, "greeks": True}
    rows = uip.price_book(dd.from_pandas(book[:4], npartitions=2), **inputs).compute()
    # With no cost or risk premium, the writer holds the price's slope.
    np.testing.assert_allclose(rows.ask_delta, rows.ask_band_lower, atol=1e-6)
