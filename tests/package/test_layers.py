"""Imports point one way."""

import ast

from support import ROOT

LAYERS = [
    "_version arrays destination endings errors limits plain progress sidecars signals",
    "config",
    "model sbml",
    "kernels results",
    "meanfield",
    "engine",
    "master",
    "analysis",
    "plots tables",
    "__init__",
    "cli __main__",
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer.split()}


def imported_parts(source):
    """The parts of switchsim that a module imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for package, part, *_ in (f"{name}.".split(".") for name in names):
            if package == "switchsim":
                yield part if part in HEIGHT else "__init__"


def test_every_form_of_import_is_seen():
    source = (
        "import os, switchsim.cli\nfrom switchsim import limits, run\n"
        "def f():\n    from switchsim.runner.job import Job"
    )
    assert list(imported_parts(source)) == ["cli", "limits", "__init__", "engine"]


def test_no_module_imports_from_a_layer_above_it():
    package = ROOT / "switchsim"
    upward = [
        f"{path.relative_to(package)} imports {part}"
        for path in package.rglob("*.py")
        for part in imported_parts(path.read_text(encoding="utf-8"))
        if HEIGHT[part] > HEIGHT[path.relative_to(package).parts[0].removesuffix(".py")]
    ]
    assert upward == []
