"""Indicators: small pure functions from death rates to a number. Each is one file, and one line of `INDICATORS`."""

INDICATORS = {
    "life_expectancy": "indicators.life_expectancy:LIFE_EXPECTANCY",
    "standardised_rate": "indicators.standardised_rate:STANDARDISED_RATE",
    "premature_rate": "indicators.premature_rate:PREMATURE_RATE",
    "mortality_ratio": "indicators.mortality_ratio:MORTALITY_RATIO",
    "lifespan_disparity": "indicators.lifespan_disparity:LIFESPAN_DISPARITY",
}
# Those that a study has for each cause of death. The last two it has for causes alone.
BY_CAUSE = {name: INDICATORS[name] for name in ("standardised_rate", "premature_rate", "mortality_ratio")} | {
    "risk_30_to_70": "indicators.risk_30_to_70:RISK_30_TO_70",
    "years_gained": "indicators.years_gained:YEARS_GAINED",
}
