"""Everything in the data that needed a treatment, or that the user should look into."""

import json
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from mortflow.data.balance import Balance

COLUMNS = ["finding", "count", "treatment"]


@dataclass
class Quality:
    """Notes, each with a count and what was done, and cautions, each with what the user can do."""

    counts: dict[tuple[str, str], int] = field(default_factory=dict)
    cautions: dict[str, str] = field(default_factory=dict)
    balance: Balance = field(default_factory=Balance)

    def add(self, finding: str, count: object, treatment: str) -> None:
        """Count a finding. A count of zero records nothing."""
        if number := int(count):  # type: ignore[call-overload]
            self.counts[finding, treatment] = self.counts.get((finding, treatment), 0) + number

    def caution(self, finding: str, advice: str) -> None:
        """Record something that may make the results wrong."""
        self.cautions[finding] = advice

    def as_attributes(self) -> dict[str, str]:
        """The notes, and any cautions, as JSON for a cube."""
        rows = [[finding, count, treatment] for (finding, treatment), count in self.counts.items()]
        found = {"data_quality": rows} | ({"data_cautions": list(self.cautions.items())} if self.cautions else {})
        return {name: json.dumps(entries, ensure_ascii=False) for name, entries in found.items()}


def stored_cautions(cube: xr.Dataset) -> dict[str, str]:
    """The advice for each finding, as `Quality` left them in a cube."""
    return dict(json.loads(cube.attrs.get("data_cautions", "[]")))


def cautions_of(cube: xr.Dataset) -> list[str]:
    """A cube's cautions, as sentences."""
    return [f"{finding}. {advice}." for finding, advice in stored_cautions(cube).items()]


def quality_table(*cubes: xr.Dataset, cautions: bool = True) -> pd.DataFrame:
    """The findings recorded in the cubes, one to a row."""
    rows = [row for cube in cubes for row in json.loads(cube.attrs["data_quality"])]
    for cube in cubes if cautions else ():
        rows += [[f"caution: {what}", 1, advice] for what, advice in stored_cautions(cube).items()]
    return pd.DataFrame(rows, columns=COLUMNS)
