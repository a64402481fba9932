"""The curated BioModels as tests load them. They are outside material, and never unpacked here."""

import math
import re
import tarfile
import warnings

from support import outside_file

import switchsim
from switchsim.config.network import whole_amount
from switchsim.expressions.parser import parse
from switchsim.expressions.tree import evaluate, names_in
from switchsim.model.network.initial import without_initial
from switchsim.sbml.document import read_document
from switchsim.sbml.notices import Notices
from switchsim.sbml.read import translate
from switchsim.sbml.units import Units

LARGEST_COUNT = 1e5
TRIAL = {"events": 20_000, "trajectories": 2, "seed": 1}


def published_models(numbers=None):
    """The number and SBML text of each model, or of those with these numbers."""
    with tarfile.open(outside_file("biomodels/curated-odd.tar.xz")) as archive:
        for member in archive:
            named = re.search(r"BIOMD(\d+)\.xml", member.name)
            if named and (numbers is None or int(named[1]) in numbers):
                yield int(named[1]), archive.extractfile(member).read().decode()


def start_values(table):
    """Each name's value at time 0, from a table of `translate`."""
    sources = table["species"] | table["parameters"] | table["outputs"]
    values = {"time": 0.0}

    def value(name):
        if name not in values:
            source = sources[name]
            formula = without_initial(parse(source)) if isinstance(source, str) else source
            values[name] = float(evaluate(formula, {x: value(x) for x in names_in(formula)}))
        return values[name]

    return {name: value(name) for name in ["time", *sources]}


def system_size(text):
    """None for a model in counts. Else the power of ten that puts its largest amount over 1e4."""
    table = translate(text, None, discrete=False).table
    start = start_values(table)
    amounts = [start[name] for name in table["species"] if math.isfinite(start[name])]
    model = read_document(text, lambda _: None)
    declared = Units(model.getModel(), Notices()).size
    if declared in (None, 1) and all(whole_amount(amount) is not None for amount in amounts):
        return None
    largest = max(amounts, default=0) or 1
    return float(f"1e{math.floor(math.log10(LARGEST_COUNT / largest))}")


def network_of(text, **keys):
    """The [network] table of a model, at its system size. Raises InputError if it is unreadable."""
    size = system_size(text)
    sized = {} if size is None else {"molecules_per_unit": size}
    return {"sbml_text": text, **sized, **keys}


def try_out(network, folder):
    """Convert it, and run two short trajectories. Returns the result, or raises its error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        config = switchsim.load_config({"network": network, "run": TRIAL})
        switchsim.convert(config, folder / "model.toml", force=True)
        return switchsim.run(config, workers=1)


def runnable(text, folder):
    """The [network] table with which a model runs: as it is, or else with signed laws."""
    network = network_of(text)
    try:
        try_out(network, folder)
    except switchsim.SwitchsimError as error:
        if "net_laws" not in str(error):
            raise
        network["net_laws"] = "signed"
        try_out(network, folder)
    return network
