import ast
import importlib
from pathlib import Path

import pytest

import qbell

ROOT = Path(qbell.__file__).parent
LAYERS = ["boolean", "symmetry", "bell", "circuits", "experiment", "plots", "cli"]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", ["", *LAYERS[:-1]])
def test_imports_point_up_the_list_of_layers(layer):
    files = list((ROOT / layer).rglob("*.py") if layer else ROOT.glob("[!_]*.py"))
    files += [] if layer else ROOT.glob("_[!_]*.py")
    depth = LAYERS.index(layer) + 1 if layer else 0
    forbidden = [
        f"qbell.{name}" for name in [*LAYERS[depth:], *qbell.__all__] if name not in LAYERS[:depth]
    ]
    forbidden += ["qiskit", "qiskit_aer", "qiskit_ibm_runtime"] * (depth <= 3)
    forbidden += ["matplotlib"] * (layer != "plots") + ["typer", "rich"]
    assert files
    for path in files:
        wrong = [
            m for m in imported_by(path) if any(f"{m}.".startswith(f"{f}.") for f in forbidden)
        ]
        assert not wrong, path


@pytest.mark.parametrize("package", ["qbell", *(f"qbell.{layer}" for layer in LAYERS[:-1])])
def test_every_public_name_loads_and_is_documented(package):
    module = importlib.import_module(package)
    names = set(module.__all__) - {"__version__"}
    assert names == set(dir(module))
    for name in names:
        assert getattr(module, name).__name__ == name
        assert getattr(module, name).__doc__
