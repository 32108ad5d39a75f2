"""Size limits, far above real use, that are checked before a cube is allocated."""

from mortflow.core.errors import InputError

FIRST_YEAR, LAST_YEAR = 1600, 2200
OLDEST_AGE = 130
REGIONS = 100_000
CAUSES = 30
CELLS = 200_000_000
FILE_BYTES = 4 * 2**30
FREE_BYTES, SWELLING = 2**27, 200  # beyond the first, a packed file may grow only so many times
NESTING = 3
MEMBERS = 100_000
WORKBOOK_MEMORY = 4 * 2**30
COLUMNS = 25_000
HEADER_ROW = 10_000
LINE_BYTES = 2**24
SUPPRESSED_COUNT = 100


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


def check_bytes(source: str, size: int, packed: int) -> None:
    """Refuse a file that is too large once unpacked, or that swells as no table does."""
    if size > FILE_BYTES:
        raise InputError(
            f"{source} unpacks to more than {FILE_BYTES / 2**30:.0f} GiB, the limit for one file. "
            "Split it into one file per region."
        )
    if size > max(FREE_BYTES, SWELLING * packed):
        raise InputError(
            f"{source} unpacks to more than {SWELLING} times its size, which is the limit. "
            "If it is a real table, unpack it yourself, or save it without compression."
        )


def check_rows(source: str, rows: int) -> None:
    """Refuse a table with more rows than a cube may have cells."""
    if rows > CELLS:
        raise InputError(f"{source} has over {CELLS:,} rows, which is the limit. Split the study.")
