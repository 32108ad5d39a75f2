"""Groups, neighbours, covariates, merges and standards, as people save them."""

import pandas as pd
import pytest

from mortflow import DataWarning, InputError
from mortflow.data.auxiliary.region_tables import read_covariates, read_groups, read_neighbours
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
