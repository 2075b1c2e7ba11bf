# tpc's cohort, its true graph, and the graphs that tpc finds with micd's tests.
# Usage: Rscript micd.R FOLDER

setwd(commandArgs(trailingOnly = TRUE)[1])
invisible(loadNamespace("graph"))
cohort <- new.env()
data(dat_cohort, dat_cohort_mis, true_cohort, package = "tpc", envir = cohort)
saveRDS(cohort$dat_cohort, "complete.rds")
saveRDS(cohort$dat_cohort_mis, "gaps.rds")
write.csv(as(cohort$true_cohort, "matrix"), "true.csv")

columns <- names(cohort$dat_cohort)
waves <- c("_t0", "_t1", "_t2")
tiers <- 1 + match(substring(columns, nchar(columns) - 2), waves, nomatch = 0)

search_with <- function(test, data, file) {
  fit <- tpc::tpc(data, test, alpha = 0.01, labels = columns, tiers = tiers)
  write.csv(as(fit@graph, "matrix"), file)
}

search_with(micd::mixCItest, cohort$dat_cohort, "complete.csv")
search_with(micd::mixCItwd, cohort$dat_cohort_mis, "deletion.csv")
imputed <- mice::mice(cohort$dat_cohort_mis, 10, seed = 1, printFlag = FALSE)
search_with(micd::mixMItest, mice::complete(imputed, "all"), "imputed.csv")
