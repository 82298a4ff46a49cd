# Times mgcv on FOLDER/data.csv. Usage: Rscript mgcv.R FOLDER FORMULA FAMILY METHOD REPEATS WHAT...
# For each WHAT (gam, bam, refit) it writes FOLDER/WHAT.txt: the least CPU time, then the fitted values.
suppressMessages(library(mgcv))
args <- commandArgs(TRUE)
data <- read.csv(file.path(args[1], "data.csv"))
formula <- as.formula(args[2])
family <- function() get(args[3])()
method <- args[4]

if ("refit" %in% args) {
  first <- gam(formula, family(), data, method = method)
  setup <- gam(formula, family(), data, weights = weight, method = method, fit = FALSE)
  # Theta and the power start warm too: a negative value is a start, not a given value.
  warm <- function() if (args[3] %in% c("nb", "tw")) get(args[3])(theta = -first$family$getTheta(TRUE)) else family()
}
fits <- list(
  gam = function() gam(formula, family(), data, method = method),
  bam = function() bam(formula, family(), data, discrete = TRUE),
  refit = function() {
    setup$family <- warm()
    gam(G = setup, method = method, in.out = list(sp = first$sp, scale = first$sig2))
  }
)
for (what in args[-(1:5)]) {
  seconds <- Inf
  for (again in seq_len(as.integer(args[5]))) {
    seconds <- min(seconds, sum(system.time(fit <- fits[[what]]())[c("user.self", "sys.self")]))
  }
  writeLines(format(c(seconds, fitted(fit)), digits = 10), file.path(args[1], paste0(what, ".txt")))
}
cat(R.version.string, ", mgcv ", as.character(packageVersion("mgcv")), ", ", basename(La_library()), sep = "")
