"""Files are told by their content, and packed ones are unpacked within limits."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import netCDF4
import openpyxl
import pandas as pd
import pytest
import rdata
import xlwt

from mortflow import InputError, read_data
from mortflow.data.formats import encodings, text
from panels import assert_same, count_of, hmd_text, labelled, panel, tidy
from studies import call

CUBE = panel()
TABLE = labelled(CUBE)
CSV = TABLE.to_csv(index=False).encode()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate([TABLE.columns, *TABLE.itertuples(index=False)]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path)


def write_stata(path):
    codes = TABLE.assign(sex=(TABLE.sex == "male") + 1)
    codes.to_stata(path, write_index=False, value_labels={"sex": {1: "female", 2: "male"}}, version=118)


WRITERS = {
    "xlsx": lambda path: TABLE.to_excel(path.open("wb"), index=False),
    "xls": write_xls,
    "ods": lambda path: TABLE.to_excel(path.open("wb"), index=False, engine="odf"),
    "parquet": lambda path: TABLE.astype({"sex": "category"}).to_parquet(path),
    "feather": TABLE.to_feather,
    "stata": write_stata,
    "old stata": lambda path: TABLE.to_stata(path, write_index=False, version=114),
    "rds": lambda path: rdata.write_rds(path, TABLE.astype({"region": object, "sex": object, "age": object})),
    "netcdf": CUBE.to_netcdf,
    "bzip2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "xz": lambda path: path.write_bytes(lzma.compress(CSV)),
    "zip": lambda path: path.write_bytes(zipped({"a/data.csv.gz": gzip.compress(CSV), "README.txt": "simulated"})),
    "spaces": lambda path: TABLE.to_csv(path, sep=" ", index=False, quoting=2),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_under_a_misleading_name(tmp_path, kind):
    WRITERS[kind](tmp_path / "data.txt")
    assert_same(read_data(tmp_path / "data.txt"), CUBE)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_blocks_may_end_anywhere(tmp_path, monkeypatch, encoding):
    for module in (encodings, text):
        monkeypatch.setattr(module, "BLOCK", 9001)
    cube = panel(["North", "Sønder, East"])
    content = f"Title\n{labelled(cube).to_csv(index=False)}Source: simulated\n"
    (tmp_path / "data.csv").write_bytes(content.encode(encoding))
    assert_same(read_data(tmp_path / "data.csv"), cube)
    (tmp_path / "data.csv").write_bytes(content.replace('East",male,2002,7,', 'East",male,2002,7,?').encode(encoding))
    with pytest.raises(InputError, match="row 1121, column deaths"):
        read_data(tmp_path / "data.csv")


def test_an_hmd_download_with_all_its_other_files(tmp_path):
    files = {f"North/STATS/{kind}_1x1.txt": hmd_text(CUBE, "North", kind) for kind in ("Deaths", "Exposures")}
    others = {f"North/STATS/{name}.txt": "not to be read" for name in ("cMx_1x1", "Mx_5x1", "Mx_1x5", "fltper_1x1")}
    (tmp_path / "all.zip").write_bytes(zipped(files | others))
    for options in ({"format": "hmd"}, {}):
        assert_same(read_data(tmp_path / "all.zip", **options), CUBE.sel(prefecture=["North"]))


def test_the_jmds_titles_name_the_prefectures(tmp_path):
    cube = panel(["01.Hokkaido.ken", "13.Tokyo"])
    for name in cube.prefecture.values:
        (tmp_path / name[:2]).mkdir()
        (tmp_path / name[:2] / "Mx_1x1.txt").write_text(hmd_text(cube, name, "Mx"))
    assert read_data(tmp_path, format="hmd").prefecture.values.tolist() == ["Hokkaido", "Tokyo"]


@pytest.mark.parametrize(
    ("units", "calendar", "values"),
    [("years since 2000-01-01", "standard", [0, 1, 2]), ("days since 1999-07-01", "360_day", [360, 720, 1080])],
)
def test_netcdf_time_axes_and_default_fill(tmp_path, units, calendar, values):
    cube = CUBE.rename(year="time").assign_coords(time=("time", values, {"units": units, "calendar": calendar}))
    cube = cube[["deaths", "exposure"]].copy(deep=True)
    cube.deaths[0, 0, 0, 50] = netCDF4.default_fillvals["f8"]
    cube.to_netcdf(tmp_path / "data.nc", encoding={"deaths": {"_FillValue": None}})
    result = read_data(tmp_path / "data.nc")
    assert result.deaths.isnull().sum() == 1
    assert_same(result.fillna(CUBE), CUBE)


def test_hidden_sheets_and_formulas(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        TABLE.to_excel(book, sheet_name="Data", index=False)
        TABLE.assign(deaths=1).to_excel(book, sheet_name="Old", index=False)
        book.sheets["Old"].sheet_state = "hidden"
    result = read_data(path)
    assert_same(result, CUBE)
    assert count_of(result, "hidden sheets (Old)") == 1
    book = openpyxl.load_workbook(path)
    book["Data"]["E5"] = "=1+2"
    book.save(path)
    with pytest.raises(InputError, match="'deaths' holds formulas"):
        read_data(path)


def test_members_stay_in_the_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    halves = [tidy(CUBE.isel(prefecture=[i])).to_csv(index=False) for i in range(2)]
    (tmp_path / "a.zip").write_bytes(zipped({"../../../up.csv": halves[0], f"{tmp_path}/out.csv": halves[1]}))
    assert_same(read_data(tmp_path / "a.zip"), CUBE)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zip", "scratch"]


def swollen_zip(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("data.csv", "w") as member:
        for _ in range(20):
            member.write(b"0" * 2**23)


def far_corners(path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(path)


def nested(path):
    content = CSV
    for _ in range(6):
        content = zipped({"inner.zip": content})
    path.write_bytes(content)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
@pytest.mark.parametrize(
    "write",
    [lambda path: path.write_bytes(gzip.compress(b"\n" * 2**24) * 400), swollen_zip, far_corners, nested],
    ids=["gzip of 6 GiB", "zip", "workbook", "nested"],
)
def test_files_past_the_limits_are_refused_under_a_cap_on_memory(tmp_path, write):
    write(tmp_path / "data")
    program = """
import resource, mortflow
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
try:
    mortflow.read_data("data")
except mortflow.InputError as error:
    print(error)
"""
    output = call([sys.executable, "-c", program], tmp_path)
    assert "limit" in output or "times over" in output


@pytest.mark.parametrize(("content", "message"), [(b"", "is empty"), (b"%PDF-1.7", "is a PDF"), (b"PAR1x", "Parquet")])
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    (tmp_path / "data.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_data(tmp_path / "data.csv")
