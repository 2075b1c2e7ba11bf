# The g-formula by glm and sandwich, with mice for any gaps. It prints the
# estimate and its 95% interval.
# Usage: Rscript published.R FILE EXPOSURE OUTCOME INTERACTIONS CURVED FACTORS

arguments <- commandArgs(trailingOnly = TRUE)
exposure <- arguments[2]
outcome <- arguments[3]
interactions <- arguments[4]
curved <- strsplit(arguments[5], ",")[[1]]
factors <- strsplit(arguments[6], ",")[[1]]

data <- utils::read.csv(arguments[1], na.strings = "", stringsAsFactors = TRUE)
data[factors] <- lapply(data[factors], factor)
covariates <- setdiff(names(data), c(exposure, outcome))

as_indicator <- function(values) as.integer(factor(values)) - 1

# A scale of few points has up to five knots, at points that ten rows have.
spline_of_scale <- function(values) {
  rows <- table(values)
  common <- as.numeric(names(rows)[rows >= 10])
  knots <- unique(common[round(seq(1, length(common), length.out = 5))])
  inner <- knots[-c(1, length(knots))]
  splines::ns(values, knots = inner, Boundary.knots = range(knots))
}

spline_of <- function(values) {
  if (length(unique(values)) < 10) {
    return(spline_of_scale(values))
  }
  quartiles <- unique(stats::quantile(values, 1:3 / 4))
  inside <- quartiles > min(values) & quartiles < max(values)
  splines::ns(values, knots = quartiles[inside])
}

# The estimate and its variance, on one complete table.
standardise <- function(table) {
  straight <- stats::model.matrix(~., table[covariates])
  bends <- lapply(table[intersect(curved, covariates)], spline_of)
  main <- do.call(cbind, c(list(straight), bends))
  exposed <- as_indicator(table[[exposure]])
  modifiers <- switch(interactions,
    all = main,
    straight = straight,
    propensity = cbind(1, stats::lm.fit(straight, exposed)$fitted.values),
    none = straight[, 1]
  )
  is_binary <- length(unique(table[[outcome]])) == 2
  response <- table[[outcome]]
  if (is_binary) response <- as_indicator(response)
  family <- if (is_binary) stats::binomial() else stats::gaussian()
  inputs <- function(x) cbind(main, x * modifiers)
  observed <- inputs(exposed)
  decomposition <- qr(observed)
  kept <- decomposition$pivot[seq_len(decomposition$rank)]
  model <- list(y = response, x = observed[, kept])
  fit <- stats::glm(y ~ 0 + x, family = family, data = model)

  predicted <- function(x) {
    at <- inputs(x)[, kept]
    eta <- drop(at %*% stats::coef(fit))
    list(mean = family$linkinv(eta), slope = colMeans(family$mu.eta(eta) * at))
  }
  at_0 <- predicted(0)
  at_1 <- predicted(1)
  effects <- at_1$mean - at_0$mean
  slope <- at_1$slope - at_0$slope
  # A row that is fitted exactly has no HC3 residual.
  type <- if (max(stats::hatvalues(fit)) < 0.99) "HC3" else "HC1"
  of_model <- slope %*% sandwich::vcovHC(fit, type = type) %*% slope
  c(mean(effects), of_model + stats::var(effects) / nrow(table))
}

tables <- list(data)
if (anyNA(data)) {
  imputed <- mice::mice(data, m = 20, printFlag = FALSE, seed = 1)
  tables <- mice::complete(imputed, "all")
}
fits <- vapply(tables, standardise, numeric(2))
m <- length(tables)
between <- if (m > 1) (1 + 1 / m) * stats::var(fits[1, ]) else 0
error <- sqrt(mean(fits[2, ]) + between)
cat(mean(fits[1, ]) + c(0, -1, 1) * stats::qnorm(0.975) * error)
