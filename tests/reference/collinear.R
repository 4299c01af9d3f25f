# Writes collinear.json: the kinds of check that classical.json makes on the vapour tables, which may
# not ship, here on tables that may. Like those, each has a pair of strongly correlated predictors.
# Run from this folder, with car and jsonlite: Rscript collinear.R
records <- list()

# P(sum(l * chi-square) > 0), by Imhof's formula.
imhof <- function(l) {
  l <- l / sqrt(sum(l^2))
  height <- function(t) sin(sum(atan(l * t)) / 2) / (t * prod((1 + (l * t)^2)^0.25))
  0.5 + integrate(Vectorize(height), 0, Inf, rel.tol = 1e-12, subdivisions = 2000)$value / pi
}

analyse <- function(name, path, formula, pair) {
  d <<- read.csv(path)
  m <- eval(bquote(lm(.(as.formula(formula, env = globalenv())), d)))
  add <- function(method, options, call, values) {
    records[[length(records) + 1]] <<- list(
      id = paste(method, name, "collinear", length(records) + 1, sep = "/"), dataset = name,
      formula = formula, method = method, options = options, r_call = call, values = values
    )
  }
  none <- setNames(list(), character())
  e <- resid(m); h <- hatvalues(m); n <- length(e); k <- m$rank; u <- e^2 / mean(e^2)

  test <- car::ncvTest(m)
  add("ncvTest", none, "ncvTest(m)", list(statistic = test$ChiSquare, df = 1, p_value = test$p))
  both <- paste("~", pair[1], "+", pair[2])
  logs <- sprintf("~ log(%s + 1) + log(%s + 1)", pair[1], pair[2])
  for (z in c(paste("~", pair), both, logs, sub(".* ~", "~", formula))) {
    test <- car::ncvTest(m, as.formula(z, env = globalenv()))
    values <- list(statistic = test$ChiSquare, df = test$Df, p_value = test$p)
    add("ncvTest", list(varformula = z), sprintf("ncvTest(m, %s)", z), values)
  }

  N <- qr.Q(m$qr, complete = TRUE)[, -(1:k)]
  for (column in pair) {
    z <- d[[column]]
    eta <- eigen(t(N) %*% (z * N), symmetric = TRUE)$values
    ratio <- sum(z * e^2) / sum(e^2); gap <- abs(ratio - mean(z))
    add("score_exact", list(z = column), "by formula", list(
      statistic = (n * gap)^2 / (2 * sum((z - mean(z))^2)), ratio = ratio,
      p_value = imhof(eta - mean(z) - gap) + imhof(mean(z) - gap - eta),
      p_greater = imhof(eta - ratio), p_less = imhof(ratio - eta)
    ))
  }

  for (form in c("cw", "huber")) {
    a <- fitted(m) - if (form == "cw") sum((1 - h) * fitted(m)) / (n - k) else mean(fitted(m))
    size <- if (form == "cw") e^2 else pmin((e * qnorm(0.75) / median(abs(e)))^2, 1.345^2)
    S <- sum(a * size)^2 / (sum(a^2) * sum((size - mean(size))^2) / (n - k))
    values <- list(statistic = S, df = 1, p_value = pchisq(S, 1, lower.tail = FALSE))
    add("bickel", list(form = form), "by formula", values)
  }

  along <- lm(u ~ as.matrix(d[pair]))
  add("cw_plot", list(varformula = both), "rstandard(m)^2 against (1 - hatvalues(m)) * g", list(
    gamma = unname(coef(along)), x_head = unname(head((1 - h) * fitted(along))),
    y_head = unname(head(rstandard(m)^2))
  ))
}

analyse(
  "Salaries", "../../hetnb/data/files/gpl/Salaries.csv",
  "log(salary) ~ rank + yrs.since.phd + yrs.service", c("yrs.since.phd", "yrs.service")
)
analyse(
  "hprice1", "../../hetnb/data/files/mit/hprice1.csv",
  "price ~ assess + sqrft + bdrms + lotsize", c("assess", "sqrft")
)
lines <- sapply(records, jsonlite::toJSON, auto_unbox = TRUE, digits = NA)
writeLines(c("[", paste(lines, collapse = ",\n"), "]"), "collinear.json")
