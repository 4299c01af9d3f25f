# Writes more_formulas.json. Run from this folder: Rscript more_formulas.R (needs jsonlite).
d <- as.data.frame(jsonlite::fromJSON("formulas.json")$data, check.names = FALSE)
formulas <- c(
  "y ~ g:s", "y ~ s:g + g", "y ~ 0 + x1:g + s", "y ~ 0 + x1 + x1:g", "y ~ 0 + flag * g",
  "y ~ x1:g + x1:s", "y ~ x1:x2 + x1:g", "y ~ 0 + x1:g + x2:s", "y ~ g:s:x1 + g",
  "y ~ (g + s)/x1", "y ~ g/s/x1", "y ~ x1 %in% (g + s)", "y ~ (x1 + g) * (x2 + s)",
  "y ~ (x1 + x2 + k + s)^3", "y ~ (x1:x2 + k + s)^2", "y ~ -1 + x1", "y ~ x1 - 0", "y ~ 0 + x1 + 1",
  "y ~ x1 * g - x1", "y ~ x2 + x1:k + k:x2 + x1", "y ~ x1 + x1", "y ~ poly(x1, 2) * s",
  "y ~ poly(x1, 2):g", "y ~ poly(x1, 1)", "y ~ poly(x1, 4, raw = T)", "y ~ ordered(cyl) * x1",
  "y ~ ordered(k)", "y ~ 0 + ordered(cyl)", "y ~ factor(cyl, labels = c('few', 'some', 'many'))",
  "y ~ factor(cyl, levels = c(10, 4, 6))", "y ~ relevel(factor(cyl), '6')", "y ~ relevel(factor(g), 2)",
  "y ~ factor(flag)", "y ~ factor(k/4)", "y ~ as.numeric(flag)", "y ~ I(!flag)", "y ~ (x1 > 5)",
  "y ~ I(x1 > 5 & x2 < 0 | k == 3)", "y ~ I(g %in% c('a', 'c'))", "y ~ I(k %in% 1:4)", "y ~ I(g != 'a')",
  "y ~ I(k %% 2) + I(k %/% 3)", "y ~ I(2^-x2) + I(2^x2^2)", "y ~ I(x1/1e5) + I(x2 * .0001) + I(k/10000)",
  "y ~ scale(x1, scale = FALSE) + scale(x2, center = FALSE)", "y ~ scale(x1, 5, 2)", "scale(y) ~ x1",
  "y ~ I(x1/max(x1)) + I((x2 - median(x2))/sd(x2))", "y ~ sin(2 * pi * k/10) + log1p(k) + round(x1, 1)",
  "y ~ pmax(x1 - 5, 0) + pmin(x2, 0)", "y ~ cut(k, c(0, 3, 9), include.lowest = TRUE)",
  "y ~ cut(x2, c(-Inf, 0, Inf), right = FALSE)", "y ~ cut(x1, quantile(x1), include.lowest = TRUE)",
  "y ~ cut(`lot size`, 4)", "y ~ cut(x1, 2, labels = c('low', 'high'))", "y ~ `lot size`:g",
  "y ~ offset(x1) + offset(log(k + 1)) + x2", "y ~ ifelse(flag, g, 'none')", "y ~ x1 + I(2 * x1) + x2",
  "y ~ poly(x1, x2, degree = 2)", "y ~ poly(x1, x2)", "y ~ poly(x1, x2, k, degree = 2, raw = TRUE)",
  "y ~ poly(x1, k, degree = 3) + g", "y ~ poly(x1, x2, degree = 2):s",
  "y ~ cut(x1, seq(0, 10, 2.5))", "y ~ cut(x1, seq(0, 12, by = 4))", "y ~ cut(x1, seq(10, 0, -5))",
  "y ~ cut(x1, seq(min(x1), max(x1), length = 4), include.lowest = TRUE)", "y ~ I(k %in% seq(3))",
  "y ~ I(k %in% seq(2, 5))", "y ~ I(k %in% seq(to = 7, by = 2, length.out = 3))",
  "y ~ cut(x1, seq(1, by = 3, length.out = 4))", "y ~ cut(x1/10, seq(0.1, 1, 0.3))",
  "rank(y) ~ rank(x1) + rank(k)", "y ~ rank(k, ties.method = 'min') + rank(cyl, ties = 'max')",
  "y ~ rank(factor(g))", "y ~ as.character(cyl)", "y ~ as.character(flag) + as.character(k/4)",
  "y ~ as.numeric(as.character(factor(cyl)))", "y ~ as.numeric(factor(cyl))", "y ~ as.integer(factor(g))",
  "y ~ as.numeric(factor(cut(x1, c(-5, 0, 4, 7, 10))))", "y ~ as.numeric(cut(x1, c(-5, 0, 4, 7, 10)))",
  "y ~ cut(x1, 4, labels = FALSE)", "y ~ factor(cut(x1, c(0, 3, 6, 10), labels = F))",
  "y ~ cut(x1, 3, ordered_result = TRUE)", "y ~ cut(`lot size`, 3, dig.lab = 5)",
  "y ~ I(ordered(g) > 'a')", "y ~ I('b' >= ordered(g, levels = c('c', 'a', 'b')))",
  "y ~ I(ordered(cyl) < 10)", "y ~ I(ordered(k > 2) <= ordered(flag))",
  "y ~ pmin(x1, k, 4) + pmax(x2, 0, k - 5)", "y ~ ifelse(flag, factor(g), 0)",
  "y ~ ifelse(flag, x1, factor(cyl))", "y ~ ifelse(flag, as.character(factor(g)), 'none')",
  "y ~ interaction(g, s)", "y ~ x1 + interaction(flag, cyl, sep = '_')", "y ~ C(factor(g))"
)
cases <- lapply(formulas, function(f) {
  m <- lm(as.formula(f), d)
  list(formula = f, names = I(names(coef(m))), coef = I(unname(coef(m))),
       df_resid = m$df.residual, rss = deviance(m))
})
lines <- sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = NA, na = "null")
writeLines(c('{"cases": [', paste(lines, collapse = ",\n"), "]}"), "more_formulas.json")
