# Makes reference.json with R's survival. Run from the repository root.
library(survival)

lung <- read.csv("src/survframe/datasets/lung.csv")
row <- seq_len(nrow(lung))
lung$entry <- ifelse(row %% 3 == 0, floor(lung$time * (row %% 7) / 8), 0)
repeated <- lung[rep(row, 1 + row %% 4), ]

test <- function(formula, data = lung, ...) {
  fit <- survdiff(formula, data, ...)
  list(statistic = fit$chisq, p_value = fit$pvalue, n = sum(fit$n))
}
# survdiff takes no entry times; the exact partial likelihood's score test is the same test.
with_entry <- coxph(Surv(entry, time, event) ~ factor(ph_ecog), lung, ties = "exact", iter.max = 0)

results <- list(
  sex = test(Surv(time, event) ~ sex),
  ecog = test(Surv(time, event) ~ ph_ecog),
  weights = test(Surv(time, event) ~ ph_ecog, repeated),
  entry = list(statistic = with_entry$score))
writeLines(jsonlite::toJSON(results, digits = I(13), na = "null", pretty = TRUE),
           "tests/comparison/reference.json")
