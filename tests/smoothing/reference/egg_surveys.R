# Fits the models of egg_surveys.json to the surveys of the R package gamair, and adds mgcv's results to it.
# Run it in this folder: Rscript egg_surveys.R FOLDER, where FOLDER holds gamair/mack.csv and gamair/sole.csv.
suppressMessages({library(mgcv); library(jsonlite)})
cases <- lapply(read_json("egg_surveys.json"), function(case) {
  data <- read.csv(file.path(commandArgs(TRUE)[1], "gamair", case$data), stringsAsFactors = TRUE)
  fit <- gam(as.formula(case$formula), eval(parse(text = case$family)), data, method = case$method)
  case$mgcv <- list(edf = sum(fit$edf), scale = fit$sig2, deviance = fit$deviance, total = sum(fitted(fit)),
                    mean_se = mean(predict(fit, se.fit = TRUE)$se.fit))
  toJSON(case, auto_unbox = TRUE, digits = I(7))
})
writeLines(c("[", paste(cases, collapse = ",\n"), "]"), "egg_surveys.json")
