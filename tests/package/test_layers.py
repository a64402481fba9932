"""Imports point one way: between packages, and between modules."""

import ast
import re
import sys
from graphlib import CycleError, TopologicalSorter

import pytest
import tomli
from support import ROOT

# Lowest first. Parts on one line do not import each other.
LAYERS = [
    "_version arrays children limits progress",
    "errors plain",
    "endings sidecars signals",
    "destination",
    "config",
    "expressions",
    "model",
    "sbml",
    "loader",
    "conversion kernels meanfield",
    "results",
    "simulate",
    "master runner",
    "analysis",
    "splitting",
    "report",
    "plots",
    "api",
    "__init__",
    "cli",
    "__main__",
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer.split()}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def imported_modules(source, modules):
    """Which of `modules` a source imports, anywhere in it."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                found.add(submodule if submodule in modules else node.module)
    return found & set(modules)


def python_imports_of_cython(source):
    """Cython is not Python, but its import statements are."""
    statements = re.findall(r"(?m)^\s*(from switchsim\S* import (?:\([^)]*\)|.*))", source)
    return "\n".join(statements)


@pytest.fixture(scope="module")
def imports():
    """The modules that each module imports."""
    sources = {}
    for path in (ROOT / "switchsim").rglob("*.py"):
        sources[module_name(path)] = path.read_text("utf-8")
    for path in (ROOT / "switchsim").rglob("*.pyx"):
        sources[module_name(path)] = python_imports_of_cython(path.read_text("utf-8"))
    return {name: imported_modules(source, sources) for name, source in sources.items()}


def part_of(module):
    return "__init__" if module == "switchsim" else module.split(".")[1]


def circle_in(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_every_form_of_import_is_seen():
    source = """
import os, switchsim.cli
from switchsim import limits, run
if TYPE_CHECKING:
    from switchsim.model.point import Point
def f():
    from switchsim.runner import job
"""
    modules = {"switchsim", "switchsim.cli", "switchsim.limits"}
    modules |= {"switchsim.model.point", "switchsim.runner.job"}
    assert imported_modules(source, {*modules, "switchsim.runner"}) == modules


def test_a_circle_would_be_found():
    assert set(circle_in({"a": {"b"}, "b": {"c"}, "c": {"a"}, "d": {"a"}})) == {"a", "b", "c"}


def test_a_part_imports_only_from_the_layers_below_it(imports):
    upward = []
    for module, others in imports.items():
        part = part_of(module)
        for other in others:
            if part_of(other) != part and HEIGHT[part_of(other)] >= HEIGHT[part]:
                upward.append(f"{module} imports {other}")
    assert upward == []


def test_no_modules_import_each_other_in_a_circle(imports):
    assert circle_in(imports) is None


def test_every_library_that_is_imported_is_a_requirement_or_a_users_extra():
    project = tomli.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    for_users = [*extras["sbml"], *extras["notebook"], *extras["anndata"]]
    requirements = [*project["dependencies"], *for_users]
    names = {re.match(r"(?:python-)?([\w-]+)", one)[1].replace("-", "_") for one in requirements}
    imported = set()
    for path in (ROOT / "switchsim").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    assert imported - sys.stdlib_module_names - {"switchsim"} == names
