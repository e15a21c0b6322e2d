# Makes competing.json with R's survival and cmprsk. Run from the repository root.
library(survival)

mgus <- read.csv("src/survframe/datasets/mgus2.csv")
row <- seq_len(nrow(mgus))
mgus$entry <- ifelse(row %% 3 == 0, floor(mgus$time * (row %% 7) / 8), 0)
mgus$propensity <- 0.5 + (row %% 11) / 7
mgus$state <- factor(mgus$cause, 0:2)
repeated <- mgus[rep(row, 1 + row %% 4), ]
repeated$id <- seq_len(nrow(repeated))
times <- c(1, 12, 60, 120, 240, 360)

# Rows come by sex, then cause, then time.
incidence <- function(fit) {
  at <- summary(fit, times = times)
  arrange <- function(values) unlist(lapply(split(as.data.frame(values[, 2:3]), at$strata), unlist),
                                     use.names = FALSE)
  list(incidence = arrange(at$pstate), std_error = arrange(at$std.err),
       conf_low = arrange(at$lower), conf_high = arrange(at$upper))
}
gray <- function(data, group, strata = rep(1, nrow(data))) {
  tests <- cmprsk::cuminc(data$time, data$cause, group, strata)$Tests
  list(statistic = unname(tests[, "stat"]), df = unname(tests[, "df"]))
}

results <- list(
  plain = incidence(survfit(Surv(time, state) ~ sex, mgus, conf.type = "log-log")),
  weights = incidence(survfit(Surv(time, state) ~ sex, repeated, conf.type = "log-log")),
  entry = incidence(survfit(Surv(entry, time, state) ~ sex, mgus, id = id, conf.type = "log-log")),
  sampling_weights = incidence(survfit(Surv(time, state) ~ sex, mgus, weights = propensity,
                                       conf.type = "log-log")),
  gray = list(sex = gray(mgus, mgus$sex), weights = gray(repeated, repeated$sex),
              strata = gray(mgus, mgus$age %/% 20, mgus$sex),
              few = gray(mgus[1:25, ], mgus$id[1:25] %% 3)))
writeLines(jsonlite::toJSON(results, digits = I(13), na = "null"), "tests/curves/competing.json")
