# Makes reference.json with R's survival. Run from the repository root.
library(survival)

lung <- read.csv("src/survframe/datasets/lung.csv")
row <- seq_len(nrow(lung))
lung$entry <- ifelse(row %% 3 == 0, floor(lung$time * (row %% 7) / 8), 0)
lung$count <- 1 + row %% 4
lung$propensity <- 0.5 + (row %% 11) / 7
lung$id <- row
times <- c(0, 100, 180, 365, 730)

describe <- function(entry, weights) {
  data <- if (weights == "weights") lung[rep(row, lung$count), ] else lung
  formula <- if (entry) Surv(entry, time, event) ~ sex else Surv(time, event) ~ sex
  fit <- function(...) {
    if (weights == "sampling_weights")
      survfit(formula, data, weights = propensity, id = id, robust = TRUE, ...)
    else survfit(formula, data, ...)
  }
  km <- fit(conf.type = "log-log")
  at <- summary(km, times = times, extend = TRUE)
  # A robust fit keeps the standard error of S, an ordinary one that of log S.
  std_error <- if (isFALSE(km$logse)) km$std.err else km$std.err * km$surv
  events <- km$n.event > 0
  result <- list(
    kaplan_meier = data.frame(time = km$time, n_risk = km$n.risk, n_event = km$n.event,
                              survival = km$surv, std_error, conf_low = km$lower,
                              conf_high = km$upper)[events, ],
    nelson_aalen = data.frame(cumulative_hazard = km$cumhaz, std_error = km$std.chaz)[events, ],
    at_times = data.frame(time = at$time, n_event = at$n.event, survival = at$surv))
  if (weights == "sampling_weights") return(result)
  quartiles <- quantile(km, c(0.25, 0.5, 0.75))
  means <- summary(km, rmean = 500)$table
  result$quantile <- lapply(list(time = quartiles$quantile, conf_low = quartiles$lower,
                                 conf_high = quartiles$upper), function(m) as.vector(t(m)))
  result$rmst <- list(rmst = unname(means[, "rmean"]), std_error = unname(means[, "se(rmean)"]))
  result$conf_types <- lapply(
    c(log = "log", plain = "plain", logit = "logit", arcsine = "arcsin"), function(type) {
      limits <- summary(fit(conf.type = type, conf.int = 0.9), times = times[-1])
      list(conf_low = limits$lower, conf_high = limits$upper)
    })
  result
}

results <- list()
for (entry in c(FALSE, TRUE)) for (weights in c("", "weights", "sampling_weights"))
  results[[trimws(paste(if (entry) "entry" else "plain", weights))]] <- describe(entry, weights)
writeLines(jsonlite::toJSON(results, dataframe = "columns", digits = I(13), na = "null"),
           "tests/curves/reference.json")
