"""Bad data get one message with the file, the place and the fix."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from mortflow import InputError, read_data
from mortflow.data import limits
from panels import panel, tidy

CUBE = panel()
TABLE = tidy(CUBE)
RATES = tidy(CUBE, ["rate"]).query("rate > 0")


def changed(column, value):
    """The table with another value in what becomes row 12 of its file."""
    table = TABLE.astype({column: object})
    table.loc[10, column] = value
    return table


CASES = {
    "duplicates": (pd.concat([TABLE, changed("deaths", 1e4).loc[[10]]]), r"row 12 .*row 1214.*conflicting.*Keep one"),
    "missing year": (TABLE.query("not (region == 'South' and year == 2001)"), r"South.*year 2001.*Add the year"),
    "negative count": (changed("deaths", -3), r"row 12: deaths is -3.*Correct it"),
    "text": (changed("exposure", "about 40"), r"row 12, column exposure: 'about 40' is text.*Correct it"),
    "overlap": (changed("age", "10-14"), r"10-14 overlaps 10, 11, 12, 13, 14.*Correct the labels"),
    "gap": (TABLE.query("age != 50"), r"from 49 to 51.*gap at 50"),
    "time steps": (TABLE.assign(year=TABLE.year * 5 - 8000), r"steps of 5.*every single calendar year"),
    "per 1,000": (RATES.assign(rate=RATES.rate * 1000), r"per 1,000.*data\.rate_scale"),
    "logged": (RATES.assign(rate=np.log(RATES.rate)), r"logged.*data\.rate_scale"),
    "mistyped year": (changed("year", 20200), r"row 12.*'20200'.*Correct it"),
    "mistyped age": (changed("age", 1000), r"row 12.*'1000'.*Correct it"),
    "sex codes": (TABLE.replace({"male": "1", "female": "2"}), r"row 2.*data\.sex_codes"),
    "no exposures": (TABLE.drop(columns="exposure"), r"needs deaths and exposures.*data\.columns"),
    "swapped counts": (TABLE.rename(columns={"deaths": "exposure", "exposure": "deaths"}), r"not swapped"),
    "cut off": (TABLE.iloc[:-40], r"South, male, 2002.*above age 60.*cut off"),
    "two spellings": (changed("region", "NORTH"), r"'NORTH' and 'North'.*one spelling"),
}


@pytest.mark.parametrize("case", CASES)
def test_refusal(tmp_path, case):
    table, message = CASES[case]
    table.to_csv(tmp_path / "data.csv", index=False)
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read_data(tmp_path / "data.csv")


def test_a_number_that_reads_two_ways(tmp_path):
    table = TABLE.assign(deaths=3, exposure="1.234")
    table.query("age < 50").to_csv(tmp_path / "data.csv", index=False, sep=";")
    with pytest.raises(InputError, match=r"row 2, column exposure.*two ways.*data\.decimal"):
        read_data(tmp_path / "data.csv")
    assert (read_data(tmp_path / "data.csv", decimal=",").exposure == 1234).all()


@pytest.mark.parametrize("content", [b"", b"\n\n", b"<html>Log in</html>", b"region,sex,year,age,rate\n"])
def test_no_table(tmp_path, content):
    (tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(InputError, match=r"data\.csv"):
        read_data(tmp_path / "data.csv")


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_data(tmp_path / "data.csv")


def test_too_many_regions_are_refused_before_allocating(tmp_path):
    count = limits.REGIONS + 1
    table = pd.DataFrame({"region": range(count), "sex": "F", "year": 2000, "age": 0, "rate": 0.1})
    table.to_csv(tmp_path / "data.csv", index=False)
    with pytest.raises(InputError, match="100,001 regions"):
        read_data(tmp_path / "data.csv")
    tracemalloc.start()
    with pytest.raises(InputError, match=r"limit is .* cells"):
        read_data(format="simulated", prefectures=limits.REGIONS, years=[1600, 2200])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6
