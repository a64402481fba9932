"""The public names and signatures are a promise: add to them, and take nothing away."""

import inspect
import re

import pytest
import typer
from support import ROOT

import switchsim
from switchsim.cli import app

FUNCTIONS = {
    "analyze": "(result, *, point=None, stage=None, exact=None, species=(), text=False)",
    "convert": "(model, output, *, force=False)",
    "estimate": "(config, *, shard=None, workers=None)",
    "exact": "(config, output=None, *, times=(), timecourse=False, stationary=True, "
    "tolerance=1e-12, force=False, text=False)",
    "export": "(result, table, output=None, *, point=None, stage=None, capture=None)",
    "load_config": "(source, overrides=None)",
    "merge": "(parts, output=None, *, partial=False, force=False, progress=None)",
    "open_result": "(path)",
    "plot": "(result, output=None, *, kind='overview', point=None, stage=None, species=(), "
    "statistic=None, against=None, exact=None, trajectories=None, per_polymerase=False, "
    "log=False, title=None, axes=None)",
    "plot_theory": "(config, output=None, *, kind=None, species=None)",
    "rare": "(config, output=None, *, error=0.1, time=None, coordinate=None, "
    "max_events=100000000000.0, max_seconds=None, seed=None, workers=None, shard=None, "
    "pilot=None, resume=False, force=False, progress=None)",
    "run": "(config, output=None, *, workers=None, shard=None, resume=False, force=False, "
    "progress=None)",
    "theory": "(config, *, text=False)",
}
ERRORS = ["InputError", "Interrupted", "RunError", "SwitchsimError"]
MANUAL = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")


def test_the_public_names():
    assert set(switchsim.__all__) == {*FUNCTIONS, *ERRORS, "Config", "Result", "__version__"}
    assert all(issubclass(getattr(switchsim, name), switchsim.SwitchsimError) for name in ERRORS)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_signature_is_as_promised_and_as_documented(name):
    function = getattr(switchsim, name)
    parameters = inspect.signature(function).parameters
    bare = [one.replace(annotation=one.empty) for one in parameters.values()]
    assert str(inspect.Signature(bare)) == FUNCTIONS[name]
    assert function.__doc__
    documented = re.search(rf"\| `{name}\((.*)\)` \|", MANUAL)[1]
    assert re.findall(r"(?<!=)\b\w+", documented) == list(parameters)


def test_the_documented_attributes_exist(simulate):
    result = simulate({"circuit": {"N": 1}, "run": {"time": 1}})
    for row, thing in (
        ("`Config`", result.config),
        ("`Result`", result),
        ("a point", result.point()),
    ):
        listed = re.findall(r"`(\w+)[`(]", re.search(rf"(?m)^\| {row} \|(.*)", MANUAL)[1])
        assert listed
        assert [name for name in listed if name != "with" and not hasattr(thing, name)] == []


def test_the_manual_has_every_option_of_every_command():
    documented = {
        (command, option)
        for options, commands in re.findall(r"(?m)^\| (`-[^|]*)\|([^|]*)\|", MANUAL)
        for option in re.findall(r"`(-[\w-]+)", options)
        for command in re.findall(r"\w+", commands)
    }
    assert documented == {
        (name, option)
        for name, command in typer.main.get_command(app).commands.items()
        for parameter in command.params
        for option in parameter.opts
        if option.startswith("-")
    }
