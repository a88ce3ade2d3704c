import datetime
import multiprocessing
import pickle
import signal
import threading
import zoneinfo

import numpy as np
import pandas as pd
import pytest
import uip


def test_the_base_case_has_its_reference_prices_and_the_command_s_digits(base, command):
    quote, written = uip.price(**base), command("price", **base)
    assert abs(quote.bid.price - 6.3712641) < quote.bid.error
    assert abs(quote.ask.price - 8.0513875) < quote.ask.error
    assert (quote.ask.price, list(quote.ask.band)) == (
        written["ask"]["price"],
        written["ask"]["band"],
    )
    assert "bid=SideQuote(6.371" in repr(quote)
    assert pickle.loads(pickle.dumps(quote)) == quote


def test_the_typed_keywords_are_the_command_s_inputs():
    assert set(uip.Inputs.__annotations__) == {*uip._native.input_names(), "scenario", "threads"}


def test_values_may_be_spelt_in_python_s_ways(base, fixtures):
    today, rest = datetime.date(2026, 1, 1), {k: v for k, v in base.items() if k != "strike"}
    for spelling in [
        base
        | {"vol": "30%", "cost": "100bp", "spot": np.float64(50), "threads": 1, "dividend": None},
        base | {"expiry": datetime.timedelta(days=365), "free_liquidation": False},
        base | {"expiry": today.replace(year=2027), "as_of": today},
        rest | {"leg": [(1, "call", 50)], "held": []},
        rest | {"leg": {"count": 1, "type": "call", "strike": 50}},
        rest | {"leg": (1, "call", 50, datetime.timedelta(days=365)), "expiry": None},
        base | {"vol": None, "vol_at": {"1y": 0.3}, "rate_at": [], "jump": [(0, -0.1)]},
        base | {"vol": None, "vol_at": np.array([[1, 0.3]]), "cash_dividend": ["2y:1", (3, 1)]},
        base | {"as_of": today, "event": pd.Series([0.1], pd.to_datetime(["2028-01-01"]))},
        base | {"risk_aversion": None, "risk_tolerance": 10},
        base | {"risk_aversion": None, "aversion_at": pd.DataFrame({"wealth": [0], "gamma": 0.1})},
        {"scenario": fixtures / "scenarios/base.toml"},
    ]:
        assert uip.price(**spelling) == uip.price(**base)


def test_times_of_day_count_in_each_of_python_s_types():
    option = {"spot": 600, "strike": 600, "vol": 0.15, "cost": 0, "risk_aversion": 1e-3}
    ten, four = datetime.datetime(2026, 12, 24, 10), datetime.datetime(2026, 12, 24, 16)
    york, utc = zoneinfo.ZoneInfo("America/New_York"), pd.Timestamp("2026-12-24 15:00Z")
    for when in [
        {"as_of": ten, "expiry": four},
        {"as_of": utc, "expiry": four.replace(tzinfo=york)},
        {"as_of": utc, "expiry": four.date(), "expiry_time": datetime.time(16, tzinfo=york)},
        {"as_of": ten, "expiry": pd.Timestamp("2026-12-24"), "expiry_time": four.time()},
        {"as_of": utc.timestamp(), "expiry": "2026-12-24 4pm ET"},
        {"as_of": np.datetime64(ten, "ns"), "expiry": np.datetime64("2026-12-24T16")},
        {"expiry": four - ten},
        {"expiry": pd.Timedelta("6h")},
        {"expiry": np.timedelta64(360, "m")},
    ]:
        quote = uip.price(**option, **when)
        assert quote.ask.price == pytest.approx(0.9397, abs=5e-5), when
        assert quote.expiry == pytest.approx(6 / 8760) and not quote.warnings, when
    with pytest.warns(uip.UipWarning, match="same-day"):
        uip.price(**option, as_of=ten, expiry=four.date())


def test_a_pickled_policy_does_not_read_its_scenario_again(fixtures, tmp_path):
    file = tmp_path / "scenario.toml"
    file.write_text((fixtures / "scenarios/spread.toml").read_text())
    policy = uip.policy(scenario=file, buy_cost="20bp", tolerance=1e-2)
    file.write_text("vol = 0.9")
    saved = pickle.dumps(policy)
    file.unlink()
    spots = np.linspace(40, 60, 5)
    assert np.array_equal(pickle.loads(saved).band(0.1, spots), policy.band(0.1, spots))


@pytest.mark.parametrize(
    "keyword, value",
    [
        ("vol", -1),
        ("risk_aversion", float("nan")),
        ("risk_avesion", 1),
        ("threads", 0),
        ("spot", [1, 2]),
    ],
)
def test_a_bad_input_is_a_value_error_that_names_its_keyword(base, keyword, value):
    with pytest.raises(ValueError, match=keyword):
        uip.price(**base | {keyword: value})


def test_warnings_are_python_s_and_pickle(base):
    with pytest.warns(uip.UipWarning, match="negative-quantity") as caught:
        quote = uip.price(**base, quantity=-1)
    assert caught[0].filename == __file__
    assert pickle.loads(pickle.dumps(quote)).warnings[0].code == "negative-quantity"


def test_greeks_at_no_cost_are_those_of_black_scholes(base):
    greeks = uip.price(**base | {"cost": 0}, greeks=True).bid.greeks
    assert greeks["delta"] == pytest.approx(0.624252, abs=1e-6)
    assert greeks["rho"] == pytest.approx(50 * 0.6242517 - 7.115627, abs=1e-5)


def test_implied_finds_the_risk_aversion_of_a_band(base):
    lower, upper = uip.price(**base).ask.band
    found = uip.implied(band=(upper - lower) / 2, budget=5, **base | {"risk_aversion": None})
    assert abs(found.value - base["risk_aversion"]) <= found.error < 0.01
    with pytest.raises(ValueError, match="band"):
        uip.implied(8.0, band=0.1, **base)


def test_implied_finds_the_input_of_a_reference_price(base):
    found = uip.implied(8.0513875, **base | {"vol": None})
    assert found.input == "vol" and abs(found.value - 0.3) < found.error


def test_ctrl_c_from_another_thread_interrupts_a_long_call(base):
    # The timer can fire during the call only if the GIL is released.
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        uip.simulate(**base, paths=10_000_000)
        pytest.fail("the call ran to its end")
    assert uip.price(**base).bid.price > 6


def _ask(inputs):
    return uip.price(**inputs).ask.price


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_a_forked_child_can_price(base):
    ask = _ask(base)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(_ask, [base]).get(timeout=60) == ask
