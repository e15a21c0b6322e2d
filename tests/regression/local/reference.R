# Writes reference.json: Rscript tests/regression/local/reference.R
# Windows are cut out with subset() and handed to survfit() and coxph().
library(survival)
library(jsonlite)

heart <- subset(stanford2, !is.na(t5))
ages <- c(30, 40, 50)
times <- c(100, 500, 1000)

nearest <- function(age) {
  distance <- abs(heart$age - age)
  window <- heart[distance <= sort(distance)[40], ]
  fit <- survfit(Surv(time, status) ~ 1, window, conf.type = "log-log")
  at <- summary(fit, times = times)
  table <- summary(fit, rmean = max(window$time))$table
  list(
    n = nrow(window), survival = at$surv, std_error = at$std.err, conf_low = at$lower,
    cumulative_hazard = at$cumhaz, median = table[["median"]], median_low = table[["0.95LCL"]],
    mean = table[["rmean"]], mean_error = table[["se(rmean)"]]
  )
}

weighted <- function(age) {
  heart$weight <- 1 - ((heart$age - age) / 8)^2
  window <- subset(heart, weight > 0)
  fit <- survfit(Surv(time, status) ~ 1, window, weights = weight, id = id, robust = TRUE)
  list(std_error = summary(fit, times = times)$std.err)
}

# With a window for each level of a factor, the local likelihood is Cox's.
cox <- coxph(Surv(time, status) ~ factor(ph.ecog), subset(lung, ph.ecog < 3), ties = "breslow")
curves <- summary(survfit(cox, data.frame(ph.ecog = 0:2)), times = c(180, 365))

write_json(
  list(
    nearest = lapply(ages, nearest),
    epanechnikov = lapply(ages, weighted),
    ecog = list(coef = unname(coef(cox)), survival = as.vector(curves$surv))
  ),
  "tests/regression/local/reference.json",
  digits = 12, auto_unbox = TRUE
)
