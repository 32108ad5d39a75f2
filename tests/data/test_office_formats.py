"""PC-Axis, JSON-stat, and the HTML and XML that offices call workbooks."""

import json

import numpy as np
import pandas as pd
import pytest

from mortflow import InputError, read_data
from mortflow.data.formats import pc_axis, read_grids
from mortflow.data.paths import SourceFile
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings
from panels import assert_same, labelled, panel

PX = """CHARSET="ANSI";
LANGUAGE="en";
CONTENTS="Deaths";
TITLE="Deaths by region and year";
UNITS="number";
STUB="region";
HEADING="year";
VALUES("region")="Åre","Berg";
VALUES("year")="2011","2012";
"""
DATASET = {
    "version": "2.0",
    "class": "dataset",
    "label": "Deaths",
    "id": ["geo", "time"],
    "size": [2, 2],
    "role": {"geo": ["geo"], "time": ["time"]},
    "dimension": {
        "geo": {"label": "region", "category": {"index": {"B": 1, "A": 0}, "label": {"B": "Berg", "A": "Åre"}}},
        "time": {"label": "year", "category": {"index": ["2011", "2012"]}},
    },
    "value": [1, 2.5, None, 4],
}


@pytest.fixture
def grids(tmp_path):
    def read(content, encoding="utf-8", **settings):
        path = tmp_path / "table.txt"
        path.write_bytes((content if isinstance(content, str) else json.dumps(content)).encode(encoding))
        return read_grids(SourceFile(path, path), DataSettings(path=str(path), **settings), Quality())

    return read


def column(grid, name="value"):
    return [row[grid.head[0].index(name)] for row in grid.head[1:]]


@pytest.mark.parametrize("data", ["1 2 \n3 4 \n;", "1,2,3,4;", "1;2;\r\n3\t4\r\n;\r\n\x1a", "1 2 3 4"])
@pytest.mark.parametrize("block", [3, 1000])
def test_px_cells_under_any_separator(grids, monkeypatch, data, block):
    monkeypatch.setattr(pc_axis, "BLOCK", block)
    (grid,) = grids(PX + "DATA=\n" + data)
    assert grid.head[:3] == [["region", "year", "value"], ["Åre", "2011", "1"], ["Åre", "2012", "2"]]
    assert column(grid) == ["1", "2", "3", "4"]
    assert grid.notes == ["Deaths", "Deaths by region and year", "number"]


def test_px_symbols(grids):
    assert column(grids(PX + 'DATA="." "......" "-" 1.250;')[0]) == ["", "", "0", "1.25"]
    assert column(grids(PX + 'DATA="" ".." "x" 1;')[0]) == ["", "", "x", "1"]


@pytest.mark.parametrize(
    ("first", "encoding", "name"),
    [
        ('CHARSET="ANSI";', "cp1252", "Åre"),
        ('CODEPAGE="windows-1257";', "cp1257", "Panevėžys"),
        ('CODEPAGE="iso-8859-15";', "iso-8859-15", "Šaki"),
        ('CODEPAGE="iso-8859-1";', "cp1252", "Åre–Berg"),
        ('CODEPAGE="iso-8859-1";', "utf-8", "Åre"),
        ('CODEPAGE="utf-8";', "utf-8-sig", "Åre"),
        ('CODEPAGE="utf-16";', "utf-16", "Åre"),
        ('AXIS-VERSION="2000";', "cp850", "Skåne"),
        ('AXIS-VERSION="2000";', "cp1252", "Skåne"),
    ],
)
def test_px_encodings(grids, first, encoding, name):
    text = PX.replace('CHARSET="ANSI";', first).replace("Åre", name) + "DATA=1 2 3 4;"
    assert column(grids(text, encoding)[0], "region")[0] == name


