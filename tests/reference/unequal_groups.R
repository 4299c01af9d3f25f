library(nlme); library(emmeans)
sprays <- read.csv("sprays.csv", stringsAsFactors = TRUE)
schools <- read.csv("schools.csv", stringsAsFactors = TRUE)
tight <- glsControl(tolerance = 1e-10, msTol = 1e-12, opt = "optim",
                    minAbsParApVar = 1, .relStep = 1e-4)
one <- gls(count ~ spray, sprays, weights = varIdent(form = ~ 1 | spray), control = tight)
two <- gls(spending ~ income + region, schools, weights = varIdent(form = ~ 1 | region),
           control = tight)
numbers <- function(x) t(as.matrix(x))
cat("=", sprintf("%.17g", numbers({with(oneway.test(count ~ spray, sprays), c(statistic, parameter, p.value))})), "\n")
cat("=", sprintf("%.17g", numbers({with(t.test(count ~ spray, sprays[sprays$spray %in% c("A", "C"), ]), c(parameter, p.value))})), "\n")
cat("=", sprintf("%.17g", numbers({summary(pairs(emmeans(one, "spray")), infer = TRUE)[-1]})), "\n")
cat("=", sprintf("%.17g", numbers({summary(pairs(emmeans(two, "region"), adjust = "none"), infer = TRUE)[-1]})), "\n")
cat("=", sprintf("%.17g", numbers({summary(emmeans(two, "region", at = list(income = 5000)))[c(2, 5, 6)]})), "\n")
