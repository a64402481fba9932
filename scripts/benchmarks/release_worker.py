"""Times calls of whichever switchsim is importable. It reads a request a line, as JSON.

It uses the public interface alone, so that it runs with every release.
"""

import inspect
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import switchsim

RUNS_IN_MEMORY = inspect.signature(switchsim.run).parameters["output"].default is None


def simulate(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """One run to a file, on one core."""
    config = switchsim.load_config(document)
    began = time.process_time()
    with switchsim.run(config, folder / "out.h5", workers=1, force=True) as result:
        seconds = time.process_time() - began
        point = result.point()
    return {
        "seconds": seconds,
        "events": int(point["events"].sum()),
        "kernel": point.kernel,
        "stream": getattr(point, "streams", [(point.kernel, 1)])[-1],
        "ends": [point["end_time"].tolist(), point["final_state"].tolist()],
    }


def refit(document: dict[str, Any], folder: Path, key: str, values: list[float]) -> float:
    """Seconds for each of many tiny runs, as a fit makes them: each with a new value."""
    config = switchsim.load_config(document)
    began = time.perf_counter()
    for value in values:
        changed = switchsim.load_config(config, {key: value})
        if RUNS_IN_MEMORY:
            result = switchsim.run(changed)
        else:
            result = switchsim.run(changed, folder / "out.h5", force=True)
        result.close()
    return (time.perf_counter() - began) / len(values)


def solve(document: dict[str, Any], _: Path, key: str, values: list[float]) -> float:
    """Seconds for each call of `exact`, each with a new value."""
    configs = [switchsim.load_config(document, {key: value}) for value in values]
    began = time.perf_counter()
    for config in configs:
        switchsim.exact(config)
    return (time.perf_counter() - began) / len(values)


def main() -> None:
    tasks = {"simulate": simulate, "refit": refit, "solve": solve}
    with tempfile.TemporaryDirectory() as folder:
        for line in sys.stdin:
            name, document, *arguments = json.loads(line)
            answer = tasks[name](document, Path(folder), *arguments)
            print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
