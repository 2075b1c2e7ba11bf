# Install pcalg and tpc, or the packages named, into a library that can be
# written. Usage: Rscript install.R [PACKAGE ...]

loads <- function(package) {
  suppressMessages(requireNamespace(package, quietly = TRUE))
}

writable_library <- function() {
  writable <- .libPaths()[file.access(.libPaths(), 2) == 0]
  if (length(writable) > 0) {
    return(writable[1])
  }
  own <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  if (is.na(own) || !dir.create(own, recursive = TRUE)) {
    stop("no R library can be written; set R_LIBS_USER to a new folder")
  }
  .libPaths(c(own, .libPaths()))
  path.expand(own)
}

# The configured repositories, with a mirror in place of the placeholder @CRAN@.
choose_repositories <- function(with_bioconductor) {
  real <- function() setdiff(getOption("repos"), "@CRAN@")
  configured <- real()
  if (length(configured) == 0 || "@CRAN@" %in% getOption("repos")) {
    utils::chooseCRANmirror(ind = 1, local.only = TRUE)
    configured <- real()
  }
  if (with_bioconductor) utils::setRepositories(ind = 1:2)
  union(configured, real())
}

wanted <- commandArgs(trailingOnly = TRUE)
if (length(wanted) == 0) wanted <- c("pcalg", "tpc")
absent <- Filter(Negate(loads), wanted)
if (length(absent) > 0) {
  target <- writable_library()
  message("Installing ", toString(absent), " into ", target, ".")
  message("Compiling takes a few minutes.")
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) Sys.setenv(MAKEFLAGS = "-j2")
  # pcalg needs graph and RBGL, which are Bioconductor's.
  repositories <- choose_repositories(!(loads("graph") && loads("RBGL")))
  utils::install.packages(absent, lib = target, repos = repositories)
  failed <- Filter(Negate(loads), absent)
  if (length(failed) > 0) stop("could not install ", toString(failed))
}
message("Installed: ", toString(wanted), ".")
