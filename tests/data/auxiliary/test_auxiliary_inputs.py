"""Neighbours, covariates and maps."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapefile
import topojson
import yaml

import mortflow
from mortflow.config import load_study
from mortflow.data.auxiliary.maps.outlines import read_outlines
from mortflow.data.auxiliary.neighbours import read_neighbours
from mortflow.data.auxiliary.region_tables import read_covariates
from mortflow.runtime.starter import config_text

NAMES = ["Åre", "Berg", "Cray"]


def box(x, y=0, width=1, height=1):
    ring = [[x, y], [x, y + height], [x + width, y + height], [x + width, y], [x, y]]
    return {"type": "Polygon", "coordinates": [ring]}


def collection(shapes, **properties):
    about = pd.DataFrame(properties).to_dict("records")
    features = [{"type": "Feature", "properties": p, "geometry": s} for p, s in zip(about, shapes, strict=True)]
    return {"type": "FeatureCollection", "features": features}


def saved(folder, document):
    (folder / "map.json").write_text(json.dumps(document))
    return folder / "map.json"


def zipped_shapefile(folder, shapes, names, encoding="utf-8", system=None):
    with shapefile.Writer(folder / "areas", encoding=encoding) as writer:
        writer.field("name", "C")
        for shape, name in zip(shapes, names, strict=True):
            writer.shape(shape)
            writer.record(name)
    if system:
        (folder / "areas.prj").write_text(system)
    with zipfile.ZipFile(folder / "map.zip", "w") as archive:
        for file in folder.glob("areas.*"):
            archive.write(file, f"export/{file.name}")
    return folder / "map.zip"


def test_a_table_gives_each_pair_once_in_the_spelling_of_the_study():
    table = pd.DataFrame({"Region": ["ARE", "berg", "berg", "Oslo"], "Neighbor": ["berg", "ARE", "berg", "Cray"]})
    with pytest.warns(mortflow.DataWarning) as said:
        pairs = read_neighbours(table, NAMES)
    assert pairs.to_dict("list") == {"region": ["Åre"], "neighbour": ["Berg"]}
    assert "names Oslo" in str(said[0].message) and "no neighbour for Cray" in str(said[1].message)


def test_borders_need_not_share_vertices(tmp_path):
    shapes = [box(0), box(1.003, 0.3), box(1.99, 0.6), box(3.2)]  # a sliver, an overlap and a strait
    with pytest.warns(mortflow.DataWarning) as said:
        pairs = read_neighbours(saved(tmp_path, collection(shapes, name=[*NAMES, "Isle"])), [*NAMES, "Isle", "Lost"])
    assert pairs.values.tolist() == [["Åre", "Berg"], ["Berg", "Cray"]]
    assert "no outline for Lost" in str(said[0].message) and "no neighbour for Isle" in str(said[1].message)


@pytest.mark.parametrize("kind", ["topojson", "quantised", "utf-8", "cp1252"])
def test_every_format_gives_the_same_map(tmp_path, kind):
    shapes = [box(5e5 + 1e4 * i, 6e6, 1e4, 1e4) for i in range(3)]
    if kind in ("topojson", "quantised"):
        topology = topojson.Topology(collection(shapes, name=NAMES), prequantize=kind == "quantised" and 3001)
        path = saved(tmp_path, json.loads(topology.to_json()))
    else:
        path = zipped_shapefile(tmp_path, shapes, NAMES, kind)
    assert read_neighbours(path, NAMES).values.tolist() == [["Åre", "Berg"], ["Berg", "Cray"]]
    outlines = read_outlines(path, NAMES)
    assert all(outlines["paths"]) and outlines["size"][0] / outlines["size"][1] == pytest.approx(3, rel=0.01)


def test_small_projected_coordinates_are_not_taken_for_degrees(tmp_path):
    path = zipped_shapefile(tmp_path, [box(10, 60)], ["Berg"], system='PROJCS["grid in km",GEOGCS["x"]]')
    width, height = read_outlines(path, ["Berg"])["size"]
    assert width == height


@pytest.mark.parametrize("key", ["OBJECTID", "id", "number"])
def test_a_row_number_is_used_only_on_request(tmp_path, key):
    path, regions = saved(tmp_path, collection([box(0), box(1), box(2)], **{key: [1, 2, 3]})), ["1", "2", "3"]
    with pytest.raises(mortflow.InputError, match=f"{key} seems to number the rows"):
        read_outlines(path, regions)
    assert all(read_outlines(path, regions, key)["paths"])


def test_two_properties_that_fit_differently_need_a_key(tmp_path):
    path = saved(tmp_path, collection([box(0), box(1), box(2)], name=NAMES, seat=["Berg", "Åre", "Cray"]))
    with pytest.raises(mortflow.InputError, match=r"name, seat .* report\.map_key"):
        read_neighbours(path, NAMES)
    assert read_neighbours(path, NAMES, "seat").values.tolist() == [["Åre", "Berg"], ["Åre", "Cray"]]
    with pytest.raises(mortflow.InputError, match="Choose from: name"):
        read_outlines(path, NAMES, "code")


def test_namesakes_are_named(tmp_path):
    path = saved(tmp_path, collection([box(0), box(1), box(50)], name=["Berg", "Cray", "Berg"]))
    with pytest.warns(mortflow.DataWarning, match=r"several features for Berg \(2\)"):
        read_outlines(path, ["Berg", "Cray"])


def test_covariates_are_aligned_and_may_be_missing(tmp_path):
    (path := tmp_path / "areas.csv").write_text("region;poor;dense\n1002;0,5;\n1001;0,25;7\n9;1;1\n")
    with pytest.warns(mortflow.DataWarning, match="no poor for 01003; no dense for 01002, 01003"):
        table = read_covariates(path, regions := ["01001", "01002", "01003"])
    expected = pd.DataFrame({"poor": [0.25, 0.5, np.nan], "dense": [7, np.nan, np.nan]}, regions)
    pd.testing.assert_frame_equal(table, expected)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"region": NAMES, "kind": ["town", "farm", "town"]}, "kind of Åre: 'town' is text"),
        ({"region": ["Berg", "Berg"], "x": [1, 2]}, "several rows for Berg"),
        ({"region": ["Oslo"], "x": [1]}, "none of the regions"),
        ({"region": NAMES}, "for each covariate"),
    ],
)
def test_covariates_that_cannot_be_used_are_refused(columns, message):
    with pytest.raises(mortflow.InputError, match=message):
        read_covariates(pd.DataFrame(columns), NAMES)


@pytest.mark.parametrize(("given", "used"), [(None, "map.zip"), (Path("pairs.csv"), "pairs.csv")])
def test_the_map_of_the_command_gives_the_neighbours_by_default(given, used):
    text = config_text([Path("counts.csv")], "study", 30, Path("map.zip"), given, Path("areas.csv"))
    data = load_study(yaml.safe_load(text)).data
    assert (data.neighbours, data.covariates) == (used, "areas.csv")
