"""Indicators: small pure functions from death rates to a number. Each is one file, and one line of `INDICATORS`."""

INDICATORS = {
    "life_expectancy": "indicators.life_expectancy:LIFE_EXPECTANCY",
    "standardised_rate": "indicators.standardised_rate:STANDARDISED_RATE",
    "premature_rate": "indicators.premature_rate:PREMATURE_RATE",
    "mortality_ratio": "indicators.mortality_ratio:MORTALITY_RATIO",
    "lifespan_disparity": "indicators.lifespan_disparity:LIFESPAN_DISPARITY",
}
