# Fits each model of wider_cases.json to simulated.csv with mgcv, and writes wider_expected.json.
# Run it in this folder: Rscript wider.R
suppressMessages({library(mgcv); library(jsonlite)})
data <- read.csv("simulated.csv", stringsAsFactors = TRUE)
fits <- list()
for (case in read_json("wider_cases.json", simplifyVector = TRUE, simplifyDataFrame = FALSE)) {
  formula <- as.formula(case$formula, env = list2env(as.list(case$env), parent = globalenv()))
  options <- c(list(formula, eval(parse(text = case$family)), quote(data)),
               case[intersect(names(case), c("method", "select", "gamma", "scale", "knots", "discrete", "control"))],
               lapply(case[intersect(names(case), c("weights", "offset", "subset"))], str2lang))
  fit <- suppressWarnings(do.call(if (is.null(case[["function"]])) "gam" else "bam", options))
  new <- head(data[rownames(fit$model), ], 30)
  if (is.null(case$subset)) new <- transform(new, a = 1.1 * a - 0.05, c = 1.1 * c - 0.05)  # partly beyond the data
  link <- predict(fit, new, se.fit = TRUE, discrete = FALSE)
  means <- if (startsWith(case$family, "ziP")) as.vector(predict(fit, type = "response")) else fitted(fit)
  found <- list(edf = sum(fit$edf), scale = fit$sig2, sp = I(unname(fit$sp)), fitted = unname(means)[1:30],
                link = as.vector(link$fit), se = as.vector(link$se.fit))
  # With t2(), mgcv's unconditional errors are several times its conditional ones, and cannot be right.
  if (!is.null(fit$Vc) && !inherits(fit, "bam") && !grepl("t2(", case$formula, fixed = TRUE))
    found$unconditional <- as.vector(predict(fit, new, se.fit = TRUE, unconditional = TRUE, discrete = FALSE)$se.fit)
  if (startsWith(case$name, "likelihood"))
    found$likelihood <- list(deviance = fit$deviance, log_likelihood = as.numeric(logLik(fit)), bic = BIC(fit),
                             theta = if (is.null(fit$family$getTheta)) 0 else fit$family$getTheta(TRUE))
  if (case$name == "polynomials") found$coefficients <- as.list(coef(fit)[1:fit$nsdf])
  fits[[case$name]] <- found
}

for (family in c("quasipoisson", "poisson", "nb")) for (method in c("GCV.Cp", "REML")) {
  smaller <- gam(count ~ s(c), get(family)(), data, method = method)
  larger <- gam(count ~ s(c) + s(noise, k = 4, fx = TRUE) + group + poly(hour, 2), get(family)(), data, method = method)
  table <- anova(smaller, larger, test = if (family == "quasipoisson") "F" else "Chisq")
  fits[[paste("anova", family, method)]] <- list(
    terms = unname(anova(larger)$pTerms.table), residual_df = table[, 1], residual_deviance = table[, 2],
    p_value = table[2, ncol(table)])
}

both <- gam(normal ~ group + s(a) + s(vessel, bs = "re"), data = data, method = "REML")
new <- transform(head(data, 5), vessel = c("v1", "new", "v2", "other", "v3"))
fits$predictions <- suppressWarnings(list(
  new_levels = lapply(predict(both, new, se.fit = TRUE), as.vector),
  terms = as.vector(predict(both, head(data, 5), terms = "s(a)")),
  terms_with_intercept = as.vector(predict(both, head(data, 5), terms = c("(Intercept)", "group")))))

# A delta model as it is built by hand, with the offset in the positive part.
presence <- gam(tweedie > 0 ~ group + s(a, c, k = 15), binomial, data, method = "REML")
caught <- subset(data, tweedie > 0)
gamma <- gam(tweedie ~ group + s(a, c, k = 15) + offset(log(weight)), Gamma(log), caught, method = "REML")
logged <- gam(log(tweedie) ~ group + s(a, c, k = 15) + offset(log(weight)), gaussian, caught, method = "REML")
new <- head(data, 30)
chance <- predict(presence, new, type = "response")
fits$delta <- list(Gamma = as.vector(chance * predict(gamma, new, type = "response")),
                   lognormal = as.vector(chance * exp(predict(logged, new) + logged$sig2 / 2)))

lines <- sapply(names(fits), function(name)
  paste0('"', name, '": ', toJSON(fits[[name]], auto_unbox = TRUE, digits = I(6), na = "null")))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "wider_expected.json")