def test_px_languages_codes_and_awkward_strings(grids):
    more = """STUB[sv]="län";
VALUES[sv]("län")="Ett","Två";
CODES("region")="01",
"02";
MAP("region")="counties";
TIMEVAL("year")=TLIST(A1,"2011"-"2012");
NOTE="The "de jure" count; N=all; on 31 Dec"
"ember.#A 5" disk";
NOTE("region")="Borders of 1 January";
DATA=1 2 3 4;"""
    text = PX.replace('VALUES("year")="2011","2012";\n', "").replace('"Berg"', '"Berg; (a=b), "\n"East"') + more
    (grid,) = grids(text)
    assert grid.head[0] == ["region", "region code", "year", "value"]
    assert grid.head[-1] == ["Berg; (a=b), East", "02", "2012", "4"]
    assert grid.roles == {"region": "prefecture", "year": "year"}
    assert grid.notes[3:] == ['The "de jure" count; N=all; on 31 December. A 5" disk']


def test_px_contents_have_their_own_units_and_dates(grids):
    text = PX.replace("region", "what").replace('"Åre","Berg"', '"Deaths","People"') + 'CONTVARIABLE="what";\n'
    more = 'UNITS("Deaths")="number";UNITS("People")="thousands";REFPERIOD("People")="1 January";DATA=1 2 3 4;'
    (grid,) = grids(text + more)
    assert grid.head[0] == ["what", "year", "unit", "reference period", "value"]
    assert grid.head[2:4] == [["Deaths", "2012", "number", "", "2"], ["People", "2011", "thousands", "1 January", "3"]]
    assert "number" not in grid.notes
    assert grids(text + 'STOCKFA("Deaths")="A";STOCKFA("People")="A";DATA=1 2 3 4;')[0].notes[2:] == [
        "number",
        "average",
    ]


@pytest.mark.parametrize(("kind", "key"), [("VALUES", "Berg"), ("CODES", "2")])
def test_px_rows_that_keys_leave_out_are_zero(grids, kind, key):
    (grid,) = grids(PX + f'CODES("region")="1","2";\nKEYS("region")={kind};\nDATA=\n"{key}",3 ".."\n;')
    assert column(grid) == ["0", "0", "3", ""]


@pytest.mark.parametrize(
    ("end", "message"),
    [
        ("DATA=1 2 3;", r"3 cells, but its dimensions \(2 region × 2 year\) need 4"),
        ("DATA=1,5 2 3 4;", "5 cells"),
        ('NOTE="cut', "line 10"),
        ('CODES("region")="1";DATA=1 2 3 4;', "2 VALUES but 1 CODES"),
        ('KEYS("region")=VALUES;DATA="Oslo",1 2;', "'Oslo' is no key"),
        ('KEYS("region")=VALUES;DATA="Berg",1;', "1 keys and 2 cells"),
        ('KEYS("region")=VALUES;DATA="Berg",1 2 "Berg",1 2;', "the same keys"),
    ],
)
def test_px_faults_are_named(grids, end, message):
    with pytest.raises(InputError, match=message):
        grids(PX + end)


@pytest.mark.parametrize("side", [400, 1000])
def test_a_small_sparse_file_may_not_declare_a_huge_table(grids, side):
    codes = [str(i) for i in range(side)]
    values = "".join(f'VALUES("{name}")={json.dumps(codes)[1:-1]};\n' for name in "abc")
    dimensions = {name: {"category": {"index": codes}} for name in "abc"}
    px = f'STUB="a";\nHEADING="b","c";\n{values}KEYS("a")=VALUES;\nDATA=;'
    for content in (px, {"id": [*"abc"], "size": [side] * 3, "dimension": dimensions, "value": {}}):
        with pytest.raises(InputError, match="limit"):
            grids(content)


def version_one(dataset):
    layout = {key: dataset[key] for key in ("id", "size", "role")}
    return {"label": dataset["label"], "dimension": dataset["dimension"] | layout, "value": dataset["value"]}


