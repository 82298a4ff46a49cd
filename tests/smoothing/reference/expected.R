# Simulates simulated.csv, fits each model of cases.json with mgcv, and writes expected.json.
# Run it in this folder: Rscript expected.R
suppressMessages({library(mgcv); library(jsonlite)})
set.seed(2026)
n <- 300
data <- data.frame(a = runif(n), b = runif(n), c = runif(n), noise = runif(n), hour = runif(n, 0, 24),
                   group = sample(c("east", "north", "west"), n, TRUE), vessel_number = sample(8, n, TRUE),
                   weight = rgamma(n, 4, 4), trials = sample(5:20, n, TRUE), one = 1)
data$vessel <- paste0("v", data$vessel_number)
signal <- with(data, sin(pi * a) + exp(2 * b) / 6 + 0.8 * sin(8 * c) * (1 + a) / 2 + 0.3 * cos(hour * pi / 12) +
                 0.4 * (group == "west") + rnorm(8, 0, 0.25)[vessel_number] - 1.2)
data$normal <- signal + rnorm(n, 0, 0.5)
data$count <- rnbinom(n, mu = exp(1.5 + signal), size = 4)
data$tweedie <- rTweedie(exp(signal), p = 1.4, phi = 1.5)
data$positive <- rgamma(n, 8, 8 / exp(1 + signal / 2))
data$successes <- rbinom(n, data$trials, plogis(signal))
data$present <- rbinom(n, 1, plogis(2 * signal))
numbers <- sapply(data, is.double)
data[numbers] <- signif(data[numbers], 5)
write.csv(data, "simulated.csv", row.names = FALSE, quote = FALSE)

data <- read.csv("simulated.csv", stringsAsFactors = TRUE)
data$rank <- ordered(data$group)
new <- transform(data[1:20, ], a = 1.2 * a - 0.1, c = 1.1 * c - 0.05, hour = hour + 5)  # partly beyond the data
fits <- list()
for (case in read_json("cases.json", simplifyVector = TRUE, simplifyDataFrame = FALSE)) {
  data$prior <- if (is.null(case$weights)) 1 else data[[case$weights]]
  fit <- gam(as.formula(case$formula), eval(parse(text = case$family)), data, weights = prior,
             method = case$method, select = isTRUE(case$select), knots = case$knots, sp = case$sp,
             gamma = if (is.null(case$gamma)) 1 else case$gamma)
  report <- summary(fit)
  link <- predict(fit, new, se.fit = TRUE)
  found <- list(edf = sum(fit$edf), scale = fit$sig2, deviance = fit$deviance, score = unname(fit$gcv.ubre),
                aic = AIC(fit), df = attr(logLik(fit), "df"), explained = report$dev.expl, r_squared = report$r.sq,
                sp = I(unname(if (is.null(fit$full.sp)) fit$sp else fit$full.sp)),
                fitted = unname(fitted(fit))[1:40], link = as.vector(link$fit), se = as.vector(link$se.fit),
                leverage = unname(fit$hat)[1:10], names = I(as.character(rownames(report$p.table))),
                parametric = unname(report$p.table), labels = I(as.character(rownames(report$s.table))),
                smooths = unname(report$s.table))
  if (grepl("^(nb|tw)", case$family)) found$theta <- fit$family$getTheta(TRUE)
  if (case$name %in% c("additive-reml", "anova-decomposition")) {
    found$concurvity <- unname(t(concurvity(fit))[-1, ])
    by_term <- predict(fit, new, type = "terms", se.fit = TRUE)
    found$terms <- unname(by_term$fit)
    found$terms_se <- unname(by_term$se.fit)
  }
  fits[[case$name]] <- found
}

# Past 2,000 distinct points mgcv samples its knots. These rows need no file: the test makes them again.
row <- 1:2600
large <- data.frame(x = round((row * 0.7548776662) %% 1 * 20 - 5, 4), z = round((row * 0.5698402910) %% 1 * 9, 4))
large$y <- with(large, sin(x) * cos(z) + sin(row * row))
fits[["sampled-knots"]] <- list(surface = unname(fitted(gam(y ~ s(x, z, k = 40), data = large)))[1:40],
                                curve = unname(fitted(gam(y ~ s(x), data = large)))[1:40])

lines <- sapply(names(fits), function(name)
  paste0('"', name, '": ', toJSON(fits[[name]], auto_unbox = TRUE, digits = I(7), na = "null")))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "expected.json")
