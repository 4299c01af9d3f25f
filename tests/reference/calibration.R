library(nlme)
d <- read.csv("assay.csv"); run <- read.csv("run.csv")
numbers <- function(x) x
invert <- function(m, name, y, w, range) sapply(c("fit", "upr", "lwr"), function(edge)
  uniroot(function(x) predict(m, setNames(data.frame(x), name), interval = "prediction",
                              weights = w(x))[, edge] - y, range, tol = 1e-12)$root)
power <- 2 * coef(gls(y ~ x, d, weights = varPower(form = ~ x))$modelStruct)
recover <- function(w) { b <- coef(lm(y ~ x, d, weights = w)); 100 * (d$y - b[1]) / b[2] / d$x }
cat("=", sprintf("%.17g", numbers({invert(lm(y ~ x, d), "x", 3000, function(x) 1, c(1, 1000))})), "\n")
cat("=", sprintf("%.17g", numbers({invert(lm(y ~ x, d, weights = 1/x^2), "x", 70, function(x) 3/x^2, c(1, 1000))})), "\n")
cat("=", sprintf("%.17g", numbers({invert(lm(y ~ x, d, weights = x^-power), "x", 70, function(x) x^-power, c(1, 1000))})), "\n")
cat("=", sprintf("%.17g", numbers({invert(lm(log(y) ~ log(x), d), "x", log(70), function(x) 1, c(1, 1000))})), "\n")
cat("=", sprintf("%.17g", numbers({invert(lm(density ~ poly(log(conc + 1), 3), run, weights = 1/conc), "conc", 0.9, function(x) 1/x, c(1, 9))})), "\n")
cat("=", sprintf("%.17g", numbers({c(recover(d$x^0), recover(1/d$x), recover(1/d$x^2), recover(d$x^-power))})), "\n")