@pytest.mark.parametrize(
    "document",
    [
        DATASET,
        DATASET | {"value": {"3": 4, "0": 1, "1": 2.5}},
        DATASET | {"value": ["1", 2.5, "..", 4], "status": "e"},
        {"dataset": version_one(DATASET)},
        {"version": "2.0", "class": "collection", "link": {"item": [DATASET]}},
    ],
    ids=["dataset", "sparse", "text", "bundle", "collection"],
)
def test_json_stat_in_each_form(grids, document):
    (grid,) = grids(document)
    assert grid.head[0] == ["region", "region code", "year", "value"]
    assert grid.head[2:4] == [["Åre", "A", "2012", "2.5"], ["Berg", "B", "2011", ""]]
    assert (grid.roles, grid.notes, grid.sheet) == ({"region": "prefecture", "year": "year"}, ["Deaths"], None)


@pytest.mark.parametrize(
    ("status", "cell"),
    [
        ({"2": "c", "0": "c"}, "confidential"),
        ({"2": "|C"}, "confidential"),
        (["c"], "confidential"),
        ("c", "confidential"),
        ([None, "p", "-", None], "0"),
        ({"2": ":"}, ""),
    ],
)
def test_json_stat_statuses(grids, status, cell):
    assert column(grids(DATASET | {"status": status})[0]) == ["1", "2.5", cell, "4"]


def test_json_stat_units_dates_and_notes(grids):
    category = {"label": {"P": "Population"}, "unit": {"P": {"base": "persons", "multiplier": 3}}, "note": {"P": ["a"]}}
    metric = {"category": category, "extension": {"refperiod": {"P": "1 January"}}}
    more = {"id": ["what", "geo", "time"], "size": [1, 2, 2], "dimension": DATASET["dimension"] | {"what": metric}}
    (grid,) = grids(DATASET | more | {"note": ["b"]})
    assert grid.notes == ["Deaths", "persons", "1 January", "a", "b"]
    assert grid.head[1][:2] == ["Population", "P"] and column(grid, "unit multiplier")[0].startswith("3 ")


def test_the_datasets_of_a_bundle_are_sheets(grids):
    bundle = {"deaths": version_one(DATASET), "people": version_one(DATASET)}
    assert [grid.sheet for grid in grids(bundle)] == ["deaths", "people"]
    assert [grid.sheet for grid in grids(bundle, sheet="people")] == ["people"]


def test_pxwebs_own_json(grids):
    columns = [{"text": "year", "type": "t"}, {"text": "Deaths", "type": "c"}, {"text": "People", "type": "c"}]
    data = [{"key": ["2011"], "values": ["1", "20"]}, {"key": ["2012"], "values": ["..", "40"]}]
    (grid,) = grids({"columns": columns, "data": data}, "utf-8-sig")
    assert grid.head[2:4] == [["2011", "People", "20"], ["2012", "Deaths", ""]] and grid.roles == {"year": "year"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DATASET | {"value": [1, 2]}, "2 cells, but"),
        (DATASET | {"value": {"4": 1}}, "a cell numbered 4"),
        (DATASET | {"size": [1, 4]}, "size 1, but lists 2"),
        (DATASET | {"status": ["a", "b"]}, "2 statuses"),
        (DATASET | {"size": ["x", None]}, "not a readable JSON-stat"),
        ({"type": "FeatureCollection", "features": []}, "is a map"),
        ({"class": "collection", "link": {"item": [{"href": "elsewhere"}]}}, "only lists"),
        ({"error": [{"label": "too large"}]}, "too large"),
        ([{"year": 2011}], "no JSON-stat dataset"),
        ('{"value": [1,\n', "line 2"),
        ("<!DOCTYPE html><html><body><p>Log in</p></body></html>", "login or error page"),
        ('<?xml version="1.0"?><DataSet><Obs value="1"/></DataSet>', "XML with no table"),
    ],
)
def test_what_holds_no_table_is_named(grids, content, message):
    with pytest.raises(InputError, match=message):
        grids(content)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_cells_lie_where_other_readers_put_them(grids, tmp_path):
    pyaxis, pyjstat = (pytest.importorskip(f"{name}.{name}") for name in ("pyaxis", "pyjstat"))
    labels = {name: [f"{name}{i}" for i in range(size)] for name, size in zip("pqrs", (3, 2, 4, 5), strict=True)}
    table = pd.MultiIndex.from_product(labels.values(), names=labels).to_frame(index=False)
    table["value"] = np.random.default_rng(0).permutation(len(table))
    for version in ("1.3", "2.0"):
        assert grids(pyjstat.to_json_stat(table, version=version))[0].head[1:] == table.astype(str).values.tolist()
    values = "".join(f'VALUES("{name}")={json.dumps(own, separators=",:")[1:-1]};\n' for name, own in labels.items())
    cells = " ".join(map(str, table.value))
    (grid,) = grids(f'LANGUAGE="en";\nSTUB="r","p";\nHEADING="s","q";\n{values}DATA=\n{cells};')
    assert grid.head[1:] == pyaxis.parse(str(tmp_path / "table.txt"), encoding="utf-8")["DATA"].values.tolist()


