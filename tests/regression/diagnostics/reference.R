# Writes reference.json: Rscript reference.R, in this directory.
library(survival)
library(splines)
pdf(NULL)
bundled <- function(name) read.csv(sprintf("../../../src/survframe/datasets/%s.csv", name))
lung <- bundled("lung")
deaths <- subset(bundled("colon"), endpoint == "death")
diabetic <- bundled("diabetic")
lung$entry <- ifelse(seq_len(228) %% 3 == 0, floor(lung$time * (seq_len(228) %% 7) / 8), 0)

# The curves that plot() draws for each term: the smooth, then 2 standard errors above and below.
zph <- function(fit, transform = "km", df = 4) {
  test <- cox.zph(fit, transform, terms = FALSE)
  draw <- getS3method("plot", "cox.zph")
  curves <- list()
  note <- function(x, y, ...) curves[[length(curves) + 1]] <<- as.vector(y)
  environment(draw) <- list2env(list(lines = note), parent = environment(draw))
  draw(test, df = df)
  every <- seq(1, length(curves), 3)
  list(
    smooth = curves[every], std_error = lapply(every, \(i) (curves[[i + 1]] - curves[[i]]) / 2),
    p_value = I(unname(head(test$table[, "p"], -1))), constant = I(unname(coef(fit))),
    first_residuals = unname(test$y[order(test$time, test$y[, 1]), 1])[1:40]
  )
}

# A spline through the residuals at its knots, and the error that follows from the information.
martingale <- function(x) {
  fit <- coxph(Surv(time, event) ~ sex + age, lung)
  knots <- quantile(x, c(0, 0.05, 0.35, 0.65, 0.95, 1), na.rm = TRUE, names = FALSE)
  scale <- function(at) asinh((at - median(knots)) / ((knots[5] - knots[2]) / 2))
  spline <- function(at) ns(scale(at), knots = scale(knots[2:5]), Boundary.knots = scale(knots[c(1, 6)]), intercept = TRUE)
  basis <- spline(x)
  basis[is.na(basis)] <- 0
  wider <- coxph(Surv(time, event) ~ sex + age + basis, lung, init = c(coef(fit), rep(0, 6)), iter.max = 0)
  information <- apply(coxph.detail(wider)$imat, 1:2, sum)
  left <- information[-(1:2), -(1:2)] - information[-(1:2), 1:2] %*% fit$var %*% information[1:2, -(1:2)]
  reading <- spline(knots) %*% solve(crossprod(basis))
  list(
    value = knots, smooth = as.vector(reading %*% crossprod(basis, resid(fit))),
    std_error = sqrt(diag(reading %*% left %*% t(reading)))
  )
}

by_term <- function(values) unname(as.list(as.data.frame(values)))
ecog <- coxph(Surv(time, event) ~ age + ph_ecog, lung, na.action = na.exclude)
eyes <- coxph(Surv(time, event) ~ trt + risk, diabetic)
weibull <- survreg(Surv(time, event) ~ age + sex, lung)
plain <- coxph(Surv(time, event) ~ age + sex, lung)
levels <- coxph(Surv(time, event) ~ relevel(factor(rx), "Obs") + node4, deaths)
in_sex <- lapply(0:1, \(one) coxph(Surv(time, event) ~ I(rx != "Obs"), subset(deaths, rx != "Lev" & sex == one)))
table_of <- function(fit) unname(with(summary(fit), cbind(conf.int[, c(1, 3, 4), drop = FALSE], coefficients[, 5])))
jsonlite::write_json(list(
  zph = list(
    km = zph(plain), rank = zph(plain, "rank", 6), identity = zph(plain, "identity", 2),
    log = zph(plain, "log", 3), levels = zph(coxph(Surv(time, event) ~ rx + node4, deaths)),
    strata = zph(coxph(Surv(time, event) ~ age + strata(sex), lung)),
    entry = zph(coxph(Surv(entry, time, event) ~ age + sex, lung))
  ),
  martingale = list(age = martingale(lung$age), wt_loss = martingale(lung$wt_loss)),
  means = unname(c(tapply(resid(plain), lung$ph_ecog, mean))),
  dfbetas = list(
    cox = by_term(resid(ecog, "dfbetas")),
    subjects = by_term(resid(eyes, "dfbetas", collapse = diabetic$id)),
    weibull = by_term(resid(weibull, "dfbetas"))
  ),
  forest = list(
    cox = table_of(levels), n = c(table(deaths$rx)[c("Obs", "Lev", "Lev+5FU")], use.names = FALSE),
    n_event = c(tapply(deaths$event, deaths$rx, sum)[c("Obs", "Lev", "Lev+5FU")], use.names = FALSE),
    subgroups = do.call(rbind, lapply(in_sex, table_of)),
    medians = unname(summary(survfit(Surv(time, event) ~ rx, deaths, conf.type = "log-log"))$table[, 7:9])
  )
), "reference.json", digits = I(9), auto_unbox = TRUE, na = "null")
