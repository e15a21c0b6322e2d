# Makes reference.json with R's Iso and survival. Run from the repository root.
library(Iso)
library(survival)

colon <- subset(read.csv("src/survframe/datasets/colon.csv"), endpoint == "death")
lung <- read.csv("src/survframe/datasets/lung.csv")

by_age <- aggregate(cbind(event, time, n = 1) ~ age, lung, sum)

known <- subset(colon, !is.na(nodes))
cell <- list(pmin(pmax(known$nodes, 1), 6), known$age %/% 10 - (known$age >= 80))
cell[[2]] <- pmax(cell[[2]], 4)
trials <- tapply(known$event, cell, length)
grid <- biviso(tapply(known$event, cell, mean), trials, eps = 1e-13, eps2 = 1e-13)

inspected <- aggregate(cbind(event, n = 1) ~ time, lung, sum)

row <- seq_len(nrow(lung))
lung$entry <- ifelse(row %% 3 == 0, floor(lung$time * (row %% 7) / 8), 0)
ends <- sort(unique(c(lung$time, lung$entry[lung$entry > 0])))
pieces <- survSplit(Surv(entry, time, event) ~ 1, lung, cut = ends)
rates <- aggregate(cbind(event, exposure = time - entry) ~ time, pieces, sum)

times <- c(30, 90, 180, 365, 1000, 2000)
curves <- summary(survfit(Surv(time, event) ~ extent, colon), times = times)
observed <- matrix(curves$surv, length(times))

results <- list(
  poisson = with(by_age, pava(event / time, time)),
  grid = as.vector(t(grid)),
  current_status = with(inspected, 1 - pava(event / n, n)),
  hazard = with(rates, list(time = time, rising = pava(event / exposure, exposure))),
  ordered = list(
    time = rep(times, 4), observed = as.vector(observed),
    survival = as.vector(t(apply(
      observed, 1, pava, w = as.vector(table(colon$extent)), decreasing = TRUE)))))
writeLines(jsonlite::toJSON(results, digits = I(13), pretty = TRUE),
           "tests/ordering/reference.json")
