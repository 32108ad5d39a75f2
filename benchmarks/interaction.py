"""The size and power of the interaction test, on simulated log rates."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from mortflow import interaction_test
from mortflow.core.arrays import DIMS, Array

YEARS, AGES, BURN_IN = 49, 48, 50


def _curves(rng: np.random.Generator, *shape: int) -> Array:
    """Noise of unit variance that is smooth over age."""
    noise = gaussian_filter1d(rng.normal(size=(*shape, AGES)), 3, mode="wrap")
    return noise / noise.std()


def rejection_rate(*, effect: float, persistence: float, prefectures: int, repeats: int = 400) -> float:
    """How often the test rejects at 5%, for an interaction of `effect` standard deviations of AR(1) noise."""
    rng, rejected = np.random.default_rng(1), 0
    for _ in range(repeats):
        shocks = np.sqrt(1 - persistence**2) * _curves(rng, prefectures, 2, BURN_IN + YEARS)
        noise = lfilter([1], [1, -persistence], shocks, axis=2)[:, :, BURN_IN:]
        additive = _curves(rng, prefectures, 1, 1) + _curves(rng, 1, 2, YEARS).cumsum(axis=2)
        log_rate = xr.DataArray(noise + additive + effect * _curves(rng, prefectures, 2, 1), dims=DIMS)
        rejected += float(interaction_test(log_rate).p_value) < 0.05
    return rejected / repeats


def main() -> None:
    effects = (0, 0.3, 1, 2)
    print("| Regions | Persistence | " + " | ".join(f"Effect {effect}" for effect in effects) + " |")
    print("|--:" * (2 + len(effects)) + "|")
    for prefectures in (8, 47):
        for persistence in (0, 0.5, 0.8, 0.9, 0.97):
            rates = [rejection_rate(effect=e, persistence=persistence, prefectures=prefectures) for e in effects]
            print(f"| {prefectures} | {persistence} | " + " | ".join(f"{rate:.2f}" for rate in rates) + " |")


if __name__ == "__main__":
    main()
