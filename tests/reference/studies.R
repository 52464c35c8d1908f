# R's answers for what combines comparisons, and the synthetic panel that one of them needs.
# Run it from here: Rscript studies.R. Needs mice, mitml, did and jsonlite.
set.seed(20260101)

p_values <- c(0.012, 0.3, 0.04, 0.011, 0.041, 0.6)
holm <- list(p_values = p_values, adjusted = p.adjust(p_values, "holm"))

estimates <- c(1.10, 0.84, 1.31, 0.97, 1.22)
ses <- c(0.31, 0.29, 0.35, 0.30, 0.33)
rubin <- lapply(c(6, 25, 400), function(df) { # numeric -> list
  pooled <- mice::pool.scalar(estimates, ses^2, n = df + 1, k = 1)
  p_value <- 2 * pt(-abs(pooled$qbar) / sqrt(pooled$t), pooled$df)
  high <- pooled$qbar + qt(0.975, pooled$df) * sqrt(pooled$t)
  list(estimates = estimates, ses = ses, complete_df = df, se = sqrt(pooled$t), df = pooled$df, p_value = p_value, high = high)
})

# Two gaps, in 3 and in 6 imputations: the degrees of freedom have one formula for each.
joint <- lapply(c(3, 6), function(count) { # numeric -> list
  gaps <- matrix(rnorm(2 * count, c(0.5, -0.3), 0.15), 2, dimnames = list(c("a", "b"), NULL))
  covariances <- replicate(count, cov(matrix(rnorm(60, 0, 0.25), 30)))
  dimnames(covariances) <- list(c("a", "b"), c("a", "b"), NULL)
  test <- mitml::testConstraints(qhat = gaps, uhat = covariances, constraints = c("a", "b"), method = "D1")$test
  list(gaps = t(gaps), covariances = t(apply(covariances, 3, c)), statistic = test[1], df = test[3], p_value = test[4])
})

# The treated were already drifting upwards. The start is in 2003.
units <- 150
x <- round(rnorm(units), 3)
treated <- rbinom(units, 1, plogis(x / 2))
panel <- data.frame(unit = rep(seq_len(units), 3), year = rep(2001:2003, each = units), x, treated)
drift <- (panel$year - 2001) * (0.3 * panel$x + 0.5 * panel$treated)
panel$y <- round(rnorm(units) + drift + panel$treated * (panel$year == 2003) + rnorm(3 * units, 0, 0.7), 3)
write.csv(panel, "drift.csv", row.names = FALSE, quote = FALSE)

panel$first <- 2003 * panel$treated
cells <- did::att_gt("y", "year", "unit", "first", ~x, panel, est_method = "dr", bstrap = FALSE, cband = FALSE)

# did's SE allows for the fitted score. This one, like the `cluster-robust` variance, takes the weights as fixed.
change <- panel$y[panel$year == 2002] - panel$y[panel$year == 2001]
residual <- change - predict(lm(change ~ x, subset = treated == 0), data.frame(x))
odds <- exp(predict(glm(treated ~ x, binomial, control = glm.control(epsilon = 1e-12))))
weight <- ifelse(treated == 1, 1 / sum(treated), -odds / sum(odds[treated == 0]))
se <- sqrt(sum((weight * (residual - treated * cells$att[1]))^2))
trend <- list(estimate = cells$att[1], se = se, p_value = 2 * pnorm(-abs(cells$att[1] / se)))

answers <- list(holm = holm, rubin = rubin, joint = joint, earlier_trend = trend)
jsonlite::write_json(answers, "studies.json", auto_unbox = TRUE, digits = NA)
