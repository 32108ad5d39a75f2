"""Fit the built-in reference: python -m benchmarks.fit_reference FOLDER/countries_long.csv.gz"""

import sys
import warnings
from pathlib import Path

import pandas as pd

import mortflow
from mortflow.models.coherent.nation import reference

NOTE = (
    "# Fitted by fit_reference.py to 16 countries of the Human Mortality Database (mortality.org, CC BY 4.0).\n"
    "# A vintage uses no later year. level, lowest and highest are log rates, and pace is their yearly change.\n"
)


def fitted_table(path: Path) -> pd.DataFrame:
    """The table, to the digits that are kept."""
    with warnings.catch_warnings(action="ignore", category=mortflow.DataWarning):
        table = reference.fit_reference(mortflow.read_data(path), reference.BUILTIN_VINTAGES)
    return table.round({"level": 3, "lowest": 2, "highest": 2, "pace": 4})


def main() -> None:
    text = fitted_table(Path(sys.argv[1])).to_csv(index=False, lineterminator="\n")
    Path(reference.__file__).with_name("reference.csv").write_text(NOTE + text, encoding="utf-8")


if __name__ == "__main__":
    main()
