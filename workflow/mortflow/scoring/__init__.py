"""Scoring forecasts and comparing models."""
