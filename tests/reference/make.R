# Makes the synthetic samples in this folder, and R's answers for them. Run it from here: Rscript make.R
# Needs r-cran-matching, -matchit, -survival, -glmnet, -mass, -boot, -ranger, -quadprog and -jsonlite.
# R has no type annotations; each function's comment gives its types.
suppressPackageStartupMessages(for (name in c("Matching", "survival")) library(name, character.only = TRUE))
set.seed(20250521)

sizes <- sample(4:16, 40, replace = TRUE)
ward <- rep(seq_along(sizes), sizes)
n <- length(ward)
beds <- round(rlnorm(40, 3, 0.5), 2)[ward]
d <- data.frame(
  ward = sprintf("w%02d", ward), beds, age = round(rnorm(n, 60, 10), 3), dose = round(rlnorm(n), 4),
  smoker = rbinom(n, 1, 0.4), region = sample(c("north", "south", "west"), n, replace = TRUE)
)
d$treated <- rbinom(n, 1, plogis(-0.9 + 0.04 * (d$age - 60) + 0.5 * d$smoker + 0.8 * (log(beds) - 3)))
signal <- 0.08 * (d$age - 60) + log(d$dose) + (d$region == "west") + log(beds) + rnorm(40, 0, 0.5)[ward]
d$y <- round(signal + d$treated + rnorm(n), 4)
d$sick <- rbinom(n, 1, plogis(signal - 3.5))
d$cost <- round(rgamma(n, 2, 0.01), 2)
time <- rexp(n, exp(0.3 * (signal - 3) - 0.4 * d$treated) / 12)
censored <- runif(n, 5, 40)
d$months <- ceiling(pmin(time, censored))
d$died <- as.integer(time <= censored)
write.csv(d, "wards.csv", row.names = FALSE, quote = FALSE)

formula <- treated ~ beds + age + dose + smoker + region
x <- model.matrix(formula, d)[, -1]
cases <- list()
# (character, named list of numeric, numeric) -> NULL. Names are JSON pointers into the result.
add <- function(set, expect, tolerance = 1e-6) {
  cases[[length(cases) + 1]] <<- list(set = I(set), expect = expect, tolerance = tolerance)
}

estimands <- c("ATE", "ATT", "ATC")
for (index in 1:3) {
  at <- function(field) sprintf("/estimates/%d/%s", index - 1, field) # character -> character
  fit <- function(...) Match(d$y, d$treated, x, estimand = estimands[index], M = 3, Weight = 2, distance.tolerance = 1e-10, ...)
  add("model.nuisance=none", setNames(list(fit()$est[1]), at("estimate")))
  add("model.nuisance=weighted-linear", setNames(list(fit(BiasAdjust = TRUE, Z = x)$est[1]), at("estimate")))
  # Match takes the variance of a row's outcome over its neighbours in a slightly different way.
  add(c("model.nuisance=none", "inference.variance=abadie-imbens"), setNames(list(fit(Var.calc = 2)$se), at("se")), 0.03)
}

# The ATT's linear form, its cluster variance and its balance, from Match's sets.
sets <- Match(d$y, d$treated, x, M = 3, Weight = 2, distance.tolerance = 1e-10)
k <- vapply(seq_len(n), function(row) sum(sets$weights[sets$index.control == row]), 0)
control <- predict(lm(update(formula, y ~ .), d[d$treated == 0, ]), d)
term <- (d$treated - k) * (d$y - control)
att <- sum(term) / sum(d$treated)
se <- sqrt(sum(tapply(term - d$treated * att, d$ward, sum)^2)) / sum(d$treated)
add(c("model.nuisance=linear", "inference.variance=cluster-robust"), list("/estimates/1/estimate" = att, "/estimates/1/se" = se))

