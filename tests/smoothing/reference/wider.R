# Fits each model of wider_cases.json to simulated.csv with mgcv, and writes wider_expected.json.
# Run it in this folder: Rscript wider.R
suppressMessages({library(mgcv); library(jsonlite)})
data <- read.csv("simulated.csv", stringsAsFactors = TRUE)
fits <- list()
for (case in read_json("wider_cases.json", simplifyVector = TRUE, simplifyDataFrame = FALSE)) {
  formula <- as.formula(case$formula, env = list2env(as.list(case$env), parent = globalenv()))
  options <- c(list(formula, eval(parse(text = case$family)), quote(data)),
               case[intersect(names(case), c("method", "select", "gamma", "scale", "knots", "discrete"))],
               lapply(case[intersect(names(case), c("weights", "offset", "subset"))], str2lang))
  fit <- suppressWarnings(do.call(if (is.null(case[["function"]])) "gam" else "bam", options))
  new <- head(data[rownames(fit$model), ], 30)
  if (is.null(case$subset)) new <- transform(new, a = 1.1 * a - 0.05, c = 1.1 * c - 0.05)  # partly beyond the data
  link <- predict(fit, new, se.fit = TRUE, discrete = FALSE)
  found <- list(edf = sum(fit$edf), scale = fit$sig2, sp = I(unname(fit$sp)), fitted = unname(fitted(fit))[1:30],
                link = as.vector(link$fit), se = as.vector(link$se.fit))
  if (!is.null(fit$Vc) && !inherits(fit, "bam"))
    found$unconditional <- as.vector(predict(fit, new, se.fit = TRUE, unconditional = TRUE, discrete = FALSE)$se.fit)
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

lines <- sapply(names(fits), function(name)
  paste0('"', name, '": ', toJSON(fits[[name]], auto_unbox = TRUE, digits = I(6), na = "null")))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "wider_expected.json")
