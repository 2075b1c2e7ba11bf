# The whole analysis in R alone. For example:
#
#   Rscript crosscheck.R data=sachs.tsv exposure=erk outcome=akt runs=10
#
# The data are a CSV or TSV file of numbers with a header. A column is given by
# name or number. Lists have commas, and pairs a colon: forbidden=akt:erk,1:2.
# `tiers` is a number for each column. `out` is a folder for graphs.txt,
# kept.txt and estimates.tsv. `categorical` and `splines` list columns. The
# other settings are those of pb.Resample.

defaults <- list(
  data = "", exposure = "", outcome = "", tiers = "", forbidden = "",
  adjacent = "", context_all = "", context_tier = "", out = "", seed = "1",
  categorical = "", splines = "",
  runs = 100, c_star = 0.01, nu = 0.025, max_neighbours = 7, level = 0.95,
  truncate = Inf, max_conditioning = Inf,
  draws = c("per-test", "per-call"), rule = c("majority", "conservative"),
  screen = c("auto", "graph", "tier", "local"),
  adjustment = c("parents", "parents+earlier")
)

read_options <- function(arguments) {
  job <- lapply(defaults, `[`, 1)
  for (argument in arguments) {
    name <- sub("=.*", "", argument)
    value <- sub("^[^=]*=", "", argument)
    usual <- defaults[[name]]
    if (is.null(usual)) stop("the settings are ", toString(names(defaults)))
    if (is.numeric(usual)) value <- as.numeric(value)
    if (is.na(value) || (length(usual) > 1 && !value %in% usual)) {
      stop("cannot use ", argument)
    }
    job[[name]] <- value
  }
  job
}

read_numbers <- function(path) {
  if (!file.exists(path)) stop("give a file with data=FILE")
  mark <- if (grepl("\t", readLines(path, 1))) "\t" else ","
  data <- as.matrix(utils::read.csv(path, sep = mark, check.names = FALSE))
  if (!all(is.finite(data))) stop("the data must be numbers, with none missing")
  if (qr(scale(data, scale = FALSE))$rank < ncol(data)) {
    stop("a column is constant, or follows from the others")
  }
  data
}

make_question <- function(job) {
  job$data <- read_numbers(job$data)
  size <- ncol(job$data)
  columns <- function(text) {
    words <- strsplit(text, "[,:]")[[1]]
    found <- match(words, c(colnames(job$data), seq_len(size)))
    if (anyNA(found)) stop("there is no column ", toString(words[is.na(found)]))
    if (length(found) > 0) (found - 1) %% size + 1
  }
  lists <- c("exposure", "outcome", "context_all", "context_tier")
  lists <- c(lists, "categorical", "splines")
  job[lists] <- lapply(job[lists], columns)
  for (name in c("forbidden", "adjacent")) {
    pairs <- matrix(as.numeric(columns(job[[name]])), ncol = 2, byrow = TRUE)
    job[[name]] <- replace(matrix(FALSE, size, size), pairs, TRUE)
  }
  if (length(unique(c(job$exposure, job$outcome))) != 2) {
    stop("give exposure= and outcome=, two different columns")
  }
  job$tiers <- as.numeric(strsplit(job$tiers, ",")[[1]])
  if (length(job$tiers) == 0) job$tiers <- 1 + (seq_len(size) == job$outcome)
  lead <- job$tiers[job$outcome] - job$tiers[job$exposure]
  if (length(job$tiers) != size || lead < 0) {
    stop("tiers needs a number for each column, and the outcome not earlier")
  }
  if (lead == 0) job$forbidden[job$outcome, job$exposure] <- TRUE
  job
}

write_out <- function(answer, folder) {
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  rows <- function(g) paste(apply(g, 1, paste, collapse = ""), collapse = " ")
  writeLines(vapply(answer$graphs, rows, ""), file.path(folder, "graphs.txt"))
  writeLines(sprintf("%d", answer$kept), file.path(folder, "kept.txt"))
  utils::write.table(
    answer$estimates, file.path(folder, "estimates.tsv"),
    sep = "\t", row.names = FALSE
  )
}

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
here <- dirname(gsub("~+~", " ", script, fixed = TRUE))
source(file.path(here, "reference_noise.R"))
source(file.path(here, "analysis.R"))

job <- make_question(read_options(commandArgs(trailingOnly = TRUE)))
answer <- analyse(job, per_test_uniform)
if (nzchar(job$out)) write_out(answer, job$out)
cat("The", answer$screen, "screen kept", length(answer$kept), "of", job$runs)
cat(" runs.\n")
if (length(answer$kept) > 0) {
  print(answer$estimates, row.names = FALSE)
  cat("Hull:", min(answer$estimates$lower), max(answer$estimates$upper), "\n")
}
