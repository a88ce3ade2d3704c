import json
import pathlib
import subprocess

import pytest

ROOT = pathlib.Path(__file__).parents[3]


@pytest.fixture
def base():
    return dict(spot=50, strike=50, expiry=1, vol=0.3, rate=0.05, drift=0.1, cost=0.01, risk_aversion=0.1)


@pytest.fixture
def fixtures():
    return ROOT / "fixtures"


@pytest.fixture(scope="session")
def command():
    """Runs the command with keywords as flags, and returns its JSON."""
    build = ["cargo", "build", "--quiet", "--workspace", "--message-format", "json"]
    lines = subprocess.run(build, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    built = [json.loads(line).get("executable") for line in lines.splitlines()]
    binary = next(path for path in built if path and pathlib.Path(path).stem == "uip")

    def run(*words, **inputs):
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in inputs.items()]
        line = [binary, *map(str, words), *flags, "--format", "json"]
        return json.loads(subprocess.run(line, capture_output=True, text=True).stdout)

    return run
