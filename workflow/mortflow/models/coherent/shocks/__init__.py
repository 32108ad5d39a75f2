"""Temporary rises in mortality, which are set aside before any trend is estimated."""
