# Writes typed_first.json. Run from this folder: Rscript typed_first.R (needs car, nlme, jsonlite).
library(car); library(nlme)
d <- as.data.frame(jsonlite::fromJSON("formulas.json")$data, check.names = FALSE)
d$month <- rep(1:14, 3)
strata <- function(weights) {
  m <- gls(y ~ x1 + x2, d, weights = weights, control = glsControl(tolerance = 1e-10, msTol = 1e-12))
  list(coef = I(unname(coef(m))), loglik = as.numeric(logLik(m)))
}
levene <- function(f, groups) leveneTest(resid(lm(f, d)), groups)$`F value`[1]
hc3 <- function(f, term) Anova(lm(f, d), white.adjust = "hc3", type = 3)[term, "F"]
weighted <- lm(y ~ x1 + g, d, weights = 1 / x1^2)
new <- data.frame(x1 = c(2, 8), g = c("a", "c"))
answers <- list(
  fgls = list(
    "groups ~ 1 | g" = strata(varIdent(form = ~ 1 | g)),
    "groups ~ 1 | cyl" = strata(varIdent(form = ~ 1 | cyl)),
    "groups ~ 1 | g * s" = strata(varIdent(form = ~ 1 | g * s)),
    "exp ~ x1 | g" = strata(varExp(form = ~ x1 | g)),
    "exp ~ x1 | cyl" = strata(varExp(form = ~ x1 | cyl)),
    "power ~ x1 | s" = strata(varPower(form = ~ x1 | s))
  ),
  levene = list(
    month = levene(y ~ factor(month), factor(d$month)),
    month_in_interaction = levene(y ~ x1:factor(month), factor(d$month)),
    cells = levene(y ~ g * s, interaction(d$g, d$s)),
    coded_cells = levene(y ~ x1, interaction(d$cyl, d$s))
  ),
  wald = list(
    "poly(x1,2)" = hc3(y ~ poly(x1, 2) + x2 * g, "poly(x1, 2)"),
    "g : x2" = hc3(y ~ poly(x1, 2) + x2 * g, "x2:g")
  ),
  criteria = c(AIC(lm(y ~ x1 + g, d)), BIC(lm(y ~ x1 + g, d)), AIC(weighted), BIC(weighted)),
  band = unname(predict(weighted, new, interval = "prediction", weights = 1 / new$x1^2))
)
writeLines(jsonlite::toJSON(answers, auto_unbox = TRUE, digits = NA, pretty = TRUE), "typed_first.json")
