"""Files are told by their content, and packed ones are unpacked within limits."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import rdata
import xlsxwriter
import xlwt
from pyarrow import feather, parquet

from mortflow import DataWarning, InputError, read_data
from mortflow.data import limits
from mortflow.data.formats import encodings, frames, read_grids, text
from mortflow.data.formats.arrow_sizes import unpacked_size
from mortflow.data.formats.member_names import member_names
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality, cautions_of
from mortflow.data.settings import DataSettings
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
@pytest.mark.slow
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


def first_grid(path, content):
    path.write_bytes(content)
    return read_grids(SourceFile(path, path), DataSettings(path=str(path)), Quality())[0]


@pytest.mark.parametrize(
    ("content", "last_row"),
    [
        ("Age group\tDeaths\n" + "5 to 9 years\t13\n" * 3, ["5 to 9 years", "13"]),
        ("region\tpeople\n" + "North\t1,234,567\n" * 3, ["North", "1,234,567"]),
        ("region\tpeople\n" + "North\t1 234 567\n" * 3, ["North", "1 234 567"]),
        ("Deaths, by age, 2000, 2001\n" * 3 + "age;rate\n" + "5;0,25\n" * 3, ["5", "0,25"]),
        ("Year Age Rate\n" + " 2000  5  0,25\n" * 3, ["2000", "5", "0,25"]),
        ("Year Age\tRate\n" + "2000 5\t0.25\n" * 3, ["2000", "5", "0.25"]),
        ("cause,age\n" + "all; any,5\n" * 3, ["all; any", "5"]),
        ("region;zone\n" + "North, Upper;Zone 1\n" * 3, ["North, Upper", "Zone 1"]),
        ("region\tzone\n" + "North\tZone 1\n" * 3, ["North", "Zone 1"]),
        ("region, zone\n" + "North, Zone 1\n" * 3, ["North", "Zone 1"]),
        ("sep=;\r\na,b;c\r\n1,2;x\r\n", ["1,2", "x"]),
        ('code,name,sign\n="007","=""08""","a,="\n', ["007", "08", "a,="]),
        ("region,poverty\n" + "Area 7,12\n" * 30, ["Area 7", "12"]),
        ("<1,5\n<5,7\n", ["<5", "7"]),
    ],
)
def test_the_separator(tmp_path, content, last_row):
    grid = first_grid(tmp_path / "data.csv", content.encode())
    assert grid.head[-1] == last_row
    body = grid.body(len(grid.head) - 1, len(last_row), ())
    assert [labels[0].strip() for labels in body.labels.values()] == last_row


def read_as_text(names, encoding):
    quality = Quality()
    content = "".join(f"{name},5\n" for name in names.split(", ")).encode(encoding)
    return b"".join(encodings.utf8_blocks(io.BytesIO(content), "a.csv", None, quality)).decode(), quality.cautions


@pytest.mark.parametrize(
    "names",
    [
        "Gävleborg, Östergötland, Åland, Äänekoski, Sør-Trøndelag, Ærø, Møn, Ås",
        "Île-de-France, Côte-d’Or, Ardèche, Cœuvres, L'Haÿ-les-Roses, 5 à 9 ans, DÉCÈS",
        "São João, Évora, Guimarães, Simões, A Coruña, Àlaba, Forlì, 1º, Nº, Paral·lel, ¿Cuántos?",
        "Thüringen, Gießen, „Größe“, Männer¹, km², 5–9, © Amt, 85 …, ‰, 20\u00a0€",
        "Höfuðborgarsvæði, Þingeyjarsýsla, Tórshavn",
        "Võru, Jõgeva, Pärnu, Cádiz",
        "北海道, 神奈川県, さいたま市, 男, 女",
    ],
)
def test_ordinary_legacy_text_raises_no_caution(names):
    read, cautions = read_as_text(names, "cp932" if "北" in names else "cp1252")
    assert read.replace(",5\n", ", ") == f"{names}, " and not cautions


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("windows-1250", "Wrocław"),
        ("windows-1250", "Středočeský"),
        ("windows-1250", "Győr, Nógrád"),
        ("windows-1250", "Braşov"),
        ("windows-1251", "Тверь, Уфа"),
        ("windows-1253", "Αθήνα"),
        ("windows-1254", "Aydın, Eskişehir"),
        ("windows-1257", "Panevėžys"),
        ("cp850", "Köln"),
        ("gbk", "天津, 广东"),
        ("cp949", "대구, 인천"),
    ],
)
def test_another_code_page_is_cautioned_with_the_setting_that_mends_it(encoding, names):
    (advice,) = read_as_text(names, encoding)[1].values()
    assert "data.encoding" in advice and f"{encoding} for '{names.split(', ')[0]}'" in advice


@pytest.mark.parametrize(
    ("name", "encoding", "stated"),
    [
        ("Gävle", "utf-8", None),
        ("Gävle", "cp437", None),
        ("Gävle", "cp437", "windows-1252"),
        ("Østfold", "cp850", None),
        ("山形県/十和田", "cp932", None),
        ("Тверь", "cp866", "windows-1251"),
        ("天津", "gbk", "gbk"),
    ],
)
def test_the_names_in_a_zip(name, encoding, stated):
    entry, quality = zipfile.ZipInfo(name.encode(encoding).decode("cp437")), Quality()
    assert member_names([entry], "a.zip", stated, quality) == [name] and not quality.cautions