# Pairs: Match takes treated rows in the order of the data.
logit <- predict(glm(formula, binomial, d, control = glm.control(epsilon = 1e-12)))
paired <- Match(Tr = d$treated, X = logit, replace = FALSE, ties = FALSE, caliper = 0.2 * sqrt(n / (n - 1)), distance.tolerance = 0)
one <- d[paired$index.treated, ]
other <- d[paired$index.control, ]
pairs <- cbind(rbind(one, other), pair = seq_len(nrow(one)))
greedy <- c("matching.method=greedy", "matching.order=data", "matching.caliper=0.2")
# (numeric, numeric, numeric or NULL) -> named list
effect <- function(estimate, se, ci = NULL) {
  c(list("/estimates/0/estimate" = estimate, "/estimates/0/se" = se), if (!is.null(ci)) list("/estimates/0/ci/0" = ci[1], "/estimates/0/ci/1" = ci[2]))
}
for (variance in c("paired", "independent")) {
  test <- t.test(one$y, other$y, paired = variance == "paired")
  add(c(greedy, paste0("inference.variance=", variance)), effect(mean(one$y - other$y), test$stderr, test$conf.int))
}
gap <- one$sick - other$sick
add(c(greedy, "columns.outcome=sick", "inference.variance=paired"), effect(mean(gap), sqrt(sum(gap != 0) - sum(gap)^2 / length(gap)) / length(gap)))
survival <- c(greedy, "columns.outcome=months", "columns.event=died")
cox <- function(group) coxph(Surv(months, died) ~ treated, pairs, cluster = group, control = coxph.control(eps = 1e-12, toler.chol = 1e-13)) # vector -> coxph
add(c(survival, "inference.variance=paired"), effect(coef(cox(pairs$pair))[[1]], sqrt(cox(pairs$pair)$var[1])))
add(c(survival, "inference.variance=independent"), effect(coef(cox(pairs$pair))[[1]], sqrt(cox(pairs$pair)$naive.var[1])))
two_way <- cox(pairs$ward)$var + cox(pairs$pair)$var - cox(paste(pairs$ward, pairs$pair))$var
add(survival, list("/estimates/0/se" = sqrt(two_way[1])))
skewed <- boot::boot(one$cost - other$cost, function(gaps, rows) mean(gaps[rows]), 200000)
ends <- boot::boot.ci(skewed, type = "bca", L = (skewed$data - skewed$t0))$bca[4:5]
resampled <- c("columns.outcome=cost", "inference.variance=pair-bootstrap", "inference.interval=bca", "inference.replicates=200000")
add(c(greedy, resampled), effect(skewed$t0, sd(skewed$t), ends), 0.02)

# MatchIt's balance figures for those same pairs. Version 4.5.1 does not always take the nearest control itself.
matched <- MatchIt::matchit(formula, d)
matched$weights[] <- as.numeric(seq_len(n) %in% c(paired$index.treated, paired$index.control))
balance <- summary(matched, pair.dist = FALSE)
expect <- list()
for (entry in list(c(0, "beds"), c(1, "age"), c(3, "smoker"), c(6, "regionwest"))) {
  at <- function(field) sprintf("/balance/%s/%s", entry[1], field) # character -> character
  expect[[at("smd_before")]] <- balance$sum.all[entry[2], "Std. Mean Diff."]
  expect[[at("smd_after")]] <- balance$sum.matched[entry[2], "Std. Mean Diff."]
  expect[[at("ks_after")]] <- balance$sum.matched[entry[2], "eCDF Max"]
}
expect[["/balance/1/variance_ratio_after"]] <- balance$sum.matched["age", "Var. Ratio"]
add(greedy, expect)

profile <- MASS::boxcox(cost ~ 1, data = d, lambda = seq(-2, 2, 0.001), plotit = FALSE)
add(c("columns.outcome=cost", "prepare.box_cox=cost"), list("/sample/transforms/0/lambda" = profile$x[which.max(profile$y)]))

errors <- unlist(lapply(unique(d$ward), function(held) {
  controls <- d[d$treated == 0, ]
  if (!held %in% controls$ward) return(NULL)
  forest <- ranger::ranger(update(formula, y ~ .), controls[controls$ward != held, ], respect.unordered.factors = "order")
  controls$y[controls$ward == held] - predict(forest, controls[controls$ward == held, ])$predictions
}))
add("model.nuisance=forest", list("/models/0/rmse" = sqrt(mean(errors^2))), 0.1)

source("schemes.R")

numbers <- scale(x[, 1:4])
lasso <- lapply(c(0.5, 0.15, 0.02), function(penalty) {
  list(penalty = penalty, coefficients = as.vector(coef(glmnet::glmnet(numbers, d$y, lambda = penalty, thresh = 1e-16))))
})
jsonlite::write_json(list(cases = cases, lasso = lasso), "answers.json", auto_unbox = TRUE, digits = NA, pretty = TRUE)
