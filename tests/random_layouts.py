"""One simulated cube, laid out at random as an office might, and a user who follows the advice of each refusal."""

import csv
import random
import re
import warnings
from itertools import pairwise, product

import pandas as pd
import xlsxwriter
import yaml

from mortflow import InputError, read_data
from panels import ABRIDGED, grouped, labelled, panel

KEYS = ["region", "sex", "year", "age"]
REGIONS = ["Eastby", "North Vale", "Sønderø"]
CUBE = grouped(panel(REGIONS, years=(2010, 2013)), ABRIDGED).round()
CUBE["rate"] = CUBE.deaths / CUBE.exposure

NAMES = {
    "region": ["region", "Municipality", "Area of residence", "Kommuner", "GEO", "Gebied"],
    "sex": ["sex", "Gender", "kön", "Gjinia"],
    "year": ["year", "TIME_PERIOD", "Vuosi", "Viti"],
    "age": ["age", "Age group", "Edad", "Mosha"],
    "measure": ["indicator", "Contents", "Statistic"],
    "cause": ["cause", "Marital status", "Shkaku"],
}
SEXES = [("female", "male"), ("Women", "Men"), ("F", "M"), ("Mujeres", "Hombres"), ("2 Kvinner", "1 Menn")]
MEASURES = [("Deaths", "Mid-year population"), ("Number of deaths", "Exposure"), ("Döda", "Medelfolkmängd")]
AGES = [
    ("0", "{a}-{b}", "85+"),
    ("under 1 year", "{a} to {b} years", "85 years and over"),
    ("Y_LT1", "Y{a}-{b}", "Y_GE85"),
    ("unter 1 Jahr", "{a} bis unter {c} Jahre", "85 Jahre und mehr"),
    ("0", "{a}", "85"),
    ("01_Menor de 1 año", "{n:02}_{a} a {b}", "19_85 y más"),
]
TOTALS = ["Total", "Insgesamt", "All", "totalt"]
TITLES = [["Table 4.1"], ["Simulated counts, by area, sex and age"], ["Unit:", "number"], []]
FOOTNOTES = [["Source: a simulation, 2024"], ["1) Provisional"], ["Latest update:"], ["20240301 09:30"], []]


def long_table(rng, in_parts=True):
    """The cube with a column for each dimension, in some wording, and with some totals."""
    table = labelled(CUBE).melt(KEYS, var_name="measure").astype({"year": str})
    infants, span, last = rng.choice(AGES)
    spans = [span.format(a=a, b=c - 1, c=c, n=n) for n, (a, c) in enumerate(pairwise(ABRIDGED[1:]), 2)]
    words = {"age": [infants, *spans, last], "sex": rng.choice(SEXES), "measure": rng.choice(MEASURES)}
    for key, labels in words.items():
        table[key] = table[key].map(dict(zip(table[key].unique(), labels, strict=True)))
    dimensions = [*KEYS, "measure"]
    if rng.random() < 0.25 and in_parts:
        small = table.value // 3
        parts = [table.assign(cause="Alpha", value=small), table.assign(cause="Beta", value=table.value - small)]
        table, dimensions = pd.concat(parts), [*dimensions, "cause"]
    for key in ("region", "sex", "age", "cause"):
        if key in table and rng.random() < 0.35:
            others = [name for name in dimensions if name != key]
            sums = table.groupby(others, as_index=False, sort=False).value.sum().assign(**{key: rng.choice(TOTALS)})
            table = pd.concat(rng.choice([[table, sums], [sums, table]]))
    return table, dimensions


def _only_changes(rows, count):
    """Blank the first labels of each row that repeat those of the row above."""
    above = [None] * count
    for row in rows:
        same = next((i for i in range(count) if row[i] != above[i]), count)
        above = row[:count]
        yield [""] * same + row[same:]


def block(table, down, across, style):
    """A header and its rows."""
    values = dict(zip(zip(*(table[key] for key in down + across), strict=True), table.value, strict=True))
    columns = list(product(*(table[key].unique() for key in across)))
    names = [style["names"][key] for key in down]
    rows = []
    for labels in product(*(table[key].unique() for key in down)):
        rows.append([*labels, *(int(values[labels + column]) for column in columns)])
    if style["sparse"] and across:
        rows = list(_only_changes(rows, len(down) - 1))
    if style["coded"] in down and not style["sparse"]:
        at, key = down.index(style["coded"]), style["coded"]
        codes = {label: f"C{chr(65 + i)}Q" for i, label in enumerate(style["labels"][key])}
        rows = [[*row[: at + 1], codes[row[at]], *row[at + 1 :]] for row in rows]
        names.insert(at + 1, f"{names[at]} code")
    if not across:
        return [[*names, style["value"]], *rows]
    if style["joined"] and len(across) == 2 and set(across) <= {"measure", "sex", "year"}:
        headings = [[" ".join(column) for column in columns]]
    else:
        spanned = _only_changes(map(list, columns), len(across) - 1) if style["merged"] else columns
        headings = list(zip(*spanned, strict=True))
    corner = [[""] * len(names) for _ in headings]
    if not style["nameless"]:
        corner[-1] = names
    return [[*left, *row] for left, row in zip(corner, headings, strict=True)] + rows


