"""Indicators: small pure functions from death rates to a number. Each is one file, and one line of `INDICATORS`."""

INDICATORS = {
    "life_expectancy": "indicators.life_expectancy:LIFE_EXPECTANCY",
}