def test_names_in_a_zip_that_look_wrong_are_cautioned():
    member_names([zipfile.ZipInfo("Тверь".encode("cp866").decode("cp437"))], "a.zip", None, quality := Quality())
    assert "data.encoding" in str(quality.cautions)


@pytest.mark.parametrize("compression", ["zstd", "lz4", "uncompressed"])
def test_an_arrow_files_size_is_known_before_it_is_unpacked(tmp_path, compression):
    table = pa.table({"x": np.ones(10_000), "label": pa.array(["a" * 50_000] * 10_000).dictionary_encode()})
    feather.write_feather(table, tmp_path / "a", compression=compression, chunksize=3000)
    rows, size = unpacked_size(pa.py_buffer((tmp_path / "a").read_bytes()))
    assert rows == 10_000 and size == pytest.approx(table.nbytes, rel=0.02)


@pytest.mark.parametrize("write", [feather.write_feather, parquet.write_table])
def test_columns_that_swell_are_refused(tmp_path, monkeypatch, write):
    monkeypatch.setattr(limits, "FREE_BYTES", 1000)
    write(pa.table({"x": np.ones(500_000)}), tmp_path / "a", compression="zstd")
    with pytest.raises(InputError, match="200 times its size"):
        read_data(tmp_path / "a")


def test_rs_64_bit_integers():
    doubles = np.array([8000, -(2**63), 0, 2**40]).view(np.float64)
    np.testing.assert_array_equal(frames._integer64(doubles, {}), [8000, np.nan, 0, 2**40])


@pytest.mark.parametrize("index", [None, [0, 1], [1, 2]])
def test_netcdf_bounds_and_labels(tmp_path, index):
    days = 360 * np.arange(CUBE.sizes["year"] + 1)
    about = {"units": "days since 2000-01-01", "calendar": "360_day", "bounds": "edges"}
    cube = CUBE[["deaths", "exposure"]].rename(year="time").drop_vars("prefecture")
    cube = cube.assign_coords(time=("time", days[1:], about), title=("prefecture", CUBE.prefecture.values))
    cube["edges"] = ("time", "side"), np.column_stack([days[:-1], days[1:]])
    (cube.assign_coords(prefecture=index) if index else cube).to_netcdf(tmp_path / "data.nc")
    assert_same(read_data(tmp_path / "data.nc"), CUBE)


def with_formulas(path, results):
    """The table, in which the deaths of some rows are formulas with these stored results."""
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes").write("A1", "Simulated")
        sheet = book.add_worksheet("Data")
        for number, row in enumerate([TABLE.columns, *TABLE.values.tolist()]):
            sheet.write_row(number, 0, row)
        for number, result in results.items():
            sheet.write_formula(number, 4, "=1+2", None, result)
    return path


def test_errors_in_a_workbook_mean_what_they_do_in_text(tmp_path):
    assert read_data(with_formulas(tmp_path / "a.xlsx", {50: "#N/A"})).deaths.isnull().sum() == 1
    with pytest.raises(InputError, match=r"row 51.*#REF!"):
        read_data(with_formulas(tmp_path / "a.xlsx", {50: "#REF!"}))


def test_errors_in_an_ods_workbook(tmp_path):
    pd.DataFrame([[1, 2, 3], [4, "here", 6]]).to_excel(tmp_path / "a.ods", index=False, header=False, engine="odf")
    with zipfile.ZipFile(tmp_path / "a.ods") as book:
        parts = {name: book.read(name) for name in book.namelist()}
    error = b'office:string-value="" xmlns:calcext="urn:calcext" calcext:value-type="error"'
    parts["content.xml"] = parts["content.xml"].replace(b'office:string-value="here"', error).replace(b"here", b"#REF!")
    assert first_grid(tmp_path / "a.ods", zipped(parts)).head[1] == ["4", "#REF!", "6"]


def test_zeros_that_stand_for_results_to_come(tmp_path):
    with pytest.raises(InputError, match="'deaths' holds formulas"):
        read_data(with_formulas(tmp_path / "a.xlsx", dict.fromkeys(range(1, len(TABLE) + 1), 0)))
    with pytest.warns(DataWarning, match="never calculated and read as 0, in row 11"):
        read_data(with_formulas(tmp_path / "a.xlsx", {10: 0}))
    assert not cautions_of(read_data(with_formulas(tmp_path / "a.xlsx", {10: 0, 11: 3})))


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_a_stray_cell_stops_only_its_own_sheet(tmp_path):
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        TABLE.to_excel(book, sheet_name="Data", index=False)
        scratch = book.book.create_sheet("Scratch")
        scratch["A1"] = scratch["XFD1048576"] = 1
    with pytest.raises(InputError, match=r"sheet 'Scratch'.*stray"):
        read_data(path)
    assert_same(read_data(path, sheet="Data"), CUBE)


@pytest.mark.parametrize("options", [{}, {"encoding": "cp1252"}])
def test_r_text_with_no_mark_is_in_the_files_native_encoding(tmp_path, options):
    cube = panel(["Skåne", "Örebro"])
    table = labelled(cube).astype({"region": object, "sex": object, "age": object})
    rdata.write_rds(tmp_path / "data.rds", table, encoding="cp1252", compression=None)
    marked, native = (flags.to_bytes(4) for flags in (0x4009, 0x9))  # of a string: Latin-1, or with no mark
    content = (tmp_path / "data.rds").read_bytes()
    assert marked in content
    (tmp_path / "data.rds").write_bytes(content.replace(marked, native))
    assert_same(read_data(tmp_path / "data.rds", **options), cube)
