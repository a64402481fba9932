"""Runs of the known models, scored key by key."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from calibration.harness import Coverage, around, repeat
from calibration.models import model

BURN_IN = 8  # in units of a model's memory, as is a run's length


class Cell(NamedTuple):
    """One kind of run of one model."""

    model: str
    trajectories: int
    length: float
    samples: int
    by_events: bool = False

    def entries(self, runs, seed=1):
        known = model(self.model)
        time = (BURN_IN + self.length) * known.memory
        end = {"events": round(time * known.event_rate)} if self.by_events else {"time": time}
        run = {"trajectories": self.trajectories, "burn_in": BURN_IN * known.memory, "seed": seed}
        record = known.document.get("record", {}) | {"samples": self.samples}
        return repeat(known.document | {"run": run | end, "record": record}, runs)

    @property
    def answers(self):
        answers = model(self.model).answers
        # A run by events ends at an event, and so not in the stationary law.
        return {
            name: x for name, x in answers.items() if not self.by_events or name[0] != "final_mean"
        }


def look_up(entry, path, index, suffix=""):
    """The index is used up by the lists that the path passes through."""
    places = [index] if isinstance(index, int) else list(index)
    found = entry
    for key in (path + suffix).split("."):
        found = found[key]
        while isinstance(found, list) and places:
            found = found[places.pop(0)]
    return found


def mode_claim(entry, path, index, answers):
    """A mode that was not found claims nothing, but a false one is a wrong claim."""
    holder = path.rpartition(".")[0]
    found = len(look_up(entry, holder, index[0]))
    true = len({at[1] for key, at in answers if key == path and at[0] == index[0]})
    if found != true:
        return (np.inf, np.inf) if found > true else (None, None)
    return around(look_up(entry, path, index), look_up(entry, path, index, "_error"))


def claims(entry, path, index, answers):
    """Each key that makes a claim about this answer, with the claim."""
    if "modes." in path:
        yield f"{path}_error", mode_claim(entry, path, index, answers)
        return
    value, error = look_up(entry, path, index), look_up(entry, path, index, "_error")
    if not path.endswith("relaxation_time"):
        yield f"{path}_error", around(value, error)
        return
    resolved = look_up(entry, path.removesuffix("time") + "resolved", index)
    yield f"{path}_error", around(value, error) if resolved else (value, None)
    yield f"{path}_interval", tuple(look_up(entry, path, index, "_interval"))


def score(cell, entries, wrong=1):
    """The coverage of each key, if every answer is multiplied by `wrong`."""
    found, answers = defaultdict(Coverage), cell.answers
    for entry in entries:
        for (path, index), truth in answers.items():
            for key, claim in claims(entry, path, index, answers):
                found[key].add(*claim, truth * wrong)
    return dict(found)
