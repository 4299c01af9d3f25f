# Writes other_checks.json. Run from the repository's root: Rscript tests/reference/other_checks.R
read <- function(name) read.csv(Sys.glob(sprintf("hetnb/data/files/*/%s.csv", name)))
numbers <- function(x) sprintf("[%s]", paste(sprintf("%.10g", x), collapse = ", "))
record <- function(name, formula, rows, weights = NULL) {
  d <- head(read(name), rows)
  d$w <- if (is.null(weights)) 1 else eval(parse(text = weights), d)
  m <- lm(as.formula(formula), d, weights = w)
  e <- weighted.residuals(m); h <- hatvalues(m); s <- shapiro.test(e)
  left_out <- sapply(seq_len(rows), function(i) {
    model.response(model.frame(m))[i] - predict(lm(as.formula(formula), d[-i, ], weights = w), d[i, ])
  })
  values <- list(
    shapiro = c(s$statistic, s$p.value), quantile = sort(qqnorm(e, plot.it = FALSE)$x),
    leverage = h, standardized_resid = rstandard(m), studentized_resid = rstudent(m),
    cooks_distance = cooks.distance(m), left_out = left_out,
    high_leverage = which(h > 2 * mean(h)) - 1, large_resid = which(abs(rstandard(m)) > 2) - 1,
    influential = which(cooks.distance(m) > 4 / rows) - 1
  )
  sprintf(
    '{"dataset": "%s", "formula": "%s", "rows": %d, "weights": %s,\n %s}', name, formula, rows,
    if (is.null(weights)) "null" else sprintf('"%s"', weights),
    paste(sprintf('"%s": %s', names(values), sapply(values, numbers)), collapse = ",\n ")
  )
}
records <- c(
  record("gala", "Species ~ Elevation + Adjacent", 30),
  record("gala", "Species ~ Elevation + Adjacent", 30, "1/Elevation"),
  record("education", "spending ~ income + under18 + urban", 50),
  record("trees", "log(Volume) ~ 0 + Girth", 9),
  record("Salaries", "salary ~ rank + yrs.since.phd", 60)
)
writeLines(sprintf("[%s]", paste(records, collapse = ",\n")), "tests/reference/other_checks.json")
