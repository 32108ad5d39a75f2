"""A written panel reads back equal, and damaged bytes give a cube or a refusal, never a crash."""

import contextlib
import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortflow import InputError, read_data
from panels import assert_same, hmd_text, panel, tidy

NAMES = st.lists(
    st.text("abcxyz019éß東京,;\"'<&-", min_size=1, max_size=6).map("R{}".format),
    min_size=1,
    max_size=3,
    unique_by=str.casefold,
)
SMALL = panel(years=(2000, 2001), ages=slice(60, 64))


@settings(max_examples=60)
@given(
    names=NAMES,
    first_year=st.integers(1800, 2100),
    first_age=st.integers(0, 90),
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    seed=st.integers(0, 99),
)
def test_a_written_panel_reads_back(tmp_path, names, first_year, first_age, dialect, encoding, seed):
    cube = panel(sorted(names), (first_year, first_year + 1), slice(first_age, first_age + 5), seed)
    table = tidy(cube).sample(frac=1, random_state=seed)
    table.to_csv(tmp_path / "data.csv", index=False, sep=dialect[0], decimal=dialect[1], encoding=encoding)
    assert_same(read_data(tmp_path / "data.csv"), cube)


def workbook():
    stream = io.BytesIO()
    tidy(SMALL).to_excel(stream, index=False)
    return stream.getvalue()


SOURCES = {
    "data.csv": ("table", tidy(SMALL).to_csv(index=False).encode()),
    "data.tsv": ("table", tidy(SMALL).to_csv(index=False, sep="\t").encode("utf-16")),
    "data.csv.gz": ("table", gzip.compress(tidy(SMALL).to_csv(index=False).encode(), mtime=0)),
    "data.xlsx": ("table", workbook()),
    "Mx_1x1.txt": ("hmd", hmd_text(SMALL, "North", "Mx").encode()),
    "data.nc": ("netcdf", bytes(SMALL.to_netcdf(engine="scipy"))),
}
PIECES = st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b"-", b"e999", b"9" * 30, b"\x00", b"inf"])


@pytest.mark.parametrize("name", SOURCES)
@settings(max_examples=80)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 10**6]), PIECES), min_size=1, max_size=3))
def test_damaged_bytes(tmp_path, name, edits):
    data_format, content = SOURCES[name]
    for share, length, piece in edits:
        at = int(share * len(content))
        content = content[:at] + piece + content[at + length :]
    (tmp_path / name).write_bytes(content)
    with contextlib.suppress(InputError):
        rate = read_data(tmp_path / name, format=data_format).rate.values
        assert not (np.isinf(rate) | (rate < 0)).any()
    assert (tmp_path / name).read_bytes() == content
