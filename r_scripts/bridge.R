# The R side of the bridge: functions that pcbridge's worker calls through rpy2.
# Variables are positions, counted from 1. No column name reaches this file.

job <- new.env()

# Call a function of this file, and return list(failed, value or R's message).
guarded <- function(name, ...) {
  tryCatch(
    list(FALSE, get(name, mode = "function")(...)),
    error = function(error) list(TRUE, conditionMessage(error))
  )
}

r_version <- function() {
  as.character(getRversion())
}

load_tpc <- function() {
  suppressPackageStartupMessages(loadNamespace("tpc"))
  c(r_version(), getNamespaceVersion("tpc"), getNamespaceVersion("pcalg"))
}

# Store what all runs share. With a seed, each call of the test draws afresh.
configure <- function(alpha, tiers, forbidden, context_all, context_tier,
                      conservative, max_conditioning, seed, cut, start, place) {
  load_tpc()
  size <- length(tiers)
  flagged <- function(flags) if (any(flags == 1)) which(flags == 1)
  job$arguments <- list(
    suffStat = NULL, alpha = alpha, labels = paste0("v", seq_len(size)),
    tiers = tiers, forbEdges = matrix(forbidden == 1, size),
    context.all = flagged(context_all), context.tier = flagged(context_tier),
    conservative = conservative, maj.rule = !conservative,
    m.max = max_conditioning
  )
  job$start <- if (!is.null(start)) matrix(start, size)
  job$place <- if (!is.null(place)) array(place, rep(size, 3))
  job$per_call <- !is.null(seed)
  job$tail <- stats::pnorm(-cut)
  if (job$per_call) {
    set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion")
  }
  NULL
}

fresh_noise <- function() {
  noise <- stats::rnorm(1)
  if (job$tail == 0) {
    return(noise)
  }
  stats::qnorm(job$tail + stats::pnorm(noise) * (1 - 2 * job$tail))
}

# Pass over the per-call draws of runs that are not replayed.
skip_draws <- function(count) {
  for (size in c(rep(1e6, count %/% 1e6), count %% 1e6)) stats::rnorm(size)
  NULL
}

p_value <- function(z) {
  2 * stats::pnorm(-abs(z))
}

# The graph, with entry [a, b] 1 for a mark from a to b and 2 for a clash.
run_tpc <- function(test) {
  fit <- do.call(tpc::tpc, c(job$arguments, indepTest = test))
  as.numeric(methods::as(fit@graph, "matrix"))
}

# One run, given the statistics of all tests.
search_table <- function(z) {
  start <- job$start
  place <- job$place
  if (job$per_call) {
    return(run_tpc(function(x, y, given, unused) {
      p_value(z[start[x, y] + sum(place[x, y, given])] + fresh_noise())
    }))
  }
  p <- p_value(z)
  run_tpc(function(x, y, given, unused) {
    p[start[x, y] + sum(place[x, y, given])]
  })
}

# One run that asks Python for each statistic.
search_on_demand <- function(ask) {
  run_tpc(function(x, y, given, unused) {
    z <- ask(as.integer(c(x, y, given)))
    p_value(if (job$per_call) z + fresh_noise() else z)
  })
}
