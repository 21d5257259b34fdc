# The peer of cox.py: reads `data` and `counts`, and writes its CPU time and replicates to `result`.
library(survival)
settings <- commandArgs(trailingOnly = TRUE)
n <- as.integer(settings[1])
p <- as.integer(settings[2])
rounds <- as.integer(settings[3])
ties <- settings[4]
accuracy <- as.numeric(settings[5])

# The rows are sorted once, off the clock, which makes each refit's own sort quick.
data <- matrix(readBin("data", "double", n * (p + 2)), n)
counts <- matrix(readBin("counts", "integer", n * rounds, size = 1, signed = FALSE), n)
sorted <- order(data[, 1])
counts <- counts[sorted, ]
y <- data[sorted, 1:2]
x <- data[sorted, -(1:2)]

fit <- function(rows, weights, start, eps) {
  coxph.fit(
    x[rows, ], y[rows, ], strata = NULL, offset = NULL, init = start, weights = weights,
    control = coxph.control(eps = eps, toler.chol = 1e-13), method = ties, rownames = NULL,
    resid = FALSE
  )$coefficients
}

# Under Efron's ties a death drawn twice is two tied deaths, which no weight can say.
refit <- function(round, start, eps) {
  drawn <- counts[, round]
  if (ties == "efron") return(fit(rep.int(seq_len(n), drawn), NULL, start, eps))
  rows <- which(drawn > 0)
  fit(rows, as.double(drawn[rows]), start, eps)
}

start <- fit(seq_len(n), NULL, NULL, 1e-9)
exact <- sapply(1:2, refit, start, 1e-12)
for (eps in 10^-(2:11)) if (max(abs(sapply(1:2, refit, start, eps) - exact)) <= accuracy) break

spent <- system.time({
  start <- fit(seq_len(n), NULL, NULL, eps)
  thetas <- sapply(seq_len(rounds), refit, start, eps)
})
writeBin(c(spent[["user.self"]] + spent[["sys.self"]], as.vector(thetas)), "result")
