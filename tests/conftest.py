import itertools
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

import switchsim

pytest_plugins = ["fixtures.interruption", "fixtures.networks", "fixtures.runs"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
# Hypothesis also tries the constants of the modules that are imported, so its examples vary with
# the tests that ran before. Try a new property with --hypothesis-profile=thorough.
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=3000)
settings.load_profile("seeded")


@pytest.fixture
def simulate(tmp_path):
    """Run a config, given as a path or as nested dicts, and return the open result."""
    numbers, results = itertools.count(), []

    def simulate(source, overrides=None, **options):
        config = switchsim.load_config(source, overrides)
        results.append(switchsim.run(config, tmp_path / f"run-{next(numbers)}.h5", **options))
        return results[-1]

    yield simulate
    for result in results:
        result.close()


@pytest.fixture
def cli(tmp_path):
    """Run the command in a scratch folder. It must exit with `expect`, and show no traceback."""

    def cli(*arguments, expect=0, **options):
        done = subprocess.run(
            [sys.executable, "-m", "switchsim", *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            timeout=300,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == expect, done.stderr
        return done

    return cli
