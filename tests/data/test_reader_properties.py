"""A written panel reads back equal, and damaged bytes give a cube or a refusal, never a crash."""

import gzip
import io
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortflow import InputError, read_data
from panels import assert_same, hmd_text, panel, tidy

pytestmark = pytest.mark.slow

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


EDITS = st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 10**6]), PIECES), min_size=1, max_size=3)


@pytest.mark.parametrize("name", SOURCES)
def test_damaged_bytes(tmp_path, name):
    (data_format, whole), path, outcomes = SOURCES[name], tmp_path / name, Counter()
    path.write_bytes(whole)
    rate = read_data(path, format=data_format).rate
    np.testing.assert_allclose(rate, SMALL.rate.sel(prefecture=rate.prefecture), atol=1e-6)

    @settings(max_examples=80)
    @given(edits=EDITS)
    def damage(edits):
        content = whole
        for share, length, piece in edits:
            at = int(share * len(content))
            content = content[:at] + piece + content[at + length :]
        path.write_bytes(content)
        try:
            rate = read_data(path, format=data_format).rate.values
        except InputError:
            outcomes["refused"] += 1
        else:
            outcomes["read"] += content != whole
            assert not (np.isinf(rate) | (rate < 0)).any()
        assert path.read_bytes() == content

    damage()
    assert outcomes["refused"] and (outcomes["read"] or name.endswith(".gz"))  # Any damage breaks its checksum.
