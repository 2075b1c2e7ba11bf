# Write each data frame of some R packages as CSV, for false_alarms.py.
# Usage: Rscript r_tables.R FOLDER PACKAGE...

script <- sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))
helpers <- new.env()
shared <- file.path(dirname(script), "..", "..", "r_scripts")
source(file.path(shared, "package_data.R"), local = helpers)

fewest_rows <- 30
most_rows <- 50000
folder <- commandArgs(trailingOnly = TRUE)[1]
packages <- commandArgs(trailingOnly = TRUE)[-1]
dir.create(folder, recursive = TRUE, showWarnings = FALSE)

for (package in packages) {
  found <- helpers$package_data(package, file.path(folder, "sources"))
  for (name in ls(found)) {
    table <- found[[name]]
    is_plain <- is.data.frame(table) && all(vapply(table, is.atomic, TRUE))
    if (is_plain && nrow(table) >= fewest_rows && nrow(table) <= most_rows) {
      path <- file.path(folder, paste0(package, "-", name, ".csv"))
      utils::write.csv(table, path, row.names = FALSE)
    }
  }
}
