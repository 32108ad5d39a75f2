"""Maps, meanings and cautions, apart from a run."""

import pytest

import mortflow
from mortflow.data.auxiliary.maps.outlines import read_outlines
from mortflow.life.period import table_attributes
from mortflow.presentation.meanings import excess_method
from panels import squares


def test_only_a_model_with_a_trend_is_said_to_allow_for_it():
    assert "and for the trend" in excess_method(("coherent", "builtin"))
    assert "not for any trend" in excess_method(("naive", "builtin"))


def test_a_runaway_forecast_is_marked_in_its_life_tables(smoothed):
    forecasts = mortflow.forecast_rates(smoothed, model="naive", horizon=1)
    with pytest.warns(mortflow.DataWarning):
        outlook = mortflow.prediction_intervals(forecasts.assign(forecast=10 * forecasts.forecast), smoothed)
    tables = mortflow.complete_life_table(smoothed, outlook), mortflow.cohort_life_table(smoothed, outlook)
    for attrs in (table_attributes(outlook.attrs), *(table.attrs for table in tables)):
        assert attrs["caution"] == outlook.attrs["caution"]


def test_a_map_is_matched_by_the_property_that_holds_the_names(tmp_path):
    (path := tmp_path / "map.json").write_text(squares(["GÄVLEBORGS LÄN", "Örebro", "Oslo"]))
    with pytest.warns(mortflow.DataWarning, match="'label', has no outline for Skane, and no data for Oslo"):
        outlines = read_outlines(path, ["Orebro", "Skane", "Gavleborg"])
    assert [bool(drawn) for drawn in outlines["paths"]] == [True, False, True] and outlines["paths"][2][:2] == "M0"
    with pytest.raises(mortflow.InputError, match="no property"):
        read_outlines(path, ["Lisboa"])
    path.write_text("[]")
    with pytest.raises(mortflow.InputError, match="not a GeoJSON"):
        read_outlines(path, ["Lisboa"])
