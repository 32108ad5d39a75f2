"""The public names as a user meets them: their docstrings, their types and the time that the import takes."""

import doctest
import inspect
import re
import sys

import pytest

import mortflow
from studies import call

NAMES = mortflow.__all__


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(mortflow, name))
    example = doctest.DocTestParser().get_doctest(text, {"mortflow": mortflow}, name, None, None)
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example)
    assert "\nExamples\n--------\n" in text
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", [name for name in NAMES if inspect.isfunction(getattr(mortflow, name))])
def test_the_parameters_and_the_result_are_described(name):
    function = getattr(mortflow, name)
    before, returns, _ = inspect.getdoc(function).partition("\nReturns\n-------\n")
    headings = re.findall(r"^\S.*", before.partition("\nParameters\n----------\n")[2], re.MULTILINE)
    assert returns
    assert set(re.findall(r"\w+", " ".join(headings))) == set(inspect.signature(function).parameters)


def test_importing_the_package_loads_no_other():
    program = "import sys, mortflow; print(sorted({'numpy', 'pandas', 'xarray', 'pydantic'} & set(sys.modules)))"
    assert call([sys.executable, "-c", program], ".").strip() == "[]"


@pytest.mark.slow
def test_a_type_checker_sees_every_public_name(tmp_path):
    """Away from the checkout, mypy reads the installed package only if that has `py.typed`."""
    lines = ["import mortflow", *(f"reveal_type(mortflow.{name})" for name in mortflow.__all__), "mortflow.smoth"]
    (tmp_path / "program.py").write_text("\n".join(lines))
    # The dependencies' own types take a minute to read, and say nothing of mortflow's names.
    (tmp_path / "mypy.ini").write_text("[mypy]\nfollow_imports = skip\n[mypy-mortflow.*]\nfollow_imports = silent\n")
    output = call([sys.executable, "-m", "mypy", "program.py"], tmp_path, status=1)
    revealed = re.findall(r'Revealed type is "(.*)"', output)
    assert len(revealed) == len(mortflow.__all__)
    assert all(kind.startswith(("def (", "Overload(")) for kind in revealed), output
    assert 'no attribute "smoth"' in output and "Found 1 error" in output
