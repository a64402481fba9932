"""A cell as one walker on a few states, whose fate statistics linear algebra gives exactly."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, optimize

NO_FATE = -1


@dataclass
class Walk:
    """It starts in the first state named. A state lies in the region of the fate that is its
    first letter, if any. A step from a state to itself only uses up an event."""

    steps: dict
    fates: str
    time: float
    events: int
    lifetimes: list  # for each fate, the mean length of a stay
    states: list = field(init=False)

    def __post_init__(self):
        self.states = list(dict.fromkeys(" ".join(self.steps).split()))

    def document(self, limit, cells):
        reactions = []
        for step, rate in self.steps.items():
            start, end = step.split()
            made = f"{end} + spent" if start == end else end
            reactions.append({"equation": f"{start} -> {made}", "rate": rate})
        species = dict.fromkeys([*self.states, "spent"], 0) | {self.states[0]: 1}
        outputs = {
            f"in_{fate}": " + ".join(state for state in self.states if state[0] == fate)
            for fate in self.fates
        }
        return {
            "network": {"species": species, "reactions": reactions, "outputs": outputs},
            "fates": {"species": list(outputs), "high": 1, "low": 0},
            "run": {"trajectories": cells, limit: getattr(self, limit)},
            "record": {"samples": 2, "keep": 0, "pairs": [], "bins": 2, "covariance": "none"},
        }

    def region(self, state):
        return self.fates.find(state[0])

    def chain(self):
        """Rates between (state, first fate, fate held), and those triples; the start is first."""
        start = self.region(self.states[0])
        nodes, links = [(self.states[0], start, start)], []
        for at, (state, first, held) in enumerate(nodes):  # which grows meanwhile
            for step, rate in self.steps.items():
                source, target = step.split()
                if source != state:
                    continue
                now = held if self.region(target) == NO_FATE else self.region(target)
                node = target, now if first == NO_FATE else first, now
                if node not in nodes:
                    nodes.append(node)
                links.append((at, nodes.index(node), rate))
        rates = np.zeros((len(nodes), len(nodes)))
        for source, target, rate in links:
            rates[source, target] += rate
        return rates, nodes

    def truth(self, limit):
        """By dotted key of `fates`."""
        rates, nodes = self.chain()
        law, spent = (
            _by_time(rates, self.time) if limit == "time" else _by_events(rates, self.events)
        )
        inside = np.array([self.region(state) for state, _, _ in nodes])
        first, held = np.array([node[1:] for node in nodes]).T
        fates = range(len(self.fates))
        truth = {"lifetime": self.lifetimes}
        for key, fate_of in ("first", first), ("final", held), ("in_region", inside):
            truth[key] = [law[fate_of == fate].sum() for fate in fates]
            truth[f"{key}_undecided"] = law[fate_of == NO_FATE].sum()

        flow = np.zeros((len(fates), len(fates)))
        for i, j in itertools.permutations(fates, 2):
            flow[i, j] = spent[held == i] @ rates[held == i][:, held == j].sum(axis=1)
        truth["mean_switch_time"] = spent[held != NO_FATE].sum() / flow.sum()
        # Each stay ends in the same mix of fates, so a rate is that fate's share of 1 / lifetime.
        mix = flow / np.maximum(flow.sum(axis=1, keepdims=True), 1e-300)
        truth["switch_rates"] = mix / np.array(self.lifetimes)[:, None]

        start = np.eye(len(nodes))[0]
        waits = {"commitment_time": (start, first == NO_FATE)}
        committed = _exits(rates, start, first == NO_FATE)
        waits["first_switch_time"] = (
            committed / committed.sum(),
            (first == held) & (held != NO_FATE),
        )
        for key, (origin, waiting) in waits.items():
            for name, value in _wait(rates, origin, waiting).items():
                truth[f"{key}.{name}"] = value
        return truth


def _generator(rates):
    return rates - np.diag(rates.sum(axis=1))


def _by_time(rates, time):
    """The law at the end, and the time spent in each node."""
    size = len(rates)
    block = np.block([[_generator(rates), np.eye(size)], [np.zeros((size, 2 * size))]])
    return np.split(linalg.expm(block * time)[0], 2)


def _by_events(rates, events):
    leaving = rates.sum(axis=1)
    stay = np.divide(1, leaving, out=np.zeros(len(rates)), where=leaving > 0)
    jumps = rates * stay[:, None] + np.diag(leaving == 0)
    law, spent = np.eye(len(rates))[0], 0
    for _ in range(events):
        spent = spent + law * stay
        law = law @ jumps
    return law, spent


def _occupation(rates, start, waiting):
    """The time spent in each waiting node; a slight leak stands for infinite time."""
    inner = _generator(rates)[waiting][:, waiting] - 1e-13 * np.eye(waiting.sum())
    return np.linalg.solve(-inner.T, start[waiting])


def _exits(rates, start, waiting):
    """Where the wait ends."""
    return (start + _occupation(rates, start, waiting) @ rates[waiting]) * ~waiting


def _wait(rates, start, waiting):
    if not start[waiting].any():
        return {"median": 0, "mean": 0, "conditional_mean": 0}
    inner = _generator(rates)[waiting][:, waiting]
    ends = _exits(rates, start, waiting).sum()
    spent = _occupation(rates, start, waiting)
    will_end = [_exits(rates, row, waiting).sum() for row in np.eye(len(rates))[waiting]]

    def past_half(time):
        return (start[waiting] @ linalg.expm(inner * time)).sum() - 0.5

    return {
        "median": optimize.brentq(past_half, 0, 1e4) if ends > 0.5 else np.inf,
        "mean": spent.sum() if ends > 1 - 1e-9 else np.inf,
        "conditional_mean": spent @ will_end / ends,
    }
