# What the study's steps cost in R, in milliseconds each, on the files that unit_costs.py writes into the given folder.
suppressMessages({ library(quantreg); library(forecast); library(mgcv); library(gnm) })
folder <- commandArgs(trailingOnly = TRUE)[1]
read_rows <- function(name) lapply(strsplit(readLines(file.path(folder, name)), " "), as.numeric)

report <- function(name, items, step) {
  step(items[[1]]) # loads what R loads lazily
  seconds <- system.time(for (item in items) suppressWarnings(step(item)))[["elapsed"]]
  cat(name, 1000 * seconds / length(items), "\n")
}

# One sequential interval: an order by AIC, a quantile regression on that many lags, and a prediction.
report("quantile", read_rows("errors.txt"), function(errors) {
  order <- max(1, ar(errors, order.max = max(1, (length(errors) - 5) %/% 6))$order)
  rows <- embed(errors, order + 1)
  sum(coef(rq(rows[, 1] ~ rows[, -1], tau = 0.95)) * c(1, rev(tail(errors, order))))
})

# One curve: a weighted thin-plate spline chosen by GCV, refitted with a slope of at least 0 from age 65.
report("spline", read_rows("curves.txt"), function(values) {
  curve <- as.data.frame(matrix(values, ncol = 2, dimnames = list(NULL, c("rate", "deaths"))))
  curve$x <- (seq_len(nrow(curve)) - 1)^0.4
  used <- curve[curve$rate > 0 & curve$rate < 1, ]
  setup <- gam(log(rate) ~ s(x, k = 30), data = used, weights = deaths, fit = FALSE)
  free <- gam(G = setup)
  basis <- function(x) predict(free, data.frame(x = x), type = "lpmatrix")
  grid <- seq(65^0.4, max(used$x), length.out = 201)
  start <- c(rep(0, ncol(setup$X) - 1), 1)
  slopes <- (basis(grid + 1e-6) - basis(grid)) / 1e-6
  start <- start * sign(sum(slopes %*% start))
  problem <- list(y = setup$y, w = setup$w, X = setup$X, C = matrix(0, 0, 0), S = setup$S, off = setup$off - 1,
                  sp = free$sp, p = start, Ain = slopes, bin = rep(0, length(grid)))
  basis(curve$x) %*% pcls(problem)
})

series <- read_rows("series.txt")
report("ets", series, function(values) forecast(ets(values), h = 10))
report("arima", series, function(values) forecast(auto.arima(values), h = 10))

deaths <- do.call(rbind, read_rows("deaths.txt"))
cells <- data.frame(deaths = c(deaths), exposure = c(do.call(rbind, read_rows("exposure.txt"))),
                    year = factor(row(deaths)), age = factor(col(deaths)))
set.seed(1)
report("lee-carter", 1:3, function(run) {
  gnm(deaths ~ Mult(age, year), eliminate = age, offset = log(exposure), family = poisson, data = cells, verbose = FALSE)
})
