"""One simulated table, and the ways in which offices rearrange it."""

from pathlib import Path

import pandas as pd
import pytest

from mortflow import InputError, life_table, read_data
from panels import ABRIDGED, grouped, labelled, panel
from random_layouts import choices_in

SINGLE = panel().round().assign(rate=lambda cube: cube.deaths / cube.exposure)
CUBE = grouped(SINGLE, ABRIDGED)
NORTH = CUBE.sel(prefecture=["North"])
KEYS = ["region", "sex", "year", "age"]
TABLE = labelled(CUBE).astype({"deaths": int, "exposure": int})
DEATHS, PEOPLE = TABLE.drop(columns="exposure"), TABLE.drop(columns="deaths")


def write_people():
    """The populations that go with the deaths, in the working folder."""
    PEOPLE.to_csv("people.csv", index=False)
    PEOPLE.query("region == 'North'").drop(columns="region").to_csv("North exposure.csv", index=False)


def write(name, *parts, **options):
    """A file of lines of text and of tables."""
    texts = [f"{part}\n" if isinstance(part, str) else part.to_csv(**{"index": False} | options) for part in parts]
    Path(name).write_text("".join(texts), encoding="utf-8")
    return name


def with_total(table, key, label):
    others = [name for name in table if name not in (key, "deaths", "exposure")]
    return pd.concat(
        [table.groupby(others, as_index=False, sort=False).sum(numeric_only=True).assign(**{key: label}), table]
    )[table.columns]


def across(table, key, measure="deaths"):
    keys = [key] if isinstance(key, str) else key
    down = [name for name in table if name not in (*keys, "deaths", "exposure")]
    return table.pivot_table(measure, down, keys, sort=False).astype(int)


def followed(choice, path, **settings):
    """The cube, once a user has taken the refusal's choice that holds some text."""
    with pytest.raises(InputError) as refusal:
        read_data(path, **settings)
    taken = next(own for own in choices_in(refusal.value) if choice in str(own))
    return read_data(**{"path": path} | settings | taken)


def in_parts(table, name, labels, measure="deaths"):
    share, first = table[measure] // len(labels), table[measure] % len(labels)
    return pd.concat(
        [table.assign(**{name: label, measure: share + first * (i == 0)}) for i, label in enumerate(labels)]
    )


def life_columns(year):
    rate = SINGLE.rate.sel(prefecture=["North"], year=[year]).fillna(0.5)
    table = life_table(rate)
    columns = {"mx": rate, "qx": table.death_probability, "lx": 1e5 * table.survivors}
    return labelled(rate.to_dataset().assign(**columns, dx=columns["lx"] * columns["qx"]), [*columns, "dx"])
