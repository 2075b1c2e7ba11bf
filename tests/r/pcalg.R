# pcalg's answer for each graph on standard input, a line of digits by rows.
# Reading them by columns gives the transpose, which is what pcalg takes.

answers <- list(
  valid = function(graph) {
    all(graph != 2) && pcalg::isValidGraph(graph, "pdag")
  },
  dags = function(graph) {
    dags <- pcalg::pdag2allDags(graph)$dags
    vapply(seq_len(NROW(dags)), function(row) {
      paste(matrix(dags[row, ], nrow(graph), byrow = TRUE), collapse = "")
    }, "")
  },
  optimal = function(graph) {
    sort(pcalg::optAdjSet(methods::as(t(graph), "graphNEL"), 1, 2))
  }
)

invisible(loadNamespace("pcalg"))
answer <- answers[[commandArgs(trailingOnly = TRUE)]]
for (digits in strsplit(readLines("stdin"), "")) {
  size <- sqrt(length(digits))
  graph <- matrix(as.numeric(digits), size, dimnames = list(1:size, 1:size))
  found <- tryCatch(suppressMessages(answer(graph)), error = conditionMessage)
  writeLines(paste(found, collapse = " "))
}