def as_px(table):
    keys = table.columns[:4]
    lines = [f'VALUES("{key}")={json.dumps(table[key].astype(str).unique().tolist())[1:-1]};' for key in keys]
    cells = " ".join(map(str, table[["deaths", "exposure"]].to_numpy().ravel()))
    about = f'STUB={json.dumps(keys.tolist())[1:-1]};\nHEADING="measure";\nVALUES("measure")="deaths","exposure";'
    return "\n".join([about, *lines, f"DATA={cells};"])


def as_excel_xml(table):
    def cell(value):
        return f'<Cell><Data ss:Type="{"String" if isinstance(value, str) else "Number"}">{value}</Data></Cell>'

    rows = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in [table.columns, *table.values.tolist()])
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    sheet = f'<Worksheet ss:Name="Data"><Table>{rows}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">{sheet}</Workbook>'


@pytest.mark.parametrize("write", [as_px, as_excel_xml, lambda table: table.to_html(index=False, float_format=str)])
def test_a_whole_study(tmp_path, write):
    cube = panel()
    (tmp_path / "data.xls").write_text(write(labelled(cube)))
    assert_same(read_data(tmp_path / "data.xls"), cube)


def test_a_web_page_is_laid_out_as_in_a_spreadsheet(grids):
    page = """<html><head><meta charset="windows-1250"><title>x</title></head><h1>Deaths in <b>Łódź</b></h1><table>
    <tr><th rowspan=2>Age<th colspan="2">2011<th>2012<tr><th>F<th>M<th>F
    <tr><td>0<br>years</td> <td>5<sup>1</sup></td><td>&nbsp;</td><td>1&nbsp;200</td></tr></table><p>A note"""
    assert grids(page, "cp1250")[0].head == [
        ["Deaths in Łódź", "", "", ""],
        ["Age", "2011", "", "2012"],
        ["", "F", "M", "F"],
        ["0 years", "5", "", "1 200"],
        ["A note", "", "", ""],
    ]


def test_a_px_note_may_go_on_in_further_strings(grids):
    (grid,) = grids(PX + 'NOTE="Residents.";\n"Late ones too.";\nDATA=1 2 3 4;')
    assert "Residents. Late ones too." in grid.notes and len(grid.head) == 5


@pytest.mark.parametrize("power", [2, 3, 6])
def test_a_json_stat_multiplier_is_applied_unless_a_scale_is_stated(tmp_path, power):
    cube = panel().round()
    counts = cube.assign(exposure=cube.exposure / 10**power)[["deaths", "exposure"]].to_dataarray("what")
    labels = {dim: list(map(str, counts[dim].values)) for dim in counts.dims}
    about = {dim: {"category": {"index": texts}} for dim, texts in labels.items()}
    about["what"]["category"]["unit"] = {"exposure": {"label": "persons", "multiplier": power}}
    dataset = {"id": [*labels], "size": counts.shape, "dimension": about, "value": counts.values.ravel().tolist()}
    (tmp_path / "table.json").write_text(json.dumps(dataset))
    np.testing.assert_allclose(read_data(tmp_path / "table.json").exposure, cube.exposure)
    stated = read_data(tmp_path / "table.json", scale={"exposure": 2 * 10**power})
    np.testing.assert_allclose(stated.exposure, 2 * cube.exposure)
