"""The config that `report` and `forecast` write. Its last line tells whether anyone has edited it since."""

import hashlib
import json
import re
import sys
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from mortflow.core.errors import InputError
from mortflow.core.files import write_text
from mortflow.runtime.lock import LOCK
from mortflow.runtime.receipts import RECEIPTS, RESULTS

_SEAL = "# mortflow forecast may replace this file only while it is unchanged: "
_TEMPLATE = """\
# A mortflow study. Edit it as you like, then repeat or extend the study with: mortflow run

name: {name} # outputs go to results/ under this name

data:
  path: {path}
  neighbours: {neighbours} # outlines, or a table with region and neighbour
  covariates: {covariates} # a region column, then numbers such as deprivation
  causes: {causes} # the column with causes of death
  # merge: changes.csv # old, new: regions that were renamed or merged
  # years: [1990, 2019] # only these
  # population: start-of-year # or end-of-year, if it is not a mid-year population
  # groups: groups.csv # a region column, then one for each higher level that should get totals

# The recommended model, and no change as a check. Also: ensemble, national-ratio, poisson-lee-carter, twa-owa-ffm.
models: [coherent, naive]

intervals:
  methods: [paths]
  levels: [0.8, 0.95]

forecast:
  horizon: {horizon} # years beyond the data
  # models: [coherent] # only these get forecast outputs, which saves much time and disk
  # reference: none # the long run follows the population's own past, and not other countries'
  variants: # the same forecast under other assumptions
    faster: {{extra_improvement: 0.005}} # rates fall by half a point more each year
    slower: {{extra_improvement: -0.005}}
  # national: official.csv # sex, year, age, rate: a projection for the regions to add up to
  # population: projection.csv # region, sex, year, age, population: for totals and numbers of deaths

life_tables:
  interest: 0.02 # for annuities

report:
  map: {outlines} # the regions' outlines: GeoJSON, TopoJSON or a zipped shapefile
  # map_key: code # the property of the outlines that holds the regions

# Few large jobs, which is fastest on one machine.
batch: {{origins: all, horizons: all}}

"""


def _sealed(text: str) -> str:
    return f"{text}{_SEAL}{hashlib.sha256(text.encode()).hexdigest()[:12]}\n"


def name_after(path: Path) -> str:
    """A study's name from its first file's."""
    stem = re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", path.absolute().name)
    if sys.platform == "win32":  # NetCDF there may be unable to write below any other name.
        stem = unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w .+-]+", "-", stem)[:60].strip(" .+-") or "study"


def check_folder_is_free(name: str) -> None:
    """Refuse a name that the user did not choose, if it leads into a folder that is theirs and no study's."""
    folder = RESULTS / name
    is_a_study = (folder / LOCK).exists() or (folder / RECEIPTS).exists()
    if folder.exists() and not is_a_study and any(folder.iterdir()):
        raise InputError(
            f"the results would go to {folder}, which holds files that mortflow has no record of, and was left as "
            "it is. Choose another name with --name, or move the folder away."
        )


def config_text(
    files: Sequence[Path],
    name: str,
    horizon: int,
    outlines: Path | None,
    neighbours: Path | None = None,
    covariates: Path | None = None,
    causes: str | None = None,
) -> str:
    """The recommended settings for some files. The outlines also give the neighbours, unless those have a file."""
    auxiliary = {"outlines": outlines, "neighbours": neighbours or outlines, "covariates": covariates}
    values: dict[str, object] = {"name": name, "path": [file.as_posix() for file in files], "horizon": horizon}
    values |= {key: path and path.as_posix() for key, path in auxiliary.items()} | {"causes": causes}
    return _sealed(_TEMPLATE.format(**{key: json.dumps(value, ensure_ascii=False) for key, value in values.items()}))


def write_config(target: Path, text: str) -> None:
    """Write a config, unless that would lose one that mortflow did not write or that was edited."""
    if target.exists() or target.is_symlink():
        there = target.read_bytes().decode(errors="replace") if target.is_file() else ""
        if there != _sealed(there.rpartition(_SEAL)[0]):
            raise InputError(
                f"{target} was written or edited by you, and was left as it is. Run it with `mortflow run`, "
                "or move it away, or start the new study in another folder."
            )
    write_text(target, text)
