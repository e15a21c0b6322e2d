# Makes reference.json with R's survival. Run from the repository root.
library(survival)

read <- function(name) {
  data <- read.csv(sprintf("src/survframe/datasets/%s.csv", name))
  row <- seq_len(nrow(data))
  data$entry <- ifelse(row %% 3 == 0, floor(data$time * (row %% 7) / 8), 0)
  data$propensity <- 0.5 + (row %% 11) / 7
  data
}
colon <- subset(read("colon"), endpoint == "death")
diabetic <- read("diabetic")

# Every frame gets the columns that the formulas below name.
prepare <- function(data, arm, strata = NULL, entry = FALSE, weights = FALSE, cluster = FALSE) {
  data$arm <- data[[arm]]
  data$layer <- if (is.null(strata)) 1 else interaction(data[strata])
  data$w <- if (weights) data$propensity else 1
  data$unit <- if (cluster) data$id else seq_len(nrow(data))
  if (!entry) data$entry <- -1
  structure(data, robust = weights || cluster)
}
model <- function(terms, data, robust, ties = "efron") {
  formula <- as.formula(paste("Surv(entry, time, event) ~", terms, if (robust) "+ cluster(unit)"))
  coxph(formula, data, weights = w, ties = ties, control = coxph.control(eps = 1e-11))
}
pair <- function(data, arm, reference) {
  data <- data[data$arm %in% c(arm, reference), ]
  transform(data, x = as.numeric(arm != reference))
}
ratio <- function(fit, level = 0.95)
  setNames(exp(c(coef(fit), confint(fit, level = level))), c("hazard_ratio", "conf_low", "conf_high"))
ends <- c("", "_low", "_high")

report <- function(data, reference, times, level = 0.95, ties = "efron", type = "log-log") {
  robust <- attr(data, "robust")
  rows <- lapply(sort(unique(data$arm), method = "radix"), function(arm) {
    own <- data[data$arm == arm, ]
    curve <- function(status) {
      if (robust) survfit(Surv(time, status) ~ 1, own, weights = w, cluster = unit, robust = TRUE,
                          conf.type = type, conf.int = level)
      else survfit(Surv(entry, time, status) ~ 1, own, conf.type = type, conf.int = level)
    }
    followed <- if (robust) curve(1 - own$event)
      else survfit(Surv(time - pmax(entry, 0), 1 - event) ~ 1, own, conf.type = type, conf.int = level)
    median <- function(fit, name) setNames(unlist(quantile(fit, 0.5)), paste0(name, ends))
    at <- summary(curve(own$event), times = times)
    survival <- c(rbind(at$surv, at$lower, at$upper))
    names(survival) <- paste0("survival_", rep(times, each = 3), ends)
    test <- c(hazard_ratio = NA, conf_low = NA, conf_high = NA, p_value = NA)
    if (arm != reference) {
      both <- pair(data, arm, reference)
      fit <- model("x + strata(layer)", both, robust, ties)
      test[1:3] <- ratio(fit, level)
      test[4] <- if (robust) summary(fit)$robscore["pvalue"]
        # survdiff takes no entry times; the exact partial likelihood's score test is the same test.
        else if (any(both$entry > 0)) 1 - pchisq(coxph(Surv(entry, time, event) ~ x, both,
                                                       ties = "exact", iter.max = 0)$score, 1)
        else survdiff(Surv(time, event) ~ x + strata(layer), both)$pvalue
    }
    c(n = sum(own$w), n_event = sum(own$w * own$event), median(curve(own$event), "median"),
      survival, median(followed, "follow_up"), test)
  })
  as.list(as.data.frame(do.call(rbind, rows)))
}

subgroups <- function(data, arms, reference, factors) {
  robust <- attr(data, "robust")
  line <- function(part, interaction) {
    fit <- model("x + strata(layer)", part, robust)
    c(n = sum(part$w), n_event = sum(part$w * part$event), ratio(fit),
      p_value = unname(coef(summary(fit))[, "Pr(>|z|)"]), interaction_p_value = interaction,
      n_reference = sum(part$w * !part$x), n_event_reference = sum(part$w * part$event * !part$x))
  }
  rows <- list()
  for (arm in arms) {
    both <- pair(data, arm, reference)
    rows <- c(rows, list(line(both, NA)))
    for (name in factors) {
      known <- both[!is.na(both[[name]]), ]
      known$level <- factor(known[[name]])
      known$z <- model.matrix(~level, known)[, -1, drop = FALSE] * known$x
      full <- model("x + z + strata(layer, level)", known, robust)
      p <- if (robust) {
        beta <- coef(full)[-1]
        pchisq(drop(beta %*% solve(vcov(full)[-1, -1], beta)), length(beta), lower.tail = FALSE)
      } else anova(model("x + strata(layer, level)", known, FALSE), full)[2, 4]
      rows <- c(rows, unname(lapply(split(known, known$level), line, p)))
    }
  }
  as.list(as.data.frame(do.call(rbind, rows)))
}

years <- c(365, 1826)
treated <- c("Lev", "Lev+5FU")
factors <- c("sex", "differ", "node4")
results <- list(
  report = list(
    plain = report(prepare(colon, "rx"), "Obs", years),
    strata = report(prepare(colon, "rx", c("sex", "node4")), "Obs", years, 0.9, "breslow", "log"),
    entry = report(prepare(colon, "rx", entry = TRUE), "Obs", years),
    weighted = report(prepare(colon, "rx", weights = TRUE), "Obs", years, ties = "breslow"),
    cluster = report(prepare(diabetic, "trt", cluster = TRUE), 0, c(12, 48))),
  subgroups = list(
    plain = subgroups(prepare(colon, "rx"), treated, "Obs", factors),
    strata = subgroups(prepare(colon, "rx", "node4", entry = TRUE), treated, "Obs", factors),
    weighted = subgroups(prepare(colon, "rx", weights = TRUE), treated, "Obs", factors),
    cluster = subgroups(prepare(diabetic, "trt", cluster = TRUE), 1, 0, c("laser", "eye"))))
writeLines(jsonlite::toJSON(results, digits = I(12), na = "null"), "tests/trials/reference.json")
