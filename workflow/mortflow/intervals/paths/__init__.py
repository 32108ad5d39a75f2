"""Simulated futures around any model's forecast, from a small process fitted to that model's past errors."""
