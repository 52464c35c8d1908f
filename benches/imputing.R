# Our imputations beside mice's: the time on synthetic data, and the pooled estimate on a file of yours.
#
# usage: Rscript benches/imputing.R BINARY [FILE OUTCOME TREATMENT a,b,c]
# In the file, a quarter of each of the first three covariates is removed at random, given the outcome and the arm.

given <- commandArgs(TRUE)
path <- tempfile(fileext = ".csv")

# data: data.frame, roles: character, settings: character -> list with the ATT's estimate and se, and the seconds
analyse <- function(data, roles, settings = character()) {
  write.csv(data, path, row.names = FALSE, na = "")
  words <- c("run", path, roles, sprintf("--set %s", settings), "--format csv")
  seconds <- system.time(lines <- system2(given[1], words, stdout = TRUE, stderr = FALSE))[["elapsed"]]
  c(read.csv(text = lines, row.names = "estimand")["ATT", c("estimate", "se")], seconds = seconds)
}

# -> NULL
time_both <- function() {
  x <- matrix(rnorm(10000 * 20), ncol = 20) + rnorm(10000) / 2
  data <- data.frame(x, treated = rbinom(10000, 1, plogis(rowSums(x[, 1:3]) / 4 - 0.5)))
  data$y <- rowSums(x[, 1:6]) / 2 + data$treated + rnorm(10000)
  for (column in 1:20) data[runif(10000) < 0.1, column] <- NA

  roles <- paste("--outcome y --treatment treated --covariates", paste(names(data)[1:20], collapse = ","))
  ours <- analyse(data, roles, "prepare.missing=impute")$seconds
  theirs <- system.time(mice::mice(data, m = 20, printFlag = FALSE))[["elapsed"]]
  cat(sprintf("ours %.1f s, mice alone %.1f s, a ratio of %.3f\n", ours, theirs, ours / theirs))
}

# file, outcome, treatment: character, covariates: character -> NULL
compare_on <- function(file, outcome, treatment, covariates) {
  whole <- na.omit(read.csv(file)[c(outcome, treatment, covariates)])
  roles <- sprintf("--outcome %s --treatment %s --covariates %s", outcome, treatment, paste(covariates, collapse = ","))
  chance <- plogis(-1.4 + 0.6 * scale(whole[[outcome]]) + 0.6 * whole[[treatment]])
  cat("nothing removed:", unlist(analyse(whole, roles)[1:2]), "\n")

  pooled <- replicate(10, {
    gappy <- whole
    for (name in covariates[1:3]) gappy[runif(nrow(whole)) < chance, name] <- NA
    stacked <- mice::complete(mice::mice(gappy, m = 20, printFlag = FALSE), "long")
    unlist(list(
      ours = analyse(gappy, roles, "prepare.missing=impute")[1:2],
      mice = analyse(stacked, roles, "columns.imputation=.imp")[1:2],
      dropped = analyse(gappy, roles)[1:2]
    ))
  })
  print(round(rowMeans(pooled), 3))
  cat("largest gap, in SEs:", max(abs(pooled["ours.estimate", ] - pooled["mice.estimate", ]) / pooled["mice.se", ]), "\n")
}

set.seed(1)
if (length(given) > 1) compare_on(given[2], given[3], given[4], strsplit(given[5], ",")[[1]]) else time_both()
