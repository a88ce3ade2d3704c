import pickle

import numpy as np
import pandas as pd
import pytest
import uip

pytestmark = pytest.mark.filterwarnings("ignore::uip.UipWarning")


def test_each_table_has_the_command_s_numbers_and_defaults(base, command, fixtures):
    base |= {"rebalances": 4, "tolerance": 1e-3}
    history, rolling = (
        fixtures / "history.csv",
        {"expiry": "2w", "cost": 0.001, "risk_aversion": 1, "vol": 0.2},
    )
    for table, written, column in [
        (uip.bands(**base), command("bands", **base)["rows"], "lower"),
        (uip.simulate(**base), command("simulate", **base)["strategies"], "price"),
        (uip.compare(**base), command("compare", **base)["models"], "ask"),
        (
            uip.backtest(history, **rolling),
            command("backtest", history, **rolling)["strategies"],
            "mean",
        ),
    ]:
        assert table[column].tolist() == [row[column] for row in written]
        assert pickle.loads(pickle.dumps(table)).attrs == table.attrs


def test_a_curve_is_a_quote_at_each_value(base):
    table = uip.curve("spot", np.array([45.0, 50.0]), **base)
    assert table.ask[1] == uip.price(**base).ask.price
    pd.testing.assert_frame_equal(table, uip.curve("spot=45:50:2", **base))


def test_a_history_may_be_a_series_or_a_frame(fixtures):
    inputs = {"expiry": "2w", "cost": 0.001, "risk_aversion": 1, "vol": 0.2, "ledger": "first"}
    frame = pd.read_csv(fixtures / "history.csv", parse_dates=["Date"], index_col="Date")
    for history in [frame, frame.Close]:
        pd.testing.assert_frame_equal(
            uip.backtest(history, **inputs), uip.backtest(fixtures / "history.csv", **inputs)
        )


def test_a_book_keeps_its_index_and_marks_a_failed_row(base):
    book = pd.DataFrame(
        {"Strike": [50, 50, 55], "IV": [0.3, np.nan, 0.2], "C/P": list("CCP")}, index=list("xyx")
    )
    with pytest.warns(uip.UipWarning, match="rows-failed"):
        table = uip.price_book(book, **base | {"vol": None})
    assert table.index.tolist() == list("xyx") and table.failure.isna().tolist() == [
        True,
        False,
        True,
    ]
    assert table.bid.iloc[0] == uip.price(**base).bid.price and "column IV" in table.failure["y"]
    assert uip.price_book(book[:0], **base).columns.tolist() == table.columns.tolist()


def test_a_book_s_percentages_are_not_guessed(base):
    book = pd.DataFrame({"vol": [30]})
    with pytest.raises(ValueError, match="give percent vol"):
        uip.price_book(book, **base)
    assert uip.price_book(book, percent="vol", **base).ask[0] == uip.price(**base).ask.price


def test_a_policy_on_arrays_trades_to_the_quote_s_band(base):
    policy, (lower, upper) = uip.policy(**base), uip.price(**base).ask.band
    trades = policy(0.0, np.full((2, 1), 50.0), np.array([0.0, 0.75, 2.0]))
    assert trades.shape == (2, 3)
    assert trades[1] == pytest.approx([lower, 0, upper - 2], abs=0.01)
    assert pickle.loads(pickle.dumps(policy))(0.5, 61, 0) == policy(0.5, 61, 0)
    with pytest.raises(ValueError, match="spot"):
        policy(0, [50, np.nan], 0)


