# Makes reference.json with R's survival. Run from the repository root.
library(survival)

read <- function(name) read.csv(sprintf("src/survframe/datasets/%s.csv", name))
lung <- read("lung")
row <- seq_len(nrow(lung))
lung$entry <- ifelse(row %% 3 == 0, floor(lung$time * (row %% 7) / 8), 0)
lung$count <- 1 + row %% 4
lung$propensity <- 0.5 + (row %% 11) / 7
lung$row <- row - 1
lung$ph_ecog <- factor(pmin(lung$ph_ecog, 2))
lung <- lung[!is.na(lung$ph_ecog) & !is.na(lung$inst), ]
new <- data.frame(age = c(50, 72), ph_ecog = factor(c(0, 2), 0:2), sex = c(1, 2))
times <- c(2, 60, 365, 700)
control <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 50)

describe <- function(ties, options) {
  has <- function(option) option %in% options
  data <- if (has("weights")) lung[rep(seq_len(nrow(lung)), lung$count), ] else lung
  # Months of 30 days make ties of up to 60 events.
  if (has("resolution")) data$time <- ceiling(data$time / 30) * 30
  data$w <- if (has("sampling_weights")) data$propensity else 1
  data$subject <- if (has("cluster")) data$inst else seq_len(nrow(data))
  robust <- has("cluster") || has("robust") || has("sampling_weights")
  formula <- as.formula(paste(
    if (has("entry")) "Surv(entry, time, event)" else "Surv(time, event)", "~ age + ph_ecog +",
    if (has("strata")) "strata(sex)" else "sex", if (robust) "+ cluster(subject)"))
  fit <- coxph(formula, data, weights = w, ties = ties, control = control, model = TRUE, x = TRUE)
  table <- summary(fit)
  ranks <- if (robust) concordance(fit, cluster = data$subject) else concordance(fit)
  result <- list(
    coefficients = list(
      coef = coef(fit), std_error = sqrt(diag(vcov(fit))), hazard_ratio = table$conf.int[, 1],
      conf_low = table$conf.int[, 3], conf_high = table$conf.int[, 4],
      z = table$coefficients[, "z"], p_value = table$coefficients[, "Pr(>|z|)"]),
    summary = list(
      n = fit$n, n_event = fit$nevent, log_likelihood = fit$loglik[2], df = length(coef(fit)),
      wald_statistic = fit$wald.test, wald_p_value = table$waldtest[3],
      concordance = ranks$concordance, concordance_std_error = sqrt(ranks$var)))
  if (robust) result$summary$robust_score_statistic <- fit$rscore

  shown <- which(!duplicated(data$row) & data$row < 12)
  events <- which(data$event == 1)
  stratum <- if (has("strata")) data$sex[events] else rep(1, length(events))
  by_time <- events[order(stratum, data$time[events])]
  of_events <- function(type) c(t(residuals(fit, type)[match(intersect(shown, events), by_time), ]))
  result$residuals <- list(
    martingale = residuals(fit, "martingale")[shown], deviance = residuals(fit, "deviance")[shown],
    score = c(t(residuals(fit, "score")[shown, ])), dfbeta = c(t(residuals(fit, "dfbeta")[shown, ])),
    schoenfeld = of_events("schoenfeld"))

  base <- basehaz(fit, centered = FALSE)
  every <- seq(1, nrow(base), 15)
  result$baseline <- list(time = base$time[every], cumulative_hazard = base$hazard[every])
  curves <- lapply(1:2, function(i) survfit(fit, new[i, ], conf.type = "log-log"))
  read_at <- function(name) unlist(lapply(curves, function(c) summary(c, times = times)[[name]]))
  halves <- function(name) sapply(curves, function(c) quantile(c, 0.5)[[name]])
  result$predict <- list(survival = read_at("surv"), cumulative_hazard = read_at("cumhaz"))
  result$median <- list(median = halves("quantile"))
  # What follows depends, in R, on the scale of sampling weights.
  if (has("sampling_weights")) return(result)

  result$summary <- c(result$summary, list(
    lr_statistic = table$logtest[1], lr_p_value = table$logtest[3],
    score_statistic = fit$score, score_p_value = table$sctest[3]))
  result$predict <- c(result$predict, list(
    std_error = read_at("std.err"), conf_low = read_at("lower"), conf_high = read_at("upper")))
  result$median <- c(result$median, list(conf_low = halves("lower"), conf_high = halves("upper")))
  result$residuals$scaled_schoenfeld <- of_events("scaledsch")
  result$check_ph <- sapply(c("km", "rank", "identity", "log"), function(transform) {
    test <- cox.zph(fit, transform)$table
    list(statistic = test[, "chisq"], df = test[, "df"], p_value = test[, "p"])
  }, simplify = FALSE)
  result
}

results <- list()
for (name in c("efron", "breslow", "efron entry", "efron strata robust", "efron weights resolution",
               "efron cluster", "efron sampling_weights", "efron weights sampling_weights entry",
               "breslow entry strata weights cluster", "efron entry strata weights cluster",
               "breslow sampling_weights strata cluster resolution")) {
  words <- strsplit(name, " ")[[1]]
  results[[name]] <- describe(words[1], words[-1])
}
writeLines(jsonlite::toJSON(results, digits = I(10), na = "null"),
           "tests/regression/cox/reference.json")
