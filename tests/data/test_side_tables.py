"""Groups, neighbours, covariates, merges and standards, as people save them."""

import json
import zipfile
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapefile

from mortflow import DataWarning, InputError
from mortflow.data.auxiliary.neighbours import read_neighbours
from mortflow.data.auxiliary.region_tables import read_covariates, read_groups
from mortflow.data.auxiliary.standard import read_standard
from mortflow.data.side_tables import read_old_and_new

NAMES = ["Åre", "Berg", "Cray"]
TABLES = {
    "groups": (
        "region,area\nOslo,Area 2\nÅre,Area 1\nBerg,Area 1\nCray,Area 2\n",
        lambda path: read_groups(path, NAMES).to_dict("list"),
        {"area": ["Area 1", "Area 1", "Area 2"]},
    ),
    "groups under another heading": (
        "county,area\nOslo,West\nÅre,East\nBerg,East\nCray,West\n",
        lambda path: read_groups(path, NAMES).to_dict("list"),
        {"area": ["East", "East", "West"]},
    ),
    "neighbours": (
        "region,neighbour\nÅre,Berg\nBerg,Cray\n",
        lambda path: read_neighbours(path, NAMES).values.tolist(),
        [["Åre", "Berg"], ["Berg", "Cray"]],
    ),
    "covariates": (
        "county,poor\nOslo,9\nÅre,0.5\nBerg,1\nCray,2.25\n",
        lambda path: read_covariates(path, NAMES).to_dict("list"),
        {"poor": [0.5, 1, 2.25]},
    ),
    "merges": ("old,new\nÅre,New Berg\nCray,New Berg\n", read_old_and_new, [("Åre", "New Berg"), ("Cray", "New Berg")]),
    "standard": (
        "age,people\n0-14,20.5\n15-64,60\n65+,19.5\n",
        lambda path: read_standard(path).people,
        (20.5, 60, 19.5),
    ),
}
SAVED = {
    "plain": lambda text: text.encode(),
    "titles": lambda text: f"Table 3\nRegions, by kind\n\n{text}".encode(),
    "a title with no gap": lambda text: f"Our regions, 2020\n{text}".encode(),
    "footnotes": lambda text: f"{text}Source: the office, 2020\n\nProvisional\n* See above, and below, too\n".encode(),
    "trailing separators": lambda text: text.replace("\n", ",,\r\n").encode(),
    "semicolons": lambda text: ("Regions, all, 2020\n" + text.replace(",", ";").replace(".", ",")).encode("cp1252"),
    "tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "a stated separator": lambda text: ("sep=|\n" + text.replace(",", "|")).encode("utf-8-sig"),
}


@pytest.mark.filterwarnings("error::mortflow.DataWarning")
@pytest.mark.parametrize("form", [*SAVED, "workbook"])
@pytest.mark.parametrize("kind", TABLES)
def test_every_form_gives_the_same_table(tmp_path, kind, form):
    text, read, expected = TABLES[kind]
    path = tmp_path / "table.xlsx"
    if form in SAVED:
        path.write_bytes(SAVED[form](text))
    else:
        notes = pd.DataFrame([["Column", "Meaning"], ["region", "Its name"], ["old", "Its name before"]])
        cells = pd.DataFrame(line.split(",") for line in f"A title,\n,\n{text},\nA note,".splitlines())
        with pd.ExcelWriter(path) as book:
            notes.to_excel(book, sheet_name="Notes", index=False, header=False)
            cells.to_excel(book, sheet_name="Table", index=False, header=False, startcol=1)
    assert read(path) == expected


@pytest.mark.parametrize("text", [",area\n1,a\n2,b\n", ",region,area\n0,1,a\n1,2,b\n", "area,code\na,1\nb,2\n"])
def test_codes_are_told_from_row_numbers(tmp_path, text):
    (tmp_path / "groups.csv").write_text(text)
    assert read_groups(tmp_path / "groups.csv", ["1", "2"]).to_dict() == {"area": {"1": "a", "2": "b"}}


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("groups", "region,area\nÅre,East\nBerg,EAST\nCray,West\n", "both 'East' and 'EAST'"),
        ("groups", "Åre,East\nBerg,East\nCray,West\n", "no header"),
        ("standard", "0-14,20\n15-64,60\n65+,20\n", "no header"),
        ("standard", "age,people\n0-14,20\n15-64,60\n\nthe rest,20\n", "the rest"),
        ("covariates", "region,poor\nÅre,1\nBerg,0,5\nCray,1\n", "row 3 has more cells"),
        ("merges", "old,new\nÅre,Berg\nCray\n", "only one name in the row of Cray"),
        ("merges", "from,to\nÅre,Berg\n", "but has from, to"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, kind, text, message):
    (tmp_path / "table.csv").write_bytes(text.encode())
    with pytest.raises(InputError, match=message):
        TABLES[kind][1](tmp_path / "table.csv")


