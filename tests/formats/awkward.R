# Writes the table that awkward.py drew, with R's writers.  usage: Rscript awkward.R TABLE.csv FOLDER
invisible(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
arguments <- commandArgs(trailingOnly = TRUE)
text <- read.csv(arguments[1], colClasses = "character", na.strings = "", encoding = "UTF-8")
setwd(arguments[2])

days <- as.numeric(sub(" days?.*", "", ifelse(grepl("day", text$wait), text$wait, "0")))
seconds <- as.numeric(as.difftime(sub(".*days?,? ", "", text$wait), units = "secs"))
plain <- data.frame(
  row = 0:(nrow(text) - 1), real = as.numeric(text$real), whole = as.integer(as.numeric(text$whole)),
  words = text$words, code = text$code, grade = as.character(as.integer(text$grade)), wave = text$wave,
  day = as.Date(text$day), moment = as.POSIXct(text$moment, tz = "UTC"), flag = as.logical(text$flag)
)

rich <- plain
rich$essay <- text$essay
rich$wave <- factor(text$wave)
rich$wait <- as.difftime(days + seconds / 86400, units = "days")
rich$serial <- bit64::as.integer64(text$serial)
arms <- setNames(c(0, 1, 2), c("Active", "Control", "Tr\u00e8s bien"))
rich$arm <- haven::labelled_spss(ifelse(is.na(text$arm), 99, as.numeric(text$arm)), arms, na_values = 99, label = "Arm")
rich$short <- haven::labelled(text$short, c(Drug = "D", Placebo = "P"))
rich$real <- scale(rich$real, FALSE, FALSE)
rich$nested <- as.list(rich$row)

saveRDS(tibble::as_tibble(rich), "gzip.rds")
saveRDS(rich, "xz.rds", compress = "xz")
saveRDS(rich, "plain.rds", compress = FALSE)
saveRDS(rich, "version2.rds", version = 2)
writeBin(serialize(data.table::as.data.table(transform(rich, real = c(real))), NULL, xdr = FALSE), "native.rds")
helper <- compiler::cmpfun(function(x, ...) for (i in x) if (i > 1) stats::median(i + 1i, ...))
model <- lm(dist ~ speed, data.frame(dist = c(1, 3, 4), speed = 1:3))
small <- data.frame(a = 1:2)
save(helper, model, small, rich, file = "workspace.RData", compress = "bzip2")

foreign::write.dbf(plain[c("row", "real", "whole", "words", "code", "grade", "day", "flag")], "foreign.dbf")
write.table(plain[c("row", "real", "whole", "day", "flag")] |> transform(flag = tolower(flag)), "table.txt")

sas <- transform(plain, flag = NULL, clock = hms::parse_hms(text$clock))
attr(sas$day, "format.sas") <- "DATE9"
haven::write_sas(sas, "haven.sas7bdat")
haven::write_xpt(sas, "haven5.xpt", version = 5, name = "T")
haven::write_xpt(sas, "haven8.xpt", version = 8, name = "T")
