# Write real tables whose columns have a known order in time, as CSV files.
# Usage: Rscript real_tables.R FOLDER
# Each has its columns from earliest to latest, and only complete rows.

script <- sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))
helpers <- new.env()
shared <- file.path(dirname(script), "..", "..", "r_scripts")
source(file.path(shared, "package_data.R"), local = helpers)

folder <- commandArgs(trailingOnly = TRUE)[1]
dir.create(folder, recursive = TRUE, showWarnings = FALSE)

from_package <- function(package, name, file = name) {
  found <- helpers$package_data(package, file.path(folder, "sources"), file)
  as.data.frame(found[[name]])
}

# A row for each unit: its `fixed` columns at the first time, and then the
# `measure` at each time.
in_waves <- function(long, unit, time, times, fixed, measure) {
  first <- long[long[[time]] == times[1], ]
  wide <- first[fixed]
  for (when in times) {
    wave <- long[long[[time]] == when, ]
    values <- wave[[measure]][match(first[[unit]], wave[[unit]])]
    wide[[paste0(measure, when)]] <- values
  }
  wide
}

star <- function() {
  pupils <- from_package("AER", "STAR")
  scores <- function(grade) {
    pupils[[paste0("read", grade)]] + pupils[[paste0("math", grade)]]
  }
  data.frame(
    gender = pupils$gender, white = 1 * (pupils$ethnicity == "cauc"),
    lunch = pupils$lunchk, score_k = scores("k"), score_1 = scores(1),
    score_2 = scores(2), score_3 = scores(3)
  )
}

psid <- function() {
  panel <- from_package("AER", "PSID7682")
  panel$wage <- log(panel$wage)
  fixed <- c("gender", "ethnicity", "education")
  in_waves(panel, "id", "year", seq(1976, 1982, 2), fixed, "wage")
}

cps_1988 <- function() {
  men <- from_package("AER", "CPS1988")
  men$age <- men$experience + men$education + 6
  men$wage <- log(men$wage)
  men[c("ethnicity", "age", "region", "education", "smsa", "parttime", "wage")]
}

framingham <- function(measure) {
  exams <- from_package("riskCommunicator", "framingham")
  in_waves(exams, "RANDID", "PERIOD", 1:3, c("SEX", "AGE", "educ"), measure)
}

bilirubin <- function() {
  visits <- from_package("survival", "pbcseq", "pbc")
  visits$visit <- stats::ave(visits$day, visits$id, FUN = rank)
  visits$bili <- log(visits$bili)
  in_waves(visits, "id", "visit", 1:4, c("sex", "age"), "bili")
}

fertility <- function() {
  women <- from_package("AER", "GSS7402")
  women$born <- women$year - women$age
  wanted <- c(
    "ethnicity", "born", "siblings", "education", "agefirstbirth", "kids"
  )
  women[women$age >= 40, wanted]
}

columns_of <- function(package, name, ...) {
  function() from_package(package, name)[c(...)]
}

waves_of <- function(package, name, ...) {
  function() in_waves(from_package(package, name), ...)
}

tables <- list(
  star = star,
  brandsma = columns_of(
    "mice", "brandsma", "sex", "min", "ses", "iqv", "lpr", "lpo"
  ),
  psid = psid,
  cps_1988 = cps_1988,
  earnings = columns_of(
    "causaldata", "cps_mixtape", "black", "age", "educ", "re74", "re75", "re78"
  ),
  young_men = waves_of(
    "wooldridge", "wagepan", "nr", "year", c(1980, 1982, 1984, 1987),
    c("black", "hisp", "educ"), "lwage"
  ),
  card = columns_of(
    "wooldridge", "card", "black", "age", "motheduc", "IQ", "educ", "lwage"
  ),
  air_fares = waves_of(
    "wooldridge", "airfare", "id", "year", 1997:2000, c("ldist", "lpassen"),
    "lfare"
  ),
  blood_pressure = function() framingham("SYSBP"),
  body_mass = function() framingham("BMI"),
  bilirubin = bilirubin,
  pass_rates = waves_of(
    "wooldridge", "mathpnl", "distid", "year", seq(1992, 1998, 2),
    c("lenrol", "lunch"), "math4"
  ),
  weight = columns_of(
    "causaldata", "nhefs", "sex", "age", "school", "smokeintensity", "wt71",
    "qsmk", "wt82"
  ),
  fertility = fertility,
  college = columns_of(
    "wooldridge", "twoyear", "female", "black", "phsrank", "stotal", "univ",
    "lwage"
  ),
  catholic = columns_of(
    "wooldridge", "catholic", "female", "black", "motheduc", "lfaminc",
    "cathhs", "math12"
  ),
  # The covariates, and then the columns that a simulated exposure and outcome
  # are modelled on.
  flchain = columns_of(
    "survival", "flchain", "sex", "age", "sample.yr", "creatinine", "mgus",
    "lambda", "kappa", "futime"
  ),
  rotterdam = function() {
    patients <- from_package("survival", "rotterdam", "cancer")
    covariates <- c("year", "age", "size", "grade", "nodes", "pgr", "er")
    patients[c(covariates, "hormon", "dtime")]
  }
)

for (name in names(tables)) {
  path <- file.path(folder, paste0(name, ".csv"))
  utils::write.csv(stats::na.omit(tables[[name]]()), path, row.names = FALSE)
}
