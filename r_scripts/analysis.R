# The paper's method in R alone, on tpc, isValidGraph, pdag2allDags and lm.
# In a graph, [a, b] is 1 for a mark from a to b and 2 for a clash; pcalg's
# functions take the transpose. `job` is the list that crosscheck.R builds.

threshold_of <- function(job) {
  size <- ncol(job$data)
  tests <- choose(size, 2) * (min(job$max_neighbours, size - 1) + 1)
  shrinkage <- job$c_star * (log(nrow(job$data)) / job$runs)^(1 / tests)
  shrinkage * stats::qnorm(job$nu / (2 * tests), lower.tail = FALSE)
}

# `uniform` gives each test's own uniform number; NULL draws at every call.
search_once <- function(job, uniform) {
  correlation <- stats::cor(job$data)
  tail <- stats::pnorm(-job$truncate)
  test <- function(x, y, given, unused) {
    u <- if (is.null(uniform)) {
      stats::pnorm(stats::rnorm(1))
    } else {
      uniform(x, y, given)
    }
    z <- pcalg::zStat(x, y, given, correlation, nrow(job$data))
    2 * stats::pnorm(-abs(z + stats::qnorm(tail + u * (1 - 2 * tail))))
  }
  fit <- tpc::tpc(
    NULL, test, 2 * stats::pnorm(-threshold_of(job)),
    labels = paste0("v", seq_along(job$tiers)), tiers = job$tiers,
    forbEdges = job$forbidden, m.max = job$max_conditioning,
    context.all = job$context_all, context.tier = job$context_tier,
    conservative = job$rule == "conservative", maj.rule = job$rule == "majority"
  )
  methods::as(fit@graph, "matrix")
}

scope_of <- function(job, screen) {
  screen != "tier" | job$tiers == job$tiers[job$exposure]
}

passes <- function(graph, job, screen) {
  if (any(job$adjacent & graph + t(graph) == 0)) {
    return(FALSE)
  }
  if (screen == "local") {
    return(all(graph[job$exposure, ] != 2))
  }
  inside <- scope_of(job, screen)
  part <- graph[inside, inside, drop = FALSE]
  all(part != 2) && (all(part == 0) || pcalg::isValidGraph(t(part), "pdag"))
}

cliques_among <- function(nodes, graph) {
  found <- list(integer())
  for (node in nodes) {
    joined <- function(set) all(graph[node, set] + graph[set, node] > 0)
    found <- c(found, lapply(Filter(joined, found), c, node))
  }
  found
}

# The exposure's parents in each DAG, or in each clique of the local screen.
parent_sets <- function(graph, job, screen) {
  x <- job$exposure
  sure <- which(graph[, x] > graph[x, ])
  inside <- which(scope_of(job, screen))
  part <- graph[inside, inside, drop = FALSE]
  extras <- if (screen == "local") {
    cliques_among(which(graph[, x] == 1 & graph[x, ] == 1), graph)
  } else if (!any(part & t(part))) {
    list(integer())
  } else {
    dags <- pcalg::pdag2allDags(t(part))$dags
    lapply(seq_len(NROW(dags)), function(row) {
      dag <- matrix(dags[row, ], length(inside), byrow = TRUE)
      inside[dag[inside == x, ] == 1]
    })
  }
  earlier <- which(job$tiers < job$tiers[x] & job$adjustment != "parents")
  lapply(extras, function(extra) sort(unique(c(sure, extra, earlier))))
}

estimate_sets <- function(sets, job) {
  keys <- vapply(sets, paste, "", collapse = ",")
  fits <- vapply(sets[!duplicated(keys)], function(set) {
    fit <- stats::lm(job$data[, job$outcome] ~ job$data[, c(job$exposure, set)])
    unname(summary(fit)$coefficients[2, 1:2])
  }, numeric(2))
  z <- stats::qnorm((1 - job$level - job$nu) / 2, lower.tail = FALSE)
  data.frame(
    set = unique(keys), estimate = fits[1, ], std_error = fits[2, ],
    lower = fits[1, ] - z * fits[2, ], upper = fits[1, ] + z * fits[2, ],
    n_dags = tabulate(match(keys, unique(keys)), ncol(fits))
  )
}

analyse <- function(job, per_test_uniform) {
  if (job$draws == "per-call") set.seed(as.integer(job$seed))
  graphs <- lapply(seq_len(job$runs), function(run) {
    search_once(job, if (job$draws == "per-test") {
      per_test_uniform(job$seed, run, ncol(job$data))
    })
  })
  screen <- if (job$screen == "auto") "graph" else job$screen
  kept <- which(vapply(graphs, passes, TRUE, job, screen))
  if (job$screen == "auto" && length(kept) < min(5, job$runs)) {
    screen <- "local"
    kept <- which(vapply(graphs, passes, TRUE, job, screen))
  }
  sets <- do.call(c, lapply(graphs[kept], parent_sets, job, screen))
  estimates <- estimate_sets(as.list(sets), job)
  list(graphs = graphs, kept = kept, screen = screen, estimates = estimates)
}
