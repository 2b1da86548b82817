# Drives tracefit from R, on the tutorial's synthetic outbreak. Run it in an empty folder; it needs jsonlite.
tracefit <- function(...) {
  printed <- system2("tracefit", shQuote(c(...)), stdout = TRUE)
  if (!is.null(attr(printed, "status"))) stop("tracefit failed; its message is above")
  invisible(printed)
}

tracefit("tutorial")
tracefit("init", "thursday.xlsx", "--disease", "covid-19")  # or a data frame that saveRDS() wrote
fit <- jsonlite::fromJSON(tracefit("fit", "fit.toml", "--out", "run.zarr", "--json"))
print(unlist(fit$derived$reproduction_number))
print(tail(fit$reproduction_over_time, 3))  # a data frame, with a row for each day

tracefit("export", "run.zarr", "--out", "particles.csv")
particles <- read.csv("particles.csv")
print(weighted.mean(particles$undetected > 100, particles$weight))  # rows have weights: always use them
