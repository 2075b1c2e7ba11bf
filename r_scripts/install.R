# Install the packages that are missing, into a library that can be written.
# Usage: Rscript install.R SOURCE PACKAGE ...
# SOURCE is cran, bioconductor, or a folder of built packages to copy.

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

# The folder also holds what the wanted packages depend on.
copy_built <- function(folder, target) {
  absent <- setdiff(list.files(folder), list.files(.libPaths()))
  file.copy(file.path(folder, absent), target, recursive = TRUE)
}

download_and_build <- function(packages, target, with_bioconductor) {
  message("Compiling may take a few minutes.")
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) Sys.setenv(MAKEFLAGS = "-j2")
  repositories <- choose_repositories(with_bioconductor)
  utils::install.packages(packages, lib = target, repos = repositories)
}

arguments <- commandArgs(trailingOnly = TRUE)
origin <- arguments[1]
wanted <- arguments[-1]
absent <- Filter(Negate(loads), wanted)
if (length(absent) > 0) {
  target <- writable_library()
  message("Installing ", toString(absent), " into ", target, ".")
  if (origin %in% c("cran", "bioconductor")) {
    download_and_build(absent, target, origin == "bioconductor")
  } else {
    copy_built(origin, target)
  }
  failed <- Filter(Negate(loads), absent)
  if (length(failed) > 0) stop("could not install ", toString(failed))
}
message("Installed: ", toString(wanted), ".")
