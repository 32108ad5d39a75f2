"""The long name and unit of each variable that the cubes share."""

RATE = "year-1"
LOG_RATE = "1"  # the natural log of a rate a year

VARIABLES: dict[str, tuple[str, str | None]] = {
    # Coordinates
    "prefecture": ("region", None),
    "sex": ("sex", None),
    "year": ("calendar year", "1"),
    "age": ("age at last birthday", "year"),
    "age_width": ("width of the age group, missing for an open one", "year"),
    "origin": ("last year of the training window", "1"),
    "horizon": ("years ahead of the origin", "year"),
    "model": ("model", None),
    "forecaster": ("forecaster of the model's time series", None),
    "method": ("prediction interval method", None),
    "level": ("nominal coverage", "1"),
    "rank": ("rank of the eigenvalue, largest first", "1"),
    "factor_number": ("factor common to all prefectures", "1"),
    "component": ("principal component of one prefecture", "1"),
    # Data
    "rate": ("central death rate", RATE),
    "true_rate": ("rate from which the simulated deaths were drawn", RATE),
    "deaths": ("deaths", "1"),
    "exposure": ("exposure to risk, in person-years", "year"),
    "deaths_at_least": ("least that a suppressed count of deaths can be", "1"),
    "deaths_at_most": ("most that a suppressed count of deaths can be", "1"),
    "log_rate": ("natural log of the smoothed death rate", LOG_RATE),
    "observed_rate": ("observed death rate, on the ages of the smoothed curves", RATE),
    # FANOVA
    "grand_effect": ("grand effect", LOG_RATE),
    "prefecture_effect": ("prefecture effect", LOG_RATE),
    "sex_effect": ("sex effect", LOG_RATE),
    "interaction": ("prefecture by sex interaction: the one-way effect", LOG_RATE),
    "residual": ("what the effects leave, in the window of all years", LOG_RATE),
    # Models
    "mean_curve": ("part of the log rate that does not change with time", LOG_RATE),
    "factor": ("factor common to all prefectures", "1"),
    "loading": ("loading of a common factor", LOG_RATE),
    "factor_count": ("number of common factors", "1"),
    "eigenvalue": ("eigenvalue of the years' covariance matrix", "1"),
    "score": ("score on a prefecture's own component", LOG_RATE),
    "basis": ("age pattern of a prefecture's own component", "1"),
    "score_count": ("number of a prefecture's own components", "1"),
    "factor_forecast": ("forecast of a common factor", "1"),
    "score_forecast": ("forecast of a score", LOG_RATE),
    "factor_choice": ("time series model chosen for a common factor", None),
    "score_choice": ("time series model chosen for a score", None),
    # Forecasts and scores
    "forecast": ("forecast death rate", RATE),
    "lower": ("lower bound of the death rate", RATE),
    "upper": ("upper bound of the death rate", RATE),
    "underlying_lower": ("lower bound of the underlying death rate, without a year's chance deaths", RATE),
    "underlying_upper": ("upper bound of the underlying death rate, without a year's chance deaths", RATE),
    "excess": ("deaths above the underlying level, as a share of it, as judged in that year", "1"),
    "pace_spread": ("standard deviation of the error in the lasting pace of the log rate", RATE),
    "fitted_rate": ("the nation's fitted death rate", RATE),
    "deviance_residual": ("deviance residual of the nation's deaths", "1"),
    "rmsfe": ("root mean squared forecast error", RATE),
    "rmsfe_by_year": ("mean over test years of each year's RMSFE", RATE),
    "mafe": ("mean absolute forecast error", RATE),
    "deviance": ("mean Poisson deviance of a cell's deaths, given its exposure", "1"),
    "ecp": ("empirical coverage probability", "1"),
    "cpd": ("distance between empirical and nominal coverage", "1"),
    "interval_score": ("mean interval score", RATE),
    "ecp_by_age": ("empirical coverage probability over all prefectures", "1"),
    "cells_scored": ("cells with an observed rate", "1"),
    "cells_missing": ("cells left out for want of an observed rate", "1"),
    "intervals_scored": ("cells with an observed rate and bounds", "1"),
    "intervals_scored_by_age": ("cells with an observed rate and bounds, over all prefectures", "1"),
    # Life tables
    "death_probability": ("probability of dying before the next age, q(x)", "1"),
    "survivors": ("share of the life table's first age that reaches this one, l(x)", "1"),
    "person_years": ("years lived at this age by the share that started, L(x)", "year"),
    "life_expectancy": ("period life expectancy, e(x)", "year"),
    "annuity": ("value of a life annuity of 1 a year, paid in advance", "1"),
    "group": ("group of regions", None),
    "grouping": ("level that the group belongs to", None),
    "chance_spread": ("standard deviation that a year's chance deaths give life expectancy at the first age", "year"),
    # Outlooks and summaries
    "open_group_growth": ("yearly growth of the oldest age group", RATE),
    "area": ("region, group of regions or nation", None),
    "kind": ("whether the area is a region, a group or the nation", None),
    # Paths
    "path": ("number of the simulated future", "1"),
    "error_term": ("term of the error in the log rate", None),
    "error_scope": ("part of the error in the log rate", None),
    "error_variance": ("variance of the term, a decade ahead", "1"),
    "error_thinness": ("what the variance of regional sampling is multiplied by", "1"),
    "error_common": ("share of the error that all ages have in common", "1"),
    "error_pace_spread": ("standard deviation of the error in the lasting pace of the log rate", RATE),
    "error_unrest": ("further standard deviation of next year's error, while a shock is under way", "1"),
    # Interpretation
    "term": ("term of the decomposition", None),
    "variance_share": ("share of the variation in log rates", "1"),
    "p_value": ("p-value against no prefecture by sex interaction at any age", "1"),
    "p_value_by_age": ("p-value against no interaction at this age, adjusted for testing every age", "1"),
}


def attributes(name: str) -> dict[str, str]:
    """The NetCDF attributes of a shared variable."""
    long_name, units = VARIABLES[name]
    return {"long_name": long_name} | ({"units": units} if units else {})
