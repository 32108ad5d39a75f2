"""The scorecard of the reference folder, for the programs that tune the model and that switch its parts off."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

import pandas as pd


def load(folder: Path) -> ModuleType:
    """The module `scorecard/scorecard.py` of the reference folder."""
    sys.path.insert(0, str(folder / "scorecard"))
    return importlib.import_module("scorecard")


def regional_panels(scorecard: ModuleType) -> dict[str, tuple[pd.DataFrame, int]]:
    """Those of its part `ten_years`, each with its number of origins."""
    panels = {name: (scorecard.given(name), 10) for name in ("sweden", "australia", "mexico")}
    return panels | {
        "portugal": (scorecard.given("portugal").query("year >= 1999"), 10),
        "bavaria": (scorecard.given("bavaria"), 7),
    }
