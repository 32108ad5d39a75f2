"""Size limits, far above real use, that are checked before a cube is allocated."""

from mortflow.core.errors import InputError

FIRST_YEAR, LAST_YEAR = 1600, 2200
OLDEST_AGE = 130
REGIONS = 20_000
CELLS = 200_000_000
FILE_BYTES = 4 * 2**30
COLUMNS = 500


def check_size(source: str, regions: int, sexes: int, years: int, ages: int) -> None:
    """Refuse a panel beyond the limits."""
    if regions > REGIONS:
        raise InputError(
            f"{source} has {regions:,} regions, and the limit is {REGIONS:,}. "
            "Check which column names the region, or split the study."
        )
    if regions * sexes * years * ages > CELLS:
        raise InputError(
            f"{source} would make a cube of {regions:,} regions × {sexes} sexes × {years} years × {ages} ages, "
            f"and the limit is {CELLS:,} cells. Narrow data.years, or split the study."
        )


def check_bytes(source: str, size: int) -> None:
    """Refuse a file that is too large once unpacked."""
    if size > FILE_BYTES:
        raise InputError(
            f"{source} unpacks to more than {FILE_BYTES / 2**30:.0f} GiB, the limit for one file. "
            "Split it into one file per region."
        )
