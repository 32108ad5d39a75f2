"""The library's layers import only backwards, and a rule depends on no more code than it runs."""

import ast
import re
from graphlib import TopologicalSorter

import pytest

from mortflow.core.digests import LIBRARY, code_files
from studies import ROOT

LAYERS = [
    *("core", "functional", "data", "smoothing", "fanova", "life", "models", "causes", "intervals"),
    *("config_sections", "config", "keywords", "prepare", "simulation", "outlook", "indicators", "summary"),
    *("products", "scoring", "api", "backtesting", "presentation", "runtime"),
]
MODULES = [path for path in LIBRARY.rglob("*.py") if path != LIBRARY / "__init__.py"]


def layer_of(path):
    return path.relative_to(LIBRARY).parts[0].removesuffix(".py")


def file_of(module):
    path = LIBRARY.joinpath(*module.split(".")[1:])
    return next((file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()), None)


def imports(path):
    """The library's files that one imports anywhere, inside its functions too."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mortflow."):
            found |= {file_of(f"{node.module}.{name.name}") or file_of(node.module) for name in node.names}
        elif isinstance(node, ast.ImportFrom | ast.Import):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [name.name for name in node.names]
            assert not getattr(node, "level", 0) and "mortflow" not in {name.split(".")[0] for name in names}, path
    return found


def test_no_import_runs_against_the_layers():
    assert {layer_of(path) for path in MODULES} == set(LAYERS)
    for path in MODULES:
        for imported in imports(path):
            assert LAYERS.index(layer_of(imported)) <= LAYERS.index(layer_of(path)), f"{path} imports {imported}"


def test_the_general_method_needs_only_the_core_and_speaks_of_no_mortality():
    for path in (LIBRARY / "functional").rglob("*.py"):
        assert {layer_of(file) for file in code_files(path)} <= {"core", "functional"}, path
        text = re.sub(r'Examples\n.*?"""', "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
        assert not re.findall(r"(?i)\b(?:mortality|deaths?|ages?|sex|sexes|prefectures?|rates?)\b", text), path


def test_no_imports_go_in_a_circle():
    graph = {path: imports(path) for path in MODULES}
    assert set(graph) <= set(TopologicalSorter(graph).static_order())  # It raises CycleError, and names the circle.


def test_only_detection_guesses_at_a_layout():
    """The formats know nothing of meanings, and applying a description knows nothing of how it was found."""
    for folder, later in {"formats": {"layouts", "detect", "panel"}, "layouts": {"detect", "panel"}}.items():
        for path in (LIBRARY / "data" / folder).glob("*.py"):
            assert not {file.parent.name for file in code_files(path)} & later, path


def test_the_digests_follow_every_import():
    for path in [*MODULES, *ROOT.glob("scripts/*.py")]:
        assert imports(path) <= code_files(path), path


@pytest.mark.parametrize("edited", ["products/annuities.py", "life/annuity.py", "summary/summary.py"])
@pytest.mark.parametrize("script", ["smooth", "forecast_curves", "evaluate", "forecast_years", "estimate_years"])
def test_an_edit_downstream_repeats_no_fit_and_no_backtest(script, edited):
    assert (LIBRARY / edited).is_file() and LIBRARY / edited not in code_files(ROOT / f"scripts/{script}.py")


def test_an_edit_to_the_model_repeats_its_fit():
    for name in ("assumptions.py", "nation/reference.csv", "regions/gap_filter.py"):
        assert LIBRARY / "models/coherent" / name in code_files(ROOT / "scripts/forecast_curves.py")
