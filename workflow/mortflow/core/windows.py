"""The expanding windows of a backtest, and how they are grouped into jobs."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

SHORTEST_WINDOW = 2
USUAL_SIZES = {"test_years": 10, "validation_years": 11, "horizon": 10}
FEWEST_BASELINE_YEARS = 5  # for excess deaths
FEWEST_YEARS = 7


def default_sizes(years: int) -> dict[str, int]:
    """The usual windows, or for fewer years the longest test that leaves a longer span to calibrate on."""
    tested = min((years - SHORTEST_WINDOW - 1) // 2, USUAL_SIZES["test_years"])
    validation = min(years - SHORTEST_WINDOW - tested, USUAL_SIZES["validation_years"])
    return {"test_years": tested, "validation_years": validation, "horizon": tested}


def all_origins(years: Iterable[int]) -> list[int]:
    """Every origin, since the intervals learn from the earliest windows too."""
    return [int(year) for year in years][SHORTEST_WINDOW - 1 :]


def span_label(values: range) -> str:
    """'2013' for one value and '2013-2022' for several, as in the paths of a backtest."""
    return str(values[0]) if len(values) == 1 else f"{values[0]}-{values[-1]}"


def parse_span(label: str) -> range:
    """The values that `span_label` wrote."""
    ends = [int(end) for end in label.split("-")]
    return range(ends[0], ends[-1] + 1)


def _chunks(values: range, size: int | str) -> list[range]:
    step = size if isinstance(size, int) else len(values)
    return [values[start : start + step] for start in range(0, len(values), step)]


@dataclass(frozen=True)
class Windows:
    """The years of a study. An origin is the last year of a training window."""

    first_year: int
    last_year: int
    test_years: int
    validation_years: int
    horizon: int

    @classmethod
    def over(cls, years: Iterable[int], **sizes: int) -> "Windows":
        """The windows of a cube's years. Sizes that are not given are the default ones."""
        first, *_, last = map(int, years)
        return cls(first, last, **default_sizes(last - first + 1) | sizes)

    @property
    def origins(self) -> list[int]:
        """The origins that are forecast from."""
        return all_origins(range(self.first_year, self.last_year + 1))

    @property
    def test_origins(self) -> range:
        """The origins whose forecasts are scored."""
        return range(self.last_year - self.test_years, self.last_year)

    def validation_end(self, origin: int) -> int:
        """The last validation year: the one before the test years, or the last of all for the real forecast."""
        return origin if origin == self.last_year else self.test_origins[0]

    def cells(self, origins: range | None = None, horizons: range | None = None) -> list[tuple[int, int]]:
        """The (origin, horizon) pairs, of a block or of the whole backtest, whose target year has data."""
        pairs = product(origins or self.test_origins, horizons or range(1, self.horizon + 1))
        return [(origin, horizon) for origin, horizon in pairs if origin + horizon <= self.last_year]

    def blocks(self, origins: int | str, horizons: int | str) -> list[tuple[range, range]]:
        """The cells in blocks of so many origins and horizons, or of 'all'."""
        pairs = product(_chunks(self.test_origins, origins), _chunks(range(1, self.horizon + 1), horizons))
        return [pair for pair in pairs if self.cells(*pair)]
