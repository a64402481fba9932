"""What fates cost, against the same model with no fates."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.configs import toggle
from benchmarks.harness import Options, Row, event_rate, ratio

TITLE = "Cost of fates"
MAX_COST = 1.2
MAX_THRESHOLD_COST = 1.15
_EVENTS = 6e7

# Krumsiek and others, PLoS ONE 6:e22649 (2011).
MYELOID_RULES = {
    "Gata2": "Gata2 and not (Gata1 and Fog1) and not PU1",
    "Gata1": "(Gata1 or Gata2 or Fli1) and not PU1",
    "Fog1": "Gata1",
    "Klf1": "Gata1 and not Fli1",
    "Fli1": "Gata1 and not Klf1",
    "Scl": "Gata1 and not PU1",
    "Cebpa": "Cebpa and not (Gata1 and Fog1 and Scl)",
    "PU1": "(Cebpa or PU1) and not (Gata1 or Gata2)",
    "cJun": "PU1 and not Gfi1",
    "EgrNab": "PU1 and cJun and not Gfi1",
    "Gfi1": "Cebpa and not EgrNab",
}
LINEAGES = {
    "Erythroid": "Gata1 > 50 and Klf1 > 50 and Fli1 < 30 and PU1 < 20",
    "Megakaryocyte": "Gata1 > 50 and Fli1 > 50 and Klf1 < 30 and PU1 < 20",
    "Monocyte": "PU1 > 50 and EgrNab > 50 and Gfi1 < 30",
    "Granulocyte": "PU1 > 50 and Gfi1 > 50 and EgrNab < 30",
}

Case = tuple[str, dict[str, Any], dict[str, str]]  # its name, model and run, and conditions


def switch_with_mrna() -> dict[str, Any]:
    rates = {"basal": 0.05, "production": 2, "degradation": 0.2, "threshold": 30, "hill": 2}
    mrna = {"translation": 10, "degradation": 1}
    return {"genes": {"edges": ["X1 -| X2", "X2 -| X1"], "mrna": mrna, **rates}}


def cases(events: float) -> Iterator[Case]:
    """`events` is for the two-gene circuit, and slower models get fewer."""

    def run(share: float) -> dict[str, Any]:
        return {"run": {"trajectories": 64, "events": int(share * events / 64), "seed": 1}}

    two_genes = {"circuit": {"N": 2}} | run(1)
    thresholds = {"One": "X1 > 80 and X2 < 20", "Two": "X2 > 80 and X1 < 20"}
    yield "the same, by conditions", two_genes, thresholds
    formulas = {"One": "X1 > X2 + 60", "Two": "X2 / (X1 + X2) > 0.8"}
    yield "the same, by a difference and a ratio", two_genes, formulas
    pairs = {f"X{n}": f"X{n} > 40 and X{n % 8 + 1} < 10" for n in range(1, 9)}
    yield "the eight-gene circuit", {"circuit": {"N": 8}} | run(1 / 3), pairs

    switch = {"network": toggle()} | run(1 / 2)
    yield "Hill toggle switch", switch, {"U": "U > 35 and V < 12", "V": "V > 35 and U < 12"}

    yield "a switch with mRNA", switch_with_mrna() | run(1 / 2), thresholds

    progenitor = {"Gata2": 60, "Cebpa": 60, "PU1": 60, "default": 0}
    rates = {"basal": 0.05, "production": 20, "degradation": 0.2, "threshold": 30, "hill": 4}
    myeloid = {
        "genes": {"rules": MYELOID_RULES, "initial": progenitor, **rates},
        "run": {"trajectories": int(events / 1e5), "time": 100, "seed": 1},
    }
    yield "eleven myeloid genes", myeloid, LINEAGES


def measure(options: Options) -> Iterator[Row]:
    def cost(work: str, source: dict[str, Any], fates: object, bound: float) -> Iterator[Row]:
        source = options.sized(source)
        without = partial(event_rate, source)
        with_fates = partial(event_rate, source | {"fates": fates})
        return ratio(work, without, with_fates, options, at_most=bound)

    named = list(cases(_EVENTS))
    _, two_genes, _ = named[0]
    yield from cost("the two-gene circuit, by thresholds", two_genes, {}, MAX_THRESHOLD_COST)
    for work, source, when in named:
        yield from cost(work, source, {"when": when}, MAX_COST)
