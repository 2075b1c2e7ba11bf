# Seconds for one run of the two things that pcbridge is measured against.
# Usage: Rscript baseline.R DATA.csv THRESHOLD RUNS TIER TIER ...

arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
numbers <- as.numeric(arguments[-1])
runs <- numbers[2]
alpha <- 2 * pnorm(-numbers[1])
statistics <- list(C = cor(data), n = nrow(data))
invisible(loadNamespace("tpc"))

resampled <- function(x, y, given, statistics) {
  z <- pcalg::zStat(x, y, given, statistics$C, statistics$n)
  2 * pnorm(-abs(rnorm(1, z)))
}

seconds <- function(search) {
  system.time(for (run in seq_len(runs)) search())[["elapsed"]] / runs
}

set.seed(1)
with_tpc <- if (is.nan(alpha)) NaN else seconds(function() {
  tpc::tpc(statistics, resampled, alpha, names(data), tiers = numbers[-(1:2)])
})
if (is.nan(alpha)) alpha <- 0.01
skeleton_only <- seconds(function() {
  pcalg::skeleton(
    statistics, pcalg::gaussCItest, alpha, names(data), method = "stable.fast"
  )
})
cat(with_tpc, skeleton_only, "\n")
