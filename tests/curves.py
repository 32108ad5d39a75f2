"""Simulated panels of curves that are not mortality."""

import numpy as np
import xarray as xr

NAMES = {"rows": "station", "columns": "season", "time": "day", "grid": "hour"}
WITHOUT_COLUMNS = {role: name for role, name in NAMES.items() if role != "columns"}


def two_factor_panel(rows=6, columns=2, times=30, hours=range(0, 24, 2), noise=0.1, seed=0):
    """Curves around zero, with effects, an interaction and two factors. Also those factors, as factor × time."""
    rng, hours, time = np.random.default_rng(seed), np.array(hours), np.linspace(-1, 1, times)
    factors = np.array([1.7 * time + 0.1 * rng.normal(size=times), np.sin(7 * time) + 0.3 * rng.normal(size=times)])
    waves = np.array([np.ones(len(hours)), np.sin(hours / 4), np.cos(hours / 4)])
    means, loadings = 3 * rng.normal(size=(rows, columns, 3)) @ waves, rng.normal(size=(2, rows, columns, 3)) @ waves
    values = means[:, :, None] + np.einsum("kt,krcg->rctg", factors, loadings)
    coords = {
        "station": [f"S{number}" for number in range(rows)],
        "season": ["winter", "spring", "summer", "autumn"][:columns],
        "day": np.arange(1, times + 1),
        "hour": hours,
    }
    return xr.DataArray(values + noise * rng.normal(size=values.shape), coords, name="temperature"), factors


def curves(**options):
    return two_factor_panel(**options)[0]
