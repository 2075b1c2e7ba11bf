# Seconds for one run of pcalg's PC with its fast skeleton, and for IDA.
# Usage: Rscript ida.R DATA.csv EXPOSURE OUTCOME

arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
places <- match(arguments[2:3], names(data))
invisible(loadNamespace("pcalg"))

timed <- system.time(utils::capture.output({
  statistics <- list(C = cor(data), n = nrow(data))
  fit <- pcalg::pc(
    statistics, pcalg::gaussCItest, 0.01, names(data),
    skel.method = "stable.fast"
  )
  pcalg::ida(places[1], places[2], cov(data), fit@graph)
}))
cat(timed[["elapsed"]], "\n")
