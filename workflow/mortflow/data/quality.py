"""The count of everything in the data that needed a treatment."""

import json
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

COLUMNS = ["finding", "count", "treatment"]


@dataclass
class Quality:
    """Findings, each with a count and what was done about it."""

    counts: dict[tuple[str, str], int] = field(default_factory=dict)

    def add(self, finding: str, count: object, treatment: str) -> None:
        """Count a finding. A count of zero records nothing."""
        if number := int(count):  # type: ignore[call-overload]
            self.counts[finding, treatment] = self.counts.get((finding, treatment), 0) + number

    def as_attribute(self) -> str:
        """The findings as JSON, for a cube's `data_quality` attribute."""
        rows = [[finding, count, treatment] for (finding, treatment), count in self.counts.items()]
        return json.dumps(rows, ensure_ascii=False)


def quality_table(*cubes: xr.Dataset) -> pd.DataFrame:
    """The findings recorded in the cubes, one to a row."""
    return pd.DataFrame([r for c in cubes for r in json.loads(c.attrs["data_quality"])], columns=COLUMNS)