def test_a_policy_trades_lots_to_its_targets_and_exercises_at_its_boundary(base):
    more = {"type": "put", "exercise": "american", "fee": 0.05, "lot": 0.05, "rebalances": 8}
    inputs = base | more | {"side": "bid", "tolerance": 1e-3}
    policy, row = uip.policy(**inputs), uip.bands(spots=[50], times=[0], **inputs).iloc[0]
    assert policy.targets(0, 50) == pytest.approx((row.target_lower, row.target_upper))
    trade = policy(0, 50, 0)
    assert trade == pytest.approx(row.target_lower) and trade > row.lower
    assert trade / 0.05 == pytest.approx(np.round(trade / 0.05))
    boundary = policy.exercise_boundary(0)
    assert boundary == pytest.approx(row.exercise_boundary)
    assert policy.exercises(0, boundary * np.array([0.99, 1.01])).tolist() == [True, False]
    assert np.isnan(uip.policy(**base).exercise_boundary([0, 0.5])).all()


def test_a_simulation_takes_a_holder_and_can_ignore_gaps(base):
    inputs = base | {"type": "put", "exercise": "american", "rebalances": 4, "tolerance": 1e-2}
    scores = uip.simulate(paths=200, holder="expiry", ignore_gaps=True, event=["6m:5%"], **inputs)
    assert scores.attrs["holder"] == "expiry" and (scores.exercised == 0).all()
    assert scores.name.iloc[-1] == "ignore-gaps"
    with pytest.raises(ValueError, match="holder"):
        uip.simulate(holder="never", **inputs)


def test_a_backtest_takes_hourly_bars_of_one_symbol(fixtures):
    closes = pd.read_csv(fixtures / "history.csv")["Close"].to_numpy()
    hours = pd.date_range("2025-01-01", periods=len(closes), freq="h", tz="Asia/Tokyo")
    frame = pd.DataFrame({"AAA": 7.0, "BBB": closes}, index=hours)
    inputs = {"expiry": pd.Timedelta("6h"), "vol": 1, "cost": "10bp", "risk_aversion": 0.01}
    scores = uip.backtest(frame, symbol="BBB", **inputs)
    assert (scores.attrs["windows"], scores.attrs["periods_per_year"]) == (114, 8760)
    assert scores.equals(uip.backtest(frame["BBB"], **inputs))


FRICTIONLESS = {"spot": 600, "vol": 0.15, "cost": 0, "utility": "linear"}


def test_a_book_s_index_is_read_too():
    book = pd.DataFrame({"right": ["call", "put"], "strike": [600, 590], "expiry": 1})
    for indexed in [
        book.set_index("right"),
        book.set_index("right").rename_axis(None),
        book.set_index(["right", "strike"]),
        book.set_index("right", drop=False),
    ]:
        table = uip.price_book(indexed, **FRICTIONLESS)
        assert (table["type"].tolist(), table.strike.tolist()) == (["call", "put"], [600, 590])
        assert table.index.equals(indexed.index)


def test_a_book_s_cells_keep_their_types():
    ten = pd.Timestamp("2026-12-24 10:00", tz="America/New_York")
    for columns in [
        {"as_of": [ten], "expiry": [pd.Timestamp("2026-12-24 21:00", tz="UTC")]},
        {"timestamp": [ten.value], "expiry": [ten + pd.Timedelta(hours=6)]},
        {"date": [ten.date()], "time": [ten.time()], "expiry": [pd.Timestamp("2026-12-24 16:00")]},
        {"expiry": [pd.Timedelta(hours=6)]},
        # The text's decimal comma says nothing about a float.
        {"expiry": [0.25 / 365], "strike": ["600,00"], "vol": np.array([0.15], "float32")},
    ]:
        row = uip.price_book(pd.DataFrame(columns), strike=600, **FRICTIONLESS).iloc[0]
        assert (row.vol, row.ask) == (0.15, pytest.approx(0.9397, abs=1e-4)), columns


def test_a_book_s_columns_can_be_scaled_or_left_out():
    book = pd.DataFrame({"strike": [590_000], "expiry": 1, "vol": 0.9})
    table = uip.price_book(book, scale={"strike": 0.001}, columns={"vol": None}, **FRICTIONLESS)
    assert (table.strike[0], table.vol[0]) == (590, 0.15)
