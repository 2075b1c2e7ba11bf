# The data of R's packages, for the examples, the tests and the studies.

# Only the data are needed, so a package that is not installed is just unpacked
# into the folder `sources`. Without `files`, all of its data are loaded.
package_data <- function(package, sources, files = NULL) {
  found <- new.env()
  if (nzchar(system.file(package = package))) {
    if (is.null(files)) {
      items <- utils::data(package = package)$results[, "Item"]
      files <- unique(sub(".*[(](.*)[)]", "\\1", items))
    }
    utils::data(list = files, package = package, envir = found)
    return(found)
  }
  paths <- list.files(
    unpacked_data(package, sources), "[.]rda(ta)?$",
    full.names = TRUE, ignore.case = TRUE
  )
  if (!is.null(files)) {
    paths <- paths[tools::file_path_sans_ext(basename(paths)) %in% files]
  }
  lapply(paths, load, envir = found)
  found
}

unpacked_data <- function(package, sources) {
  data_folder <- file.path(sources, package, "data")
  if (!dir.exists(data_folder)) {
    if ("@CRAN@" %in% getOption("repos")) {
      utils::chooseCRANmirror(ind = 1, local.only = TRUE)
    }
    dir.create(sources, recursive = TRUE, showWarnings = FALSE)
    archive <- utils::download.packages(package, sources, type = "source")[2]
    utils::untar(archive, exdir = sources)
  }
  data_folder
}
