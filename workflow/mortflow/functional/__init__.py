"""Functional time series in a panel: FANOVA, a factor model, forecasters and conformal intervals, for any curves."""
