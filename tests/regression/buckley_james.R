# Makes buckley_james.json with R's rms. Run from the repository root.
suppressMessages(library(rms))

stanford <- subset(read.csv("src/survframe/datasets/stanford.csv"), !is.na(t5))
stanford$age2 <- stanford$age^2
lung <- subset(read.csv("src/survframe/datasets/lung.csv"), !is.na(ph_ecog))
lung$ph_ecog <- factor(lung$ph_ecog)

describe <- function(terms, data, response) {
  data$y <- response(data$time)
  # An eps of 0 keeps it from stopping early, so that it finds the cycle or the fixed point.
  fit <- bj(reformulate(terms, "Surv(y, event)"), data, link = "identity",
            control = list(eps = 0, iter.max = 200, max.cycle = 200))
  list(coef = unname(coef(fit)), std_error = unname(sqrt(diag(fit$var))))
}
results <- list(
  linear = describe("age", stanford, log10),
  quadratic = describe(c("age", "age2"), subset(stanford, time >= 10), log10),
  log = describe(c("age", "sex", "ph_ecog"), lung, log),
  time = describe(c("age", "sex"), lung, identity))
writeLines(jsonlite::toJSON(results, digits = I(10)), "tests/regression/buckley_james.json")