def sheet(table, places, style, title):
    """Titles, one block or several, and notes."""
    rows = [[title], *style["titles"], *[[]] * style["gap"]]
    if not places["blocks"]:
        rows += block(table, places["down"], places["across"], style)
    for i, (label, own) in enumerate(table.groupby(places["blocks"][0], sort=False) if places["blocks"] else ()):
        lines = block(own, places["down"], places["across"], style)
        depth = len(lines) - len(own.groupby(places["down"]))
        if style["recurs"]:
            rows += [*[[]] * bool(i), [label], *lines]
        else:
            rows += [*lines[: depth * (not i)], [label], *lines[depth:]]
    return [*rows, [], *style["footnotes"]]


def _write(path, sheets, style):
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path) as book:
            for name, rows in sheets.items():
                page = book.add_worksheet(name)
                for i, row in enumerate(rows):
                    page.write_row(i, 0, [int(c) if style["numbers"] and str(c).isdigit() else c for c in row])
        return
    (rows,) = sheets.values()
    width = max(map(len, rows)) * style["padded"]
    with path.open("w", newline="", encoding=style["encoding"]) as file:
        writer = csv.writer(file, delimiter=style["separator"], quoting=style["quoting"])
        writer.writerows(row + [""] * (width - len(row)) for row in rows)


def _damaged(sheets, rng):
    """The sheets, with one label mistyped, blanked, or replaced by another or by a word for a total."""
    rows = rng.choice(list(sheets.values()))
    cells = [(row, i) for row in rows if len(row) > 2 for i, cell in enumerate(row) if isinstance(cell, str) and cell]
    if cells:
        (row, i), (other, j) = rng.choice(cells), rng.choice(cells)
        text, at = row[i], rng.randrange(len(row[i]))
        mistyped = [text[:at] + text[at + 1 :], text[:at] + rng.choice("x7 .") + text[at:], f"{text} (p)", text.upper()]
        row[i] = rng.choice([*mistyped, "", "Total", "unknown", other[j]])
    return sheets


def lay_out(seed, folder, is_damaged=False, in_parts=True):
    """Write the files, and return their paths."""
    rng = random.Random(seed)
    table, dimensions = long_table(rng, in_parts)
    rng.shuffle(dimensions)
    places = {"down": [], "across": [], "blocks": [], "sheets": [], "files": []}
    for key in dimensions:
        allowed = ["down"] * 5 + ["across"] * 3 * (len(places["across"]) < 3)
        allowed += [place for place in ("blocks", "sheets") if not places[place] and key != "age"]
        allowed += ["files"] * 6 * (key == "measure")
        places[rng.choice(allowed if places["down"] or key != dimensions[-1] else ["down"])].append(key)
    style = {
        name: rng.random() < 0.4 for name in ("sparse", "merged", "joined", "nameless", "recurs", "numbers", "padded")
    }
    style |= {
        "names": {key: rng.choice(names) for key, names in NAMES.items()},
        "labels": {key: table[key].unique() for key in dimensions},
        "coded": rng.choice([None, *KEYS]),
        "value": rng.choice(["value", "OBS_VALUE", "Total", "Numri"]),
        "titles": rng.sample(TITLES, rng.randrange(3)),
        "footnotes": rng.sample(FOOTNOTES, rng.randrange(4)),
        "gap": rng.randrange(2),
        "separator": rng.choice(",;\t|"),
        "encoding": rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC]),
    }
    suffix, paths = ".xlsx" if places["sheets"] or rng.random() < 0.05 else ".csv", []
    for label, own in table.groupby("measure", sort=False) if places["files"] else [("Mortality", table)]:
        parts = own.groupby(places["sheets"][0], sort=False) if places["sheets"] else [("Sheet1", own)]
        paths.append(folder / f"table{len(paths) + 1}{suffix}")
        sheets = {name: sheet(rows, places, style, label) for name, rows in parts}
        _write(paths[-1], _damaged(sheets, rng) if is_damaged and (len(paths) == 1 or seed % 2) else sheets, style)
    return paths


def assert_plain_words(message):
    """No Python repr, and no advice to take a row of headings for a sex, a year or an age."""
    python = r"\b(None|nan|AgeLabel|Fault|When|Skip|Subtotal|PosixPath|dtype)\b|np\.\w+\(|\\x[0-9a-f]{2}|\['|\('\w+',"
    assert not re.search(rf"{python}|columns: \{{(sex|year|age): row", message), message


def choices_in(error):
    """The settings that a refusal offers."""
    lines = str(error).partition("\n\n  data:\n")[2]
    return [yaml.safe_load(f"data:\n{choice}")["data"] for choice in lines.split("\n  # or\n") if lines]


def cubes_by_advice(settings, depth=4):
    """Each cube that some line of advice leads to, starting with that of the settings as they are."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield read_data(**settings)
    except InputError as error:
        for choice in choices_in(error)[::-1] if depth else ():
            yield from cubes_by_advice(settings | choice, depth - 1)
