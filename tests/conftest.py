import os
from pathlib import Path

# Before NumPy loads: the tests already run one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from xarray.backends.file_manager import FILE_CACHE

import mortflow
from office_tables import write_people
from panels import AWKWARD_NAMES, panel, tidy
from studies import Study

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_cubes():
    """NetCDF can crash on opening a file of which an earlier test has left one of two handles open."""
    yield
    while FILE_CACHE:
        FILE_CACHE.popitem()[1].close()


@pytest.fixture(scope="session")
def reference():
    """The folder of real data and of values from independent implementations, which may not be redistributed."""
    if not os.getenv("MORTFLOW_REFERENCE_DIR"):
        pytest.skip("needs the reference data: set MORTFLOW_REFERENCE_DIR")
    return Path(os.environ["MORTFLOW_REFERENCE_DIR"]).absolute()


@pytest.fixture(scope="session")
def simulated():
    return mortflow.simulate(prefectures=6, years=(1985, 2020), seed=3)


@pytest.fixture(scope="session")
def smoothed(simulated):
    return mortflow.smooth(simulated)


@pytest.fixture(scope="session")
def japan(reference):
    with pytest.warns(mortflow.DataWarning, match="60 zero"):
        return mortflow.smooth(mortflow.read_data(reference / "data/japan_smoothed.nc", format="netcdf"), method="none")


@pytest.fixture(scope="session")
def australia(reference):
    return mortflow.read_data(reference / "data/australia.csv")


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A whole run, one job a cell, on a user's file with awkward names. Its tests share one xdist group."""
    folder = tmp_path_factory.mktemp("study") / "my données"
    folder.mkdir()
    cube = panel(AWKWARD_NAMES, years=(1998, 2019))
    tidy(cube).to_csv(folder / "simulated décès {1}.csv", index=False)
    config = {
        "name": "étude 1",
        "data": {"format": "table", "path": "simulated décès {1}.csv"},
        "models": ["twa-owa-ffm", "ensemble"],
        "forecasters": ["ets"],
        "backtest": {"test_years": 4, "validation_years": 4, "horizon": 2},
        "intervals": {"methods": ["split-sd", "sequential", "adaptive"]},
        "forecast": {"horizon": 5},
        "report": {"prefectures": AWKWARD_NAMES[1:]},
    }
    study = Study(folder, config)
    study.output = study.run()
    return study


@pytest.fixture(scope="session")
def outlook(smoothed):
    forecasts = mortflow.forecast_rates(smoothed, model="coherent", horizon=40)
    return mortflow.prediction_intervals(forecasts, smoothed, methods=["paths"])


@pytest.fixture
def beside_people(tmp_path, monkeypatch):
    """A working folder that holds the populations of the office tables."""
    monkeypatch.chdir(tmp_path)
    write_people()
