# The weighted means against survey, and the pooling against mice, on the synthetic wards.
#
# usage: Rscript benches/studies.R BINARY        from the project's folder

binary <- commandArgs(TRUE)[1]
wards <- read.csv("tests/reference/wards.csv")
folder <- tempfile()
dir.create(folder)

# data: data.frame, settings: character -> data.frame of the estimates, with a row for each estimand
analyse <- function(data, settings = character()) {
  file <- file.path(folder, "data.csv")
  write.csv(data, file, row.names = FALSE)
  roles <- "--outcome y --treatment treated --cluster ward --covariates beds,age,dose,smoker"
  words <- c("run", file, roles, sprintf("--set %s", settings), "--force --out", file.path(folder, "out"))
  stopifnot(system2(binary, words, stdout = FALSE, stderr = FALSE) == 0)
  read.csv(file.path(folder, "out", "estimates.csv"), row.names = "estimand")
}

# what: character, ours: numeric, theirs: numeric -> NULL
compare <- function(what, ours, theirs) {
  cat(sprintf("%-40s %14.9f %14.9f\n", what, ours, theirs))
  stopifnot(abs(ours - theirs) < 1e-6)
}

ours <- analyse(wards, "columns.weight=cost")
sample <- survey::svydesign(~ward, weights = ~cost, data = wards)
means <- coef(survey::svyby(~y, ~treated, sample, survey::svymean))
compare("weighted mean of the treated", ours["ATT", "treated_mean"], means[["1"]])
compare("weighted mean of the controls", ours["ATC", "control_mean"], means[["0"]])
compare("raw difference", ours["ATE", "raw"], means[["1"]] - means[["0"]])
matched <- survey::svydesign(~ward, weights = ~weight_ate, data = read.csv(file.path(folder, "out", "weights.csv")))
compare("uncorrected ATE", ours["ATE", "uncorrected"], coef(survey::svyglm(y ~ treated, matched))[[2]])

set.seed(1)
gappy <- wards[c("beds", "age", "dose", "smoker", "treated", "y")]
gappy$dose[runif(nrow(gappy)) < 0.3] <- NA
stacked <- cbind(mice::complete(mice::mice(gappy, m = 5, printFlag = FALSE), "long", include = TRUE), ward = wards$ward)
ours <- analyse(stacked, "columns.imputation=.imp")["ATT", ]
copies <- do.call(rbind, lapply(1:5, function(copy) analyse(stacked[stacked$.imp == copy, ])["ATT", ]))
theirs <- mice::pool.scalar(copies$estimate, copies$se^2, n = mean(copies$df) + 1, k = 1)
compare("pooled ATT", ours$estimate, theirs$qbar)
compare("its SE", ours$se, sqrt(theirs$t))
compare("its degrees of freedom", ours$df, theirs$df)
