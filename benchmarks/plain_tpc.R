# The seconds of one run of tpc with Fisher's z, as the least of three.
# Usage: Rscript plain_tpc.R DATA.csv TIER ...

arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
tiers <- as.integer(arguments[-1])
invisible(loadNamespace("tpc"))

run <- function() {
  moments <- list(C = cor(data), n = nrow(data))
  tpc::tpc(moments, pcalg::gaussCItest, 0.01, names(data), tiers = tiers)
}
cat(min(replicate(3, system.time(run())[["elapsed"]])), "\n")
