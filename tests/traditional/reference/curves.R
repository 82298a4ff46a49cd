# Simulates cohorts.csv and writes R's fits of the mortality curve to curves.csv.
# Run it in this folder: Rscript curves.R
set.seed(1)
tow <- rep(1:60, each = 3)
d <- data.frame(tow, region = ifelse(tow <= 25, "north", "south"), area = sample(c(50, 100), 60, TRUE)[tow],
                age = round(runif(60, 0.2, 1)[tow] + 0:2, 3), efarea = round(runif(60, 0.04, 0.08), 4)[tow])
d$n <- rnbinom(180, size = 0.8, mu = d$efarea * ifelse(tow <= 25, 400, 150) * exp(-0.4 * d$age) * rgamma(60, 3, 3)[tow])
write.csv(d, "cohorts.csv", row.names = FALSE)

w <- d$area / mean(d$area)
nb <- MASS::glm.nb(n ~ 0 + region + age + offset(log(efarea)), d, weights = w, control = glm.control(1e-10, 100))
ls <- nls(n / efarea ~ exp(a * (region == "north") + b * (region == "south") + c * age), d, weights = w,
          start = list(a = 6, b = 5, c = -0.4), control = nls.control(tol = 1e-7))
# One egg is added to every cohort so that each has a logarithm.
ll <- lm(log((n + 1) / efarea) ~ 0 + region + age, d, weights = w)
row <- function(fit, b, raise = 0) data.frame(fit, north = exp(b[1] + raise), south = exp(b[2] + raise), mortality = -b[3])
write.csv(rbind(row("negative_binomial", coef(nb)), row("least_squares", coef(ls)), row("log_linear", coef(ll), sigma(ll)^2 / 2)),
          "curves.csv", row.names = FALSE)
