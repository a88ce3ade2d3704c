import dask.dataframe as dd
import pandas as pd
import pytest
import uip

pytestmark = pytest.mark.filterwarnings("ignore::uip.UipWarning")
DESK = {"cost": "5bp", "risk_aversion": 0.001, "tolerance": 1e-3}
TRADE = {**DESK, "spot": 42.5, "expiry": "74d", "vol": 0.35, "multiplier": 100}


@pytest.fixture
def held(fixtures):
    return pd.read_csv(fixtures / "positions.csv", parse_dates=["As Of"])


def test_a_frame_is_hedged_as_the_command_hedges_its_file(held, fixtures, command):
    expected = command("hedge", fixtures / "positions.csv", **DESK)
    with pytest.warns(uip.UipWarning, match="rows-skipped"):
        table = uip.hedge(held, **DESK)
    assert table["underlying"].tolist() == ["XYZ", "ABC"]
    assert table[["band_lower", "band_upper"]].to_numpy().tolist() == [
        row["band"] for row in expected["rows"]
    ]
    assert [row["id"] for row in table.attrs["skipped"]] == ["ABC   260220C00045000", "/ESM6"]
    pd.testing.assert_frame_equal(table, uip.hedge(fixtures / "positions.csv", **DESK))


def test_a_market_is_a_mapping_or_a_frame(held):
    bare, market = (
        held.drop(columns=["Underlying Price", "IV"]),
        {"ABC": {"spot": 42.5, "vol": 0.35}},
    )
    with pytest.raises(ValueError, match=r"spot \(for XYZ, ABC\), vol"):
        uip.hedge(bare, **DESK)
    for given in (market, pd.DataFrame(market).T):
        with pytest.warns(uip.UipWarning, match="XYZ failed: missing spot, vol"):
            table = uip.hedge(bare, market=given, **DESK)
        assert table["trade"][1] == uip.hedge(held, underlying="ABC", **DESK)["trade"][0]


def test_quotes_are_against_the_positions(held):
    typed = uip.price(strike=45, held="5:put:40:74d", **TRADE)
    assert uip.price(strike=45, positions=held, underlying="ABC", **TRADE).ask == typed.ask
    with pytest.raises(ValueError, match="XYZ, ABC"):
        uip.price(strike=45, positions=held, **TRADE)
    chain = pd.DataFrame({"underlying": "ABC", "strike": [45, 50]})
    local = uip.price_book(chain, positions=held, **TRADE)
    assert local["ask"][0] == typed.ask.price
    lazy = uip.price_book(dd.from_pandas(chain, npartitions=2), positions=held, **TRADE)
    assert lazy.compute()["ask"].tolist() == local["ask"].tolist()
