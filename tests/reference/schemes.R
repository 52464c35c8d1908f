# The answers for classes, weights and the fitted score's variance. make.R runs this, with its data and its `add`.
# R has no type annotations; each function's comment gives its types.
treated <- d$treated == 1
p <- plogis(logit)
targets <- list(rep(TRUE, n), treated, !treated)
# (numeric weights) -> numeric
difference <- function(w) weighted.mean(d$y[treated], w[treated]) - weighted.mean(d$y[!treated], w[!treated])
# (character, integer, numeric weights) -> NULL
weighted <- function(set, index, w) {
  add(c(set, "model.nuisance=none"), setNames(list(difference(w)), sprintf("/estimates/%d/estimate", index - 1)))
}
# (logical target, function of the arm's rows and the target's rows) -> numeric weights
by_arm <- function(target, solve) {
  w <- rep(1, n)
  for (arm in list(treated, !treated)) if (any(target & !arm)) w[arm] <- solve(arm, target)
  w
}

# (logical, logical) -> numeric. Newton's method on the dual.
entropy <- function(arm, target) {
  gaps <- sweep(x[arm, ], 2, colMeans(x[target, ]))
  beta <- rep(0, ncol(x))
  for (step in 1:50) {
    w <- prop.table(drop(exp(gaps %*% beta)))
    beta <- beta - solve(cov.wt(gaps, w, method = "ML")$cov, colSums(gaps * w))
  }
  w
}

# (logical, logical) -> numeric. The primal programme, with a penalty of 0.5 and a correlation of 0.3.
balancing <- function(arm, target) {
  levels <- model.matrix(~ region - 1, d)
  z <- cbind(scale(x[, 1:4]), scale(levels, scale = sqrt(colMeans(levels) * (1 - colMeans(levels)))))
  rows <- sum(arm)
  penalty <- 0.5 * (0.7 * diag(rows) + 0.3 * outer(d$ward[arm], d$ward[arm], "=="))
  quadprog::solve.QP(tcrossprod(z[arm, ]) + penalty, z[arm, ] %*% colMeans(z[target, ]), cbind(1, diag(rows)), c(1, rep(0, rows)), meq = 1)$solution
}

for (index in 1:3) {
  estimand <- estimands[index]
  target <- targets[[index]]
  coarsened <- MatchIt::matchit(treated ~ age + dose + smoker, d, method = "cem", estimand = estimand, cutpoints = list(dose = 3))
  weighted(c("matching.method=coarsened", "columns.cluster_covariates=", "columns.unit_covariates=age,dose,smoker", "matching.bins.dose=3"), index, coarsened$weights)
  weighted("matching.method=subclass", index, MatchIt::matchit(formula, d, method = "subclass", estimand = estimand)$weights)
  inverse <- list(1, p, 1 - p)[[index]] / ifelse(treated, p, 1 - p)
  inverse <- inverse / ave(inverse, treated, FUN = sum)
  weighted("matching.method=ipw", index, inverse)
  weighted("matching.method=entropy", index, by_arm(target, entropy))
  weighted(c("matching.method=balance", "matching.lambda=0.5", "matching.rho=0.3"), index, by_arm(target, balancing))

  # The weighted Cox model, with each row's influence over one less its ward's share of its arm.
  model <- coxph(Surv(months, died) ~ treated, d, weights = inverse, control = coxph.control(eps = 1e-12, toler.chol = 1e-13))
  share <- ave(inverse, d$ward, treated, FUN = sum)
  se <- sqrt(sum(tapply(residuals(model, "dfbeta", weighted = TRUE) / (1 - share), d$ward, sum)^2))
  add(c("matching.method=ipw", "columns.outcome=months", "columns.event=died"), setNames(list(coef(model)[[1]], se), sprintf(c("/estimates/%d/estimate", "/estimates/%d/se"), index - 1)))
}
weighted("matching.method=overlap", 1, ifelse(treated, 1 - p, p))

# (logical treated, numeric score, logical) -> numeric SE. Abadie and Imbens (2016) for one partner, row by row.
fitted_score_se <- function(treated, p, is_ate) {
  # (numeric distances, logical candidates, integer) -> integer rows, ties included
  nearest <- function(gaps, among, count) which(among & gaps^2 <= sort(gaps[among]^2)[count] + 1e-10)
  z <- p / sd(p)
  terms <- cbind(1, x)
  f <- p * (1 - p)
  points <- cbind(x[, 1:4], model.matrix(~ region - 1, d))
  partners <- lapply(1:n, function(i) nearest(z - z[i], treated != treated[i], 1))
  # (list of integer rows) -> numeric effects
  imputed <- function(lists) ifelse(treated, 1, -1) * (d$y - sapply(lists, function(rows) mean(d$y[rows])))
  target <- is_ate | treated
  effects <- imputed(partners)
  tau <- mean(effects[target])
  # (numeric) -> numeric
  use <- function(power) sapply(1:n, function(i) sum(sapply(partners[target], function(rows) (i %in% rows) / length(rows)^power)))
  k <- use(1)
  noise <- sapply(1:n, function(i) var(d$y[nearest(z - z[i], treated == treated[i], 2)]))
  known <- (sum((effects[target] - tau)^2) + sum((k^2 + 2 * target * k - use(2)) * noise)) / sum(target)^2

  # (logical arm) -> matrix
  covariance <- function(arm) t(sapply(1:n, function(i) with(list(rows = nearest(z - z[i], arm, 2)), cov(terms[rows, ], d$y[rows]))))
  # (logical arm) -> numeric
  level <- function(arm) sapply(1:n, function(i) mean(d$y[nearest(z - z[i], arm & 1:n != i, 2)]))
  # (matrix) -> numeric
  form <- function(rows) with(list(v = colSums(f * rows) / sum(target)), drop(v %*% solve(crossprod(terms * sqrt(f)), v)))
  if (is_ate) return(sqrt(known - form(covariance(treated) / p + covariance(!treated) / (1 - p))))
  on_covariates <- imputed(lapply(1:n, function(i) nearest(sqrt(colSums((t(points) - points[i, ])^2)), treated != treated[i], 1)))
  c_rows <- terms * (level(treated) - level(!treated) - tau) + covariance(treated) + covariance(!treated) * p / (1 - p)
  sqrt(known - form(c_rows) + form(terms * (on_covariates - tau)))
}
add(
  c("matching.distance=propensity", "matching.matches=1", "model.nuisance=none", "inference.variance=abadie-imbens-score"),
  list("/estimates/0/se" = fitted_score_se(treated, p, TRUE), "/estimates/1/se" = fitted_score_se(treated, p, FALSE), "/estimates/2/se" = fitted_score_se(!treated, 1 - p, FALSE))
)
