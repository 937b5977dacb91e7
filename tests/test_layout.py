"""Imports point down the layout, never up."""

import ast
from pathlib import Path

import pytest

import denoise_cli

ROOT = Path(denoise_cli.__file__).parent
LAYOUT = [
    *("__main__", "cli", "batch", "tasks", "report", "imagefile", "__init__", "checking", "auto", "methods"),
    *("noise", "sparse", "transforms", "metrics", "planes", "runtime", "version"),
]
CONFINED = {"click": "cli", "torch": None, "training": None, "benchmarks": None, "tests": None}


def imported(source, package):
    """The full name of all that a module imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


def wrong_imports(path, source):
    own = Path(path.parts[0]).stem
    for name in imported(source, ("denoise_cli", *path.parts[:-1])):
        top, layer, *_ = *name.split("."), "__init__"
        if top == "denoise_cli":
            if LAYOUT.index(layer if layer in LAYOUT else "__init__") < LAYOUT.index(own):
                yield name
        elif CONFINED.get(top, own) != own:
            yield name


def test_imports_point_down():
    modules = {path.relative_to(ROOT): path.read_text() for path in ROOT.rglob("*.py")}
    assert len(modules) > len(LAYOUT)
    assert [(str(path), name) for path, source in modules.items() for name in wrong_imports(path, source)] == []


@pytest.mark.parametrize(
    "line", ["import denoise_cli.cli.app", "from denoise_cli import auto", "from ..batch import run", "import click"]
)
def test_a_wrong_import_is_found(line):
    assert list(wrong_imports(Path("noise/white.py"), f"def late():\n    {line}"))
