"""A model that `forecast.models` leaves out is backtested, and gets no forecast."""

import pytest
import xarray as xr

from browser import opened, settle
from studies import TINY, Study

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("forecast_models")]
CHANGES = {
    "models": ["naive", "lee-carter"],
    "forecasters": ["ets"],
    "forecast": {"models": ["lee-carter"], "horizon": 1},
    "batch": {"origins": "all", "horizons": "all"},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("forecast_models"), TINY | CHANGES)
    study.run()
    return study


def test_only_the_listed_model_has_forecast_outputs(study):
    assert [path.name for path in (study.out / "forecast").iterdir() if path.is_dir()] == ["lee-carter"]
    assert set(study.table("forecast/life_expectancy.csv").model) == {"lee-carter"}
    assert set(study.table("metrics/point.csv").model) == {"naive", "lee-carter"}
    assert xr.load_dataset(study.out / "indicators/life_expectancy.nc").model == "lee-carter"
    assert xr.load_dataset(study.out / "cubes/excess_deaths.nc").model == "lee-carter"


def test_the_report_says_why_the_other_has_no_forecast(study):
    with opened(study.out / "report.html") as page:
        page.select_option("#model", label="naive")
        page.locator("#year").fill("2012")
        settle(page)
        assert "only backtested" in page.inner_text("#curve-note")
        assert "The forecast is by lee-carter" in page.inner_text("#life-note")
