# Fits glmnet paths for datafit_paths.py, which thus times them without R's start-up.
# Each line of input is a tolerance to fit at, or "save" for the coefficients of the last fit.
suppressMessages(library(glmnet))
arguments <- commandArgs(TRUE)
family <- arguments[1]
rows <- as.integer(arguments[2])
place <- function(name) file.path(arguments[3], name)
numbers <- function(name) readBin(place(name), "double", file.size(place(name)) / 8)
X <- matrix(numbers("X"), rows)
y <- matrix(numbers("y"), rows)
lams <- numbers("lams")
if (family == "cox") colnames(y) <- c("time", "status")
glmnet.control(fdev = 0, devmax = 1, mxit = 1000)

input <- file("stdin", "r")
repeat {
  cat("ready\n")
  flush(stdout())
  line <- readLines(input, 1)
  if (!length(line)) break
  if (line == "save") {
    tasks <- if (family == "cox") list(rbind(0, fit$beta)) else coef(fit)
    writeBin(unlist(lapply(tasks, as.vector)), place("answer"))
  } else {
    fit <- suppressWarnings(glmnet(
      X, y, family, lambda = lams, standardize = FALSE, thresh = as.numeric(line), maxit = 1e7
    ))
  }
}
