# Write each data frame of some R packages as CSV, for false_alarms.py.
# Usage: Rscript r_tables.R FOLDER

packages <- c("datasets", "MASS", "survival", "causaldata", "gss")
fewest_rows <- 30
most_rows <- 50000
folder <- commandArgs(trailingOnly = TRUE)[1]

write_tables <- function(package) {
  items <- utils::data(package = package)$results[, "Item"]
  found <- new.env()
  files <- unique(sub(".*[(](.*)[)]", "\\1", items))
  utils::data(list = files, package = package, envir = found)
  for (name in ls(found)) {
    table <- found[[name]]
    is_plain <- is.data.frame(table) && all(vapply(table, is.atomic, TRUE))
    if (is_plain && nrow(table) >= fewest_rows && nrow(table) <= most_rows) {
      path <- file.path(folder, paste0(package, "-", name, ".csv"))
      utils::write.csv(table, path, row.names = FALSE)
    }
  }
}

invisible(lapply(packages, write_tables))
