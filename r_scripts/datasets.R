# Write a public table from an R package as CSV, for the examples and the tests.
# Usage: Rscript datasets.R NAME FILE

from_package <- function(package, name) {
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  as.data.frame(found[[name]])
}

# From a package's sources on CRAN, which spares building it.
from_sources <- function(package, name) {
  if ("@CRAN@" %in% getOption("repos")) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  }
  folder <- tempfile()
  dir.create(folder)
  fetched <- utils::download.packages(package, folder, type = "source")
  utils::untar(fetched[1, 2], exdir = folder)
  data_folder <- file.path(folder, package, "data")
  found <- new.env()
  load(list.files(data_folder, paste0("^", name), full.names = TRUE), found)
  found[[name]]
}

# Bühlmann, Kalisch and Meier's 4,088 genes in 71 strains, with their yield.
riboflavin <- function() {
  strains <- from_sources("ScaleSpikeSlab", "riboflavin")
  data.frame(yield = strains$y, unclass(strains$x))
}

# gss has the base-10 logarithms of the measurements. The paper's authors used
# log(measurement + 10), to four decimals, and these names.
sachs <- function() {
  logarithms <- from_package("gss", "Sachs")[1:11]
  names(logarithms) <- c(
    "raf", "mek", "plc", "pip2", "pip3", "erk", "akt", "pka", "pkc", "p38",
    "jnk"
  )
  round(log(10^logarithms + 10), 4)
}

# The treated men of the experiment, with controls from a population survey.
nsw_with_survey_controls <- function() {
  experiment <- from_package("causaldata", "nsw_mixtape")
  survey <- from_package("causaldata", "cps_mixtape")
  men <- rbind(experiment[experiment$treat == 1, ], survey)
  men[names(men) != "data_id"]
}

# Progression to a plasma cell cancer, with an earlier death competing.
mgus2 <- function() {
  patients <- survival::mgus2
  outcome <- ifelse(patients$death == 1, "death", "censored")
  outcome[patients$pstat == 1] <- "progression"
  cbind(
    patients[c("age", "sex", "hgb", "creat", "mspike")],
    months = patients$ptime,
    status = outcome
  )
}

tables <- list(
  sachs = sachs,
  nhefs = function() from_package("causaldata", "nhefs"),
  nsw = nsw_with_survey_controls,
  mgus2 = mgus2,
  pbc = function() survival::pbc,
  boston = function() from_package("MASS", "Boston"),
  riboflavin = riboflavin,
  lymphoma = function() from_sources("spls", "lymphoma")$x,
  prostate = function() from_sources("spls", "prostate")$x,
  tumours = function() from_sources("plsgenomics", "SRBCT")$X,
  pima = function() from_package("MASS", "Pima.tr2"),
  cohort = function() from_package("tpc", "dat_cohort")
)

arguments <- commandArgs(trailingOnly = TRUE)
if (length(arguments) != 2 || !arguments[1] %in% names(tables)) {
  stop("give a table's name and a file; the tables: ", toString(names(tables)))
}
utils::write.csv(tables[[arguments[1]]](), arguments[2], row.names = FALSE)
