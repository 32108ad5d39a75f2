"""Small simulated panels, and the files that users would keep them in."""

import json

import numpy as np
import xarray as xr

import mortflow
from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.data.quality import quality_table

ABRIDGED = (0, 1, *range(5, 90, 5))
AWKWARD_NAMES = ["007", "<img src=x onerror=alert(1)></script>", "_A&B $5 | 50%$", "東京"]
HMD_TITLES = {"Mx": ("rate", "Death Rates"), "Deaths": ("deaths", "Deaths"), "Exposures": ("exposure", "Exposures")}


def panel(names=("North", "South"), years=(2000, 2002), ages=slice(0, 100), seed=1):
    cube = mortflow.simulate(prefectures=len(names), years=years, seed=seed)
    return cube.drop_vars("true_rate").sel(age=ages).assign_coords(prefecture=list(names))


def grouped(cube, firsts, end=None):
    """Counts summed into age groups."""
    ages = Ages(tuple(firsts), end)
    counts = {name: (DIMS, Ages.of(cube).total(cube[name].values, ages)) for name in ("deaths", "exposure")}
    summed = xr.Dataset(counts, {dim: cube[dim] for dim in DIMS[:3]} | ages.input_coords, cube.attrs)
    return summed.assign(rate=summed.deaths / summed.exposure.where(summed.exposure > 0))


def together(cube):
    """Counts summed over sex, as data of both sexes together are read."""
    summed = cube[["deaths", "exposure"]].sum("sex", keep_attrs=True).expand_dims(sex=["both"]).transpose(*DIMS)
    return summed.assign(rate=summed.deaths / summed.exposure.where(summed.exposure > 0))


def thinned(cube, people, seed=0):
    """A simulated cube whose regions have about so many people."""
    exposure = cube.exposure * xr.DataArray(people, dims="prefecture") / cube.exposure.sum(["sex", "age"])
    deaths = exposure.copy(data=np.random.default_rng(seed).poisson(exposure * cube.true_rate).astype(float))
    return cube.assign(exposure=exposure, deaths=deaths, rate=deaths / exposure)


def labelled(cube, measures=("deaths", "exposure")):
    """`tidy`, with the ages as people write them."""
    names = [label.replace("–", "-") for label in Ages.of(cube).labels]
    return tidy(cube.reset_coords(drop=True).assign_coords(age=names), measures)


def tidy(cube, measures=("deaths", "exposure")):
    return cube[list(measures)].to_dataframe().reset_index().rename(columns={"prefecture": "region"})


def hmd_text(cube, name, kind, version="ver.005_002"):
    measure, title = HMD_TITLES[kind]
    lines = [f"{name}, {title} (period 1x1)     Last modified:2026-01-01, {version} simulated", ""]
    lines.append("   Year      Age       Female       Male         Total")
    for year, by_age in zip(
        cube.year.values, cube[measure].sel(prefecture=name).values.transpose(1, 2, 0), strict=True
    ):
        for age, values in zip(cube.age.values, by_age, strict=True):
            cells = ["." if np.isnan(value) else f"{value:.9f}" for value in (*values, values.sum())]
            lines.append(f"   {year} {age:8}{'+' if age == cube.age.values[-1] else ' '}  " + "   ".join(cells))
    return "\r\n".join(lines) + "\r\n"


def log_panel(log_rate, first_year=1980):
    """A smoothed cube that holds exactly these log rates."""
    prefectures, sexes, years, ages = log_rate.shape
    coords = {
        "prefecture": [f"P{i}" for i in range(prefectures)],
        "sex": ["female", "male"][:sexes],
        "year": first_year + np.arange(years),
        "age": np.arange(ages),
    }
    return xr.Dataset({"log_rate": (DIMS, log_rate), "observed_rate": (DIMS, np.exp(log_rate))}, coords)


def assert_same(read, expected, measures=("deaths", "exposure", "rate"), rtol=1e-9):
    xr.testing.assert_allclose(read[list(measures)], expected[list(measures)], rtol=rtol, atol=1e-9)


def count_of(cube, words):
    """How many of something the cube's data-quality table counts."""
    table = quality_table(cube)
    return table[table.finding.str.contains(words, regex=False)]["count"].sum()


def squares(names):
    """A GeoJSON map with a square for each name."""
    features = [
        {
            "type": "Feature",
            "properties": {"code": i, "label": name},
            "geometry": {"type": "Polygon", "coordinates": [[[i, 0], [i + 1, 0], [i + 1, 1], [i, 1], [i, 0]]]},
        }
        for i, name in enumerate(names)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def islands(names):
    """A GeoJSON map: a mainland 10 small areas wide, and the last 8 names on two archipelagos ten widths away."""
    corners = [(-9 + i % 10 / 5, 37 + i // 10 / 5) for i in range(len(names) - 8)]
    corners += [(-31 + i / 2, 42 - i / 4) for i in range(5)] + [(-29 + i / 3, 28) for i in range(3)]
    drawn = json.loads(squares(names))
    for feature, (x, y) in zip(drawn["features"], corners, strict=True):
        feature["geometry"]["coordinates"] = [[[x, y], [x + 0.2, y], [x + 0.2, y + 0.2], [x, y + 0.2], [x, y]]]
    return json.dumps(drawn)
