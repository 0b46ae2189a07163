# Writes reference.json from R's survival: Rscript tests/curves/reference.R > tests/curves/reference.json
library(survival)
set.seed(1)
n <- 90
arm <- rep(c("a", "b", "c"), each = n / 3)
life <- ceiling(rweibull(n, 1.5, c(a = 20, b = 28, c = 35)[arm]))
stop <- ceiling(runif(n, 5, 60))
time <- pmin(life, stop)
event <- as.integer(life <= stop)
entry <- floor(time * runif(n) * rbinom(n, 1, 0.5))
mode <- ifelse(event == 1, sample(c("x", "y"), n, TRUE), "")
lower <- floor(life / 7) * 7 - sample(0:3, n, TRUE)
lower <- pmax(lower - 1, 0)
upper <- ifelse(event == 1, life + sample(0:6, n, TRUE), NA)

listed <- function(x) {
  cells <- if (is.character(x)) sprintf('"%s"', x) else ifelse(is.finite(x), sprintf("%.12g", x), "null")
  paste0("[", paste(cells, collapse = ", "), "]")
}
object <- function(...) {
  parts <- list(...)
  paste0("{", paste0('"', names(parts), '": ', parts, collapse = ",\n"), "}")
}
curves <- function(fit) {
  steps <- summary(fit)
  means <- summary(fit, rmean = 30)$table
  found <- quantile(fit, c(0.25, 0.5))
  object(time = listed(steps$time), at_risk = listed(steps$n.risk), estimate = listed(steps$surv),
         se = listed(steps$std.err), lower = listed(steps$lower), upper = listed(steps$upper),
         mean = listed(means[, "rmean"]), mean_se = listed(means[, "se(rmean)"]),
         quantile = listed(found$quantile), quantile_lower = listed(found$lower),
         quantile_upper = listed(found$upper))
}
test <- survdiff(Surv(time, event) ~ arm)
state <- factor(mode, c("", "x", "y"), c("running", "x", "y"))
modes <- summary(survfit(Surv(time, state) ~ 1), times = c(10, 25))
late_modes <- summary(survfit(Surv(entry, time, state) ~ 1, id = seq_len(n)), times = c(10, 25))
inspected <- survfit(Surv(ifelse(lower == 0 & event == 1, NA, lower), upper, type = "interval2") ~ 1)
cat(object(
  data = object(arm = listed(arm), time = listed(time), event = listed(event), entry = listed(entry),
                mode = listed(mode), lower = listed(lower), upper = listed(upper)),
  plain = curves(survfit(Surv(time, event) ~ arm, conf.type = "log-log")),
  late = curves(survfit(Surv(entry, time, event) ~ arm, conf.type = "log-log")),
  given = listed(summary(survfit(Surv(entry, time, event) ~ 1, start.time = 8.5), times = c(15, 30))$surv),
  log_rank = listed(c(test$chisq, test$pvalue)), expected = listed(test$exp),
  log_rank_x = listed(survdiff(Surv(time, mode == "x") ~ arm)$chisq),
  log_rank_late = listed(coxph(Surv(entry, time, event) ~ arm, ties = "exact", iter.max = 0)$score),
  incidence = listed(t(modes$pstate[, 2:3])), incidence_se = listed(t(modes$std.err[, 2:3])),
  incidence_late = listed(t(late_modes$pstate[, 2:3])),
  turnbull = listed(summary(inspected, times = c(7, 14, 21, 28), extend = TRUE)$surv)
), "\n")
