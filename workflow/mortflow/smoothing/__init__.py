"""Smoothing: one log-rate curve for each prefecture, sex and year."""
