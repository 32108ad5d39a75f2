"""The functional analysis of variance of log death rates, by region and sex."""
