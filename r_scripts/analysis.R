# The paper's method in R alone, on tpc, isValidGraph, pdag2allDags and lm.
# In a graph, [a, b] is 1 for a mark from a to b and 2 for a clash; pcalg's
# functions take the transpose. `job` is the list that crosscheck.R builds.

threshold_of <- function(job) {
  size <- ncol(job$data)
  tests <- choose(size, 2) * (min(job$max_neighbours, size - 1) + 1)
  shrinkage <- job$c_star * (log(nrow(job$data)) / job$runs)^(1 / tests)
  shrinkage * stats::qnorm(job$nu / (2 * tests), lower.tail = FALSE)
}

# A variable's columns in a regression: itself, its indicators, or a spline.
block_of <- function(v, job) {
  values <- job$data[, v]
  if (v %in% job$splines) {
    inner <- function(x) setdiff(stats::quantile(x, 1:3 / 4), range(x))
    knots <- inner(values)
    if (length(knots) == 0) knots <- inner(unique(values))
    return(splines::ns(values, knots = knots))
  }
  if (v %in% job$categorical) {
    return(stats::model.matrix(~ factor(values))[, -1, drop = FALSE])
  }
  as.matrix(values)
}

# The z whose two-sided p-value is that of Wilks' lambda, by Rao's F.
wilks_z <- function(first, second, given) {
  p <- ncol(first)
  q <- ncol(second)
  left <- crossprod(qr.resid(qr(given), cbind(first, second)))
  log_det <- function(i) determinant(left[i, i, drop = FALSE])$modulus[1]
  log_lambda <- log_det(1:(p + q)) - log_det(1:p) - log_det(p + 1:q)
  s <- if (p * q > 2) sqrt((p^2 * q^2 - 4) / (p^2 + q^2 - 5)) else 1
  df <- (nrow(first) - ncol(given) - (p + q + 1) / 2) * s - p * q / 2 + 1
  f <- expm1(-log_lambda / s) * df / (p * q)
  log_p <- stats::pf(f, p * q, df, lower.tail = FALSE, log.p = TRUE)
  stats::qnorm(log_p - log(2), lower.tail = FALSE, log.p = TRUE)
}

# The test's statistic, as a function of two variables and a set.
statistic_of <- function(job) {
  blocks <- lapply(seq_len(ncol(job$data)), block_of, job)
  widths <- vapply(blocks, ncol, 0)
  # Beside a category of more levels, the rarer of two levels counts as 1.
  for (v in if (any(widths[job$categorical] > 1)) job$categorical) {
    excess <- c(mean(blocks[[v]]), blocks[[v]][1]) - 0.5
    if (excess[excess != 0][1] > 0) blocks[[v]] <- -blocks[[v]]
  }
  correlation <- stats::cor(do.call(cbind, blocks))
  owners <- rep(seq_along(widths), widths)
  rows <- nrow(job$data)
  function(x, y, given) {
    if (widths[x] * widths[y] > 1) {
      others <- do.call(cbind, c(list(matrix(1, rows)), blocks[given]))
      return(wilks_z(blocks[[x]], blocks[[y]], others))
    }
    ends <- match(c(x, y), owners)
    pcalg::zStat(ends[1], ends[2], which(owners %in% given), correlation, rows)
  }
}

# `uniform` gives each test's own uniform number; NULL draws at every call.
search_once <- function(job, uniform) {
  statistic <- statistic_of(job)
  tail <- stats::pnorm(-job$truncate)
  test <- function(x, y, given, unused) {
    u <- if (is.null(uniform)) {
      stats::pnorm(stats::rnorm(1))
    } else {
      uniform(x, y, given)
    }
    z <- statistic(x, y, given)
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

# Clashes as undirected edges, and missing required edges put in.
read_leniently <- function(graph, job) {
  absent <- (job$adjacent | t(job$adjacent)) & graph + t(graph) == 0
  allowed <- outer(job$tiers, job$tiers, "<=") & !job$forbidden
  pmin(graph, 1) + (absent & allowed)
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
    terms <- c(list(job$data[, job$exposure]), lapply(set, block_of, job))
    data <- list(y = job$data[, job$outcome], x = do.call(cbind, terms))
    fit <- stats::lm(y ~ x, data)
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
  read <- graphs
  if (job$screen == "auto" && length(kept) == 0) {
    kept <- seq_along(graphs)
    read <- lapply(graphs, read_leniently, job)
  }
  sets <- do.call(c, lapply(read[kept], parent_sets, job, screen))
  estimates <- estimate_sets(as.list(sets), job)
  list(graphs = graphs, kept = kept, screen = screen, estimates = estimates)
}