@pytest.mark.parametrize("thousand", ['"1,000"', "1 000"])
def test_a_standard_with_thousands(tmp_path, thousand):
    (tmp_path / "standard.csv").write_text(f"age,people\n0-64,{thousand}\n65+,500\n")
    assert read_standard(tmp_path / "standard.csv").people == (1000, 500)


def test_the_encoding_of_the_data_gives_way_to_unicode(tmp_path):
    path = tmp_path / "groups.csv"
    for encoding in ("utf-8", "cp1251"):
        path.write_bytes("region,area\nA,Сибирь\n".encode(encoding))
        assert read_groups(path, ["A"], encoding="cp1251").area.tolist() == ["Сибирь"]
    with pytest.warns(DataWarning, match="data.groups: .* windows-1251 for 'Сибирь'"):
        read_groups(path, ["A"])


ROW = ["Åre", "Berg", "Cray", "Dun", "Eke"]
TOUCHING = pd.DataFrame(np.eye(5, k=1) + np.eye(5, k=-1), ROW, ROW).astype(int)
STACKED = TOUCHING.stack().rename_axis(["region", "neighbour"]).rename("weight")
MATRICES = {
    "square": (TOUCHING, True),
    "with a corner, in another order": (TOUCHING.iloc[::-1].rename_axis("region"), True),
    "with no names of rows": (TOUCHING.reset_index(drop=True), False),
    "standardised by row": (TOUCHING.div(TOUCHING.sum(axis=1), axis=0), True),
    "true and false": (TOUCHING.astype(bool), True),
    "one triangle, with blanks": (TOUCHING.where(np.triu(TOUCHING) > 0), True),
    "stacked": (STACKED.reset_index(), False),
    "stacked under other names": (STACKED.rename_axis(["from", "to"]).rename("w") / 2, True),
    "numbered pairs": (STACKED[STACKED > 0].reset_index().drop(columns="weight").reset_index(), False),
    "pairs at no distance": (STACKED[STACKED > 0].rename("distance") * 0, True),
}


@pytest.mark.filterwarnings("ignore:.*That weight makes no neighbour")
@pytest.mark.parametrize("name", MATRICES)
def test_an_adjacency_matrix_gives_the_pairs_that_touch(tmp_path, name):
    table, has_index = MATRICES[name]
    table.to_csv(tmp_path / "matrix.csv", index=has_index)
    for source in (table, tmp_path / "matrix.csv"):
        assert read_neighbours(source, ROW).values.tolist() == [list(pair) for pair in pairwise(ROW)]


def test_a_matrix_of_distances_is_refused():
    distances = pd.DataFrame(abs(np.subtract.outer(range(5), range(5))), ROW, ROW)
    for table in (distances, distances.stack().rename_axis(["region", "neighbour"]).rename("km")):
        with pytest.raises(InputError, match="every region a neighbour of every other"):
            read_neighbours(table, ROW)


@pytest.mark.parametrize("form", ["a deleted record", "a language driver", "zipped as .json"])
def test_maps_as_their_formats_declare_them(tmp_path, form):
    names = ["青木", "赤川", "白山"] if form == "a language driver" else ROW[:3]
    rings = [[(x, 0), (x, 1), (x + 1, 1), (x + 1, 0), (x, 0)] for x in (7, 0, 1, 2)]
    path, dbf = tmp_path / "map.shp", tmp_path / "map.dbf"
    with shapefile.Writer(path, encoding="cp932" if form == "a language driver" else "utf-8") as file:
        file.field("NAME", "C", 10)
        for name, ring in zip(["Former", *names], rings, strict=True):
            file.poly([ring])
            file.record(name)
    (tmp_path / "map.cpg").unlink(missing_ok=True)
    table = bytearray(dbf.read_bytes())
    table[29] = 0x13
    table[int.from_bytes(table[8:10], "little")] = ord("*" if form == "a deleted record" else " ")
    dbf.write_bytes(table)
    if form == "zipped as .json":
        with shapefile.Reader(path) as file, zipfile.ZipFile(path := tmp_path / "map.zip", "w") as archive:
            archive.writestr("about.json", '{"source": "simulated"}')
            archive.writestr("map.json", json.dumps(file.__geo_interface__))
    assert read_neighbours(path, names).values.tolist() == [names[:2], names[1:]]
