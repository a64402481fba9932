"""What a release shows to users' programs, gathered through the public interface alone.

Run with a release installed, this adds that release's record to those that the tests check:

    python tests/promised.py > tests/promises/released/NAME.json
"""

import csv
import hashlib
import io
import json
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import tomli
import typer

import switchsim
from switchsim.cli import app

MODELS = tomli.loads((Path(__file__).parent / "promises" / "models.toml").read_text("utf-8"))
SOLVED = ("lanes", "network-cached")
SPELT_OUT = {"network-tree": ("tree", "toml"), "sbml": ("network-with-events", "xml")}
NAMES = (*MODELS, *SPELT_OUT)

TABLES = (
    *("timecourse", "trajectories", "final", "density", "marginals", "summary", "moments"),
    *("covariance", "promoters", "fates", "entries", "shares", "survival", "rates"),
)
TRAJECTORY_ARRAYS = (
    *("status", "events", "end_time", "final_state", "entry_state", "path", "path_time"),
    *("first_fate", "first_fate_time", "first_switch_time", "final_fate", "switches"),
)


def config_of(name, folder):
    if name in MODELS:
        return switchsim.load_config(MODELS[name])
    source, ending = SPELT_OUT[name]
    converted = folder / f"{name}.{ending}"
    switchsim.convert(switchsim.load_config(MODELS[source]), converted)
    if ending == "toml":
        return switchsim.load_config(converted)
    settings = {table: MODELS[source][table] for table in ("run", "record")}
    return switchsim.load_config({"network": {"sbml": str(converted)}, **settings})


def key_paths(node, path=""):
    """Every key of a JSON value, as in `points[].fates.first`."""
    found = set()
    if isinstance(node, dict):
        for key, child in node.items():
            found.add(f"{path}.{key}")
            found |= key_paths(child, f"{path}.{key}")
    elif isinstance(node, list):
        for child in node:
            found |= key_paths(child, f"{path}[]")
    return found


def columns(result):
    """The header of each table that this result has."""
    headers = {}
    for table in TABLES:
        try:
            text = switchsim.export(result, table)
        except switchsim.InputError:
            continue
        headers[table] = next(csv.reader(io.StringIO(text)))
    return headers


def datasets(path):
    """The dimensions of each array of the first point, as h5py sees them."""
    with h5py.File(path) as file:
        group = file.get("point_00000", file)
        return {
            name: " ".join(axis.keys()[0] for axis in dataset.dims if len(axis))
            for name, dataset in group.items()
        }


def digest(result):
    """Equal for two results only if all their trajectories are, bit for bit."""
    checksum = hashlib.sha256()
    for point in result:
        for name in TRAJECTORY_ARRAYS:
            values = np.asarray(point[name], "<f8")
            checksum.update(np.where(np.isnan(values), -1.0, values).tobytes())
    return checksum.hexdigest()


def observe(name, folder):
    config = config_of(name, folder)
    with switchsim.run(config, folder / "run.h5", workers=1) as result:
        reports = {"analyze": switchsim.analyze(result)}
        seen = {"columns": columns(result), "datasets": datasets(result.path)}
        seen["kernels"] = [point.kernel for point in result]
        seen["streams"] = sorted({stream.number for point in result for stream in point.streams})
        if config.run.method == "ode":  # SciPy integrates it, so only to a tolerance
            seen["final_state"] = result.point()["final_state"].tolist()
        else:
            seen["trajectories"] = digest(result)
    if config.network is None:
        reports["theory"] = switchsim.theory(config)
    if name in SOLVED:
        reports["exact"] = switchsim.exact(config, folder / "exact.h5", times=[10])
        reports["analyze an exact file"] = switchsim.analyze(folder / "exact.h5")
        reports["compare"] = switchsim.analyze(folder / "run.h5", exact=folder / "exact.h5")
    seen["keys"] = {command: sorted(key_paths(report)) for command, report in reports.items()}
    return seen


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(
            flag
            for parameter in command.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("-")
        )
        for name, command in commands.items()
    }


def estimate_keys():
    return sorted(switchsim.estimate(switchsim.load_config(MODELS["ode"])))


if __name__ == "__main__":
    models = {}
    for name in NAMES:
        with tempfile.TemporaryDirectory() as scratch:
            models[name] = observe(name, Path(scratch))
    record = {"flags": flags(), "estimate": estimate_keys(), "models": models}
    json.dump(record, sys.stdout, indent=1)
    print()
