# Writes the files that tests/io reads. Run it in this folder; it needs haven.
d <- data.frame(
  y = c(1.5, NA, 1234.25, -0.001),
  n = c(3L, 1L, NA, 7L),
  dose = factor(c("high", "low", NA, "medium"), c("low", "medium", "high")),
  town = c("Z\u00fcrich", "New York", 'say "hi", then; go', NA),
  ok = c(TRUE, FALSE, NA, TRUE),
  row.names = c("a", "b c", "d", "e")
)
write.table(d, "write_table.txt")
write.table(d, "write_table_comma.txt", dec = ",")
write.table(d, "write_table.tsv", sep = "\t")
write.csv(d, "write_csv.csv")
write.csv2(d, "write_csv2.csv")
saveRDS(d, "frame.rds")
saveRDS(d, "frame_xz_v2.rds", compress = "xz", version = 2)
saveRDS(d, "frame_ascii.rds", ascii = TRUE, compress = FALSE)

fit <- lm(y ~ n, d)
double <- function(x) 2 * x
save(d, fit, double, file = "workspace.RData")
saveRDS(fit$coefficients, "vector.rds")

kinds <- data.frame(
  id = 1:3,
  grade = ordered(c("B", "A", "C"), c("C", "B", "A")),
  day = as.Date(c("2024-02-29", NA, "1969-12-31")),
  time = as.POSIXct("2024-01-01 12:00", tz = "Europe/Berlin"),
  latin = iconv("caf\u00e9", "UTF-8", "latin1")
)
kinds$z <- scale(c(1, 2, 3))
kinds$items <- list(1, 1:2, "x")
kinds$sex <- haven::labelled(c(2, 1, 2), c(male = 1, female = 2))
m <- matrix(1:6, 3, dimnames = list(c("p", "q", "r"), c("u", "v")))
save(d, kinds, m, file = "several.RData", compress = "bzip2")
saveRDS(structure(list(i = 1:2e9), class = "data.frame", row.names = c(NA, -2e9L)), "huge.rds")

survey <- d[c("y", "n", "dose", "town")]
survey$age <- haven::labelled(c(34, 99, 51, 28), c(refused = 99))
haven::write_dta(survey, "survey.dta")
haven::write_sav(survey, "survey.sav")

# Attributes that change a fit. The coefficients printed here stand in test_r_files.py.
set.seed(1)
coded <- data.frame(y = round(rnorm(24), 2), x = round(runif(24), 2), g = gl(3, 1, 24, c("a", "b", "c")))
coded$sum <- coded$named <- coded$helmert <- coded$sas <- coded$one <- coded$base <- coded$g
contrasts(coded$sum) <- contr.sum(3)
contrasts(coded$named) <- "contr.sum"
contrasts(coded$helmert) <- "contr.helmert"
contrasts(coded$sas) <- "contr.SAS"
contrasts(coded$base) <- contr.treatment(levels(coded$g), base = 2)
contrasts(coded$one, 1) <- cbind(slope = c(-1, 0, 1))
coded$extra <- addNA(factor(rep(c("u", "v", NA, "u"), 6)))
coded$age <- haven::labelled_spss(c(99, -1, -5, 21:41), c(refused = 99), na_values = 99, na_range = c(-9, -1))
saveRDS(coded, "coded.rds")
for (f in c("y ~ sum * x", "y ~ named", "y ~ helmert", "y ~ sas", "y ~ base", "y ~ one", "y ~ 0 + sum",
            "y ~ extra", "y ~ haven::zap_missing(age)", "y ~ factor(sum)", "y ~ relevel(sum, 'b')")) {
  b <- coef(lm(f, coded))
  cat(sprintf('"%s": {%s},\n', f, paste0('"', names(b), '": ', signif(b, 10), collapse = ", ")))
}
