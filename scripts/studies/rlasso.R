# The length of hdm's double-selection interval for the effect of x on y.
# Usage: Rscript rlasso.R DATA.csv

data <- as.matrix(read.csv(commandArgs(trailingOnly = TRUE)[1]))
controls <- data[, !colnames(data) %in% c("x", "y")]
fit <- hdm::rlassoEffect(controls, data[, "y"], data[, "x"])
cat(fit$alpha, fit$se, "\n")
