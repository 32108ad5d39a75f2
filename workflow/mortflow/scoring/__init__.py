"""Scoring forecasts, comparing models, and life tables."""
