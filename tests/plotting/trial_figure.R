# The numbers on a trial's figure. Run from this folder: Rscript trial_figure.R
library(survival)

days_in_month <- 365.25 / 12
months <- seq(0, 96, 12)
arms <- c("Lev", "Lev+5FU", "Obs")

endpoint <- function(type) {
  rows <- transform(subset(colon, etype == type), month = time / days_in_month)
  of_arm <- function(arm) {
    curve <- survfit(Surv(month, status) ~ 1, subset(rows, rx == arm), conf.type = "log-log")
    at <- summary(curve, times = months, extend = TRUE)
    facts <- list(
      at_risk = at$n.risk, events = cumsum(at$n.event), censored = cumsum(at$n.censor),
      survival = at$surv, low = at$lower, high = at$upper,
      median = unname(quantile(curve, 0.5)$quantile)
    )
    if (arm == "Obs") return(facts)
    pair <- subset(rows, rx %in% c(arm, "Obs"))
    ratio <- summary(coxph(Surv(month, status) ~ I(rx == arm), pair))$conf.int[c(1, 3, 4)]
    c(facts, list(ratio = ratio, p = survdiff(Surv(month, status) ~ I(rx == arm), pair)$pvalue))
  }
  sapply(arms, of_arm, simplify = FALSE)
}

values <- list(months = months, recurrence = endpoint(1), death = endpoint(2))
jsonlite::write_json(values, "trial_figure.json", auto_unbox = TRUE, digits = 10, na = "null")
