d <- read.csv("d.csv"); numbers <- as.numeric
cat("=", sprintf("%.17g", numbers({m <- lm(y ~ x + factor(firm) + factor(year), d, weights = w); c(deviance(m), m$df.residual)})), "\n")
cat("=", sprintf("%.17g", numbers({m <- lm(y ~ x + v, d, weights = w); rstandard(m) * sigma(m)})), "\n")
