import json
import os
import pathlib
import subprocess

import pytest

ROOT = pathlib.Path(__file__).parents[3]


@pytest.fixture
def base():
    return {
        "spot": 50,
        "strike": 50,
        "expiry": 1,
        "vol": 0.3,
        "rate": 0.05,
        "drift": 0.1,
        "cost": 0.01,
        "risk_aversion": 0.1,
    }


@pytest.fixture
def fixtures():
    return ROOT / "fixtures"


@pytest.fixture(scope="session")
def command():
    """Runs the command with keywords as flags, and returns its JSON."""
    built = ["cargo", "run", "--quiet", "--bin", "uip", "--"]
    program = [os.environ["UIP"]] if "UIP" in os.environ else built

    def run(*words, **inputs):
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in inputs.items()]
        line = [*program, *map(str, words), *flags, "--format", "json"]
        return json.loads(subprocess.check_output(line, cwd=ROOT))

    return run
