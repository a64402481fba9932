"""Whatever comes in, the outcome is a config that survives storage, or an InputError."""

import warnings

import tomli
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import switchsim
from switchsim.config.keys import with_value
from switchsim.config.load import parse_overrides
from switchsim.config.syntax import line_of, parse_toml
from switchsim.loader import stored_config

CIRCUIT = {
    "circuit": {"N": 2, "initial": [1, 2]},
    "run": {"time": 10},
    "schedule": [{"time": 1, "set": {"circuit.gamma": 2}}],
    "sweep": {"circuit.R": [1, 2]},
}
NETWORK = {
    "network": {
        "species": {"A": 1},
        "parameters": {"k": 1},
        "reactions": [{"equation": "A -> 0", "rate": "k"}],
    }
}
DEGENERATE = {"degenerate": {"phi": "1 - x - y", "f": "-1", "g": "-1"}}
TEXT = tomli_w.dumps(CIRCUIT)

TABLES = switchsim.Config.known_keys()
KEYS = [
    *TABLES,
    *(
        f"{table}.{'0.' * (table == 'schedule')}{key}"
        for table, section in TABLES.items()
        if section
        for key in section.model_fields
        if key != "sbml"  # which would open files
    ),
    "circuit.initial.1",
    "network.parameters.k",
    "network.reactions.0.rate",
]
keys = st.builds(
    "{}{}{}".format,
    st.sampled_from(["", "", "", "sweep.", "schedule.0.set.", "sweep.schedule.0.set."]),
    st.sampled_from(KEYS),
    st.sampled_from(["", "", "", "", "", ".0", ".x", "."]),
)
numbers = st.integers(0, 4) | st.floats(0, 9)
scalars = st.one_of(
    numbers,
    st.floats(),
    st.sampled_from([-1, 2**64, 10**400, 1e-320, True, "1", "1,5", "1.000", "X1", "ode", "", "k"]),
    st.text(max_size=4),
    st.dates(),
)
words = st.sampled_from(["from", "to", "count", "scale", "time", "set", "N", "k", "0", "a.b", ""])
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3),
    max_leaves=6,
)
values = numbers | st.lists(numbers, min_size=2, max_size=2) | values
pieces = st.sampled_from([*"[]{}=,.#\"'\\\n \t-_e05κ“\u00a0\ufeff\x1b", '"""', "'''", "[[", "run"])
EXAMPLES = settings().max_examples  # of the profile, which conftest.py chooses


def check(load):
    try:
        config = load()
    except switchsim.InputError as error:
        message = str(error)
    else:
        assert stored_config(config.to_toml(), "stored") == config
        assert switchsim.load_config(config) == config
        return
    assert message.isprintable()


@settings(max_examples=4 * EXAMPLES)
@given(st.sampled_from([CIRCUIT, CIRCUIT, NETWORK, DEGENERATE]), keys, values)
def test_any_value_at_any_key(base, key, value):
    check(lambda: switchsim.load_config(base, {key: value}))


@settings(max_examples=3 * EXAMPLES // 2)
@given(st.dictionaries(keys, values, max_size=3))
def test_any_changes_in_a_file(load, changes):
    document = CIRCUIT
    try:
        for key, value in changes.items():
            document = with_value(document, key, value)
    except switchsim.InputError:
        return
    check(lambda: load(tomli_w.dumps(document)))


@settings(max_examples=3 * EXAMPLES)
@given(st.integers(0, len(TEXT)), st.integers(0, 3), st.lists(pieces, max_size=4))
def test_any_slip_of_the_keyboard(load, at, removed, typed):
    check(lambda: load(TEXT[:at] + "".join(typed) + TEXT[at + removed :]))


@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", TEXT.encode()]), st.binary(max_size=30))
def test_any_bytes(load, start, rest):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check(lambda: load(start + rest))


@given(keys | st.text(max_size=5), st.lists(pieces, max_size=6))
def test_any_setting(key, typed):
    check(lambda: switchsim.load_config(CIRCUIT, parse_overrides([f"{key}={''.join(typed)}"])))


@given(st.lists(pieces | st.just("a." * 40) | st.just("[0,5, 1]")).map("".join), st.booleans())
def test_text_in_quotes_is_never_taken_for_syntax(text, multiline):
    saved = tomli_w.dumps({"text": text, "next": 1}, multiline_strings=multiline)
    assert parse_toml(saved, "saved") == tomli.loads(saved) == {"text": text, "next": 1}
    assert line_of(saved, "next") == saved.count("\n")


@given(st.floats(1e-99, 1e99), st.sampled_from(["{!r}", '"{!r}"', "{:.17e}", '" +{:.17E} "']))
def test_a_number_is_read_to_the_last_bit(load, value, style):
    assert value == load(f"[circuit]\nN = 1\nR = {style.format(value)}").circuit.R
