"""The recommended model: its assumptions, one fit, and the forecast, the estimates and the shocks as views of it."""
