import json

import jsonschema
import pytest
import uip

LEG = {"count": "-1", "type": "P", "strike": "$45"}


@pytest.mark.parametrize(
    "more, is_read",
    [
        ({"Shares": "1", "MIN SHARES": -9, "max_Shares": 9, "dividend": None}, True),
        ({"type": "Digital_Put", "settlement": "CASH", "method": None}, True),
        ({"type": "c", "rebalances": "4", "free_liquidation": "Yes"}, True),
        ({"rebalances": 4.0, "free-liquidation": 0, "as_of": 20261224, "expiry_time": None}, True),
        ({"strike": None, "legs": ["1:call:45 1:put:40", LEG, None], "held": []}, True),
        ({"held": LEG}, True),
        ({"cash_dividends": ["2y:1", [3, 1], {"date": "4y", "amount": 1}], "exercise": "E"}, True),
        ({"vol": None, "vol_at": {"1y": 0.3}, "jump": [0, "-10%", None]}, True),
        ({"jump": [0.5]}, False),
        ({"event": {"when": 2, "size": 0.1}}, False),
        ({"spott": 50}, False),
        ({"type": "straddle"}, False),
        ({"shares": [1]}, False),
        ({"rebalances": 2.5}, False),
        ({"free_liquidation": "maybe"}, False),
        ({"held": "call"}, False),
    ],
)
def test_the_schema_accepts_what_the_reader_does(base, fixtures, tmp_path, more, is_read):
    schema = json.loads((fixtures / "scenario.schema.json").read_text())
    scenario, file = base | {"cost": 0, "drift": 0.05} | more, tmp_path / "scenario.json"
    file.write_text(json.dumps(scenario))
    assert jsonschema.Draft202012Validator(schema).is_valid(scenario) == is_read
    if is_read:
        assert uip.price(scenario=file, tolerance=1e-2).ask.price is not None
    else:
        with pytest.raises(ValueError):
            uip.price(scenario=file)
