# Times one of glmnet's jobs at its defaults, for jobs.py. Arguments: path or cv, family, folder.
suppressMessages(library(glmnet))
arguments <- commandArgs(TRUE)
setwd(arguments[3])
numbers <- function(name) readBin(name, "double", file.size(name) / 8)
shape <- numbers("shape")
X <- if (file.exists("rows")) {
  sparseMatrix(numbers("rows"), numbers("columns"), x = numbers("X"), dims = shape, index1 = FALSE)
} else {
  matrix(numbers("X"), shape[1])
}
y <- numbers("y")
folds <- numbers("folds") + 1
job <- switch(arguments[1],
  path = function() glmnet(X, y, arguments[2]),
  cv = function() cv.glmnet(X, y, family = arguments[2], foldid = folds)
)

seconds <- c()
repeat {
  begun <- Sys.time()
  fit <- suppressWarnings(job())
  seconds <- c(seconds, difftime(Sys.time(), begun, units = "secs"))
  if (length(seconds) == 4 || sum(seconds) > 3) break
}
lams <- if (arguments[1] == "cv") fit$lambda.min else fit$lambda
writeBin(min(as.numeric(seconds)), "seconds")
writeBin(lams, "lams")
writeBin(unlist(lapply(c(coef(fit, s = lams)), as.vector)), "coefficients")
