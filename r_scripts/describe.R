# Print what `pcbridge doctor` reports about R, one tab-separated fact a line.

version_of <- function(package) {
  loads <- suppressMessages(requireNamespace(package, quietly = TRUE))
  if (loads) unname(getNamespaceVersion(package)) else "missing"
}

facts <- c(
  "R" = as.character(getRversion()),
  "R home" = R.home(),
  "R libraries" = paste(.libPaths(), collapse = ", "),
  "pcalg" = version_of("pcalg"),
  "tpc" = version_of("tpc")
)
writeLines(paste(names(facts), facts, sep = "\t"))
