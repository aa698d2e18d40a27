# Makes the tables of test_limma.py and limma's results for them. Run it in this folder: Rscript make.R
# The stored files come from limma 3.54.1 on R 4.2.2.
library(limma)
set.seed(1)
n <- 300
tables <- results <- list()

# Stores a table of log2 values in which a fifth of the features respond to each term of `model`, and tests it.
# Faint features are noisier, so the variance trend matters. `contrasts` are tested one by one, or else together.
record <- function(design, samples, model, contrasts, together = FALSE, prior_df = 6, wider = 1) {
  x <- model.matrix(model, samples)
  colnames(x) <- make.names(colnames(x))
  level <- rnorm(n, 20, 2)
  sds <- 0.5 * (0.6 + 0.8 * plogis(19 - level)) * if (is.finite(prior_df)) sqrt(prior_df / rchisq(n, prior_df)) else 1
  responses <- matrix(rnorm(n * ncol(x)) * (runif(n * ncol(x)) < 0.2), n) %*% (t(x) / apply(abs(x), 2, max))
  logs <- round(level + responses + outer(sds, rep_len(wider, nrow(x))) * rnorm(n * nrow(x)), 2)
  rownames(logs) <- paste0("m", 1:n)
  samples[setdiff(c("group", "time", "subject", "batch", "age"), names(samples))] <- NA
  tables[[design]] <<- data.frame(design, samples[sort(names(samples))], t(logs))

  fit <- eBayes(contrasts.fit(lmFit(logs, x), makeContrasts(contrasts = contrasts, levels = x)), trend = TRUE)
  for (at in seq_along(contrasts)) {
    own <- topTable(fit, at, n, sort.by = "none", confint = TRUE)
    test <- if (together) topTable(fit, NULL, n, sort.by = "none") else own
    figures <- data.frame(
      effect = own$logFC, error = fit$stdev.unscaled[, at] * sqrt(fit$s2.post), df = fit$df.total,
      low = own$CI.L, high = own$CI.R, p = test$P.Value, q = test$adj.P.Val
    )
    results[[paste(design, at)]] <<- data.frame(design, contrast = at, signif(figures, 6))
  }
}

groups <- function(...) data.frame(group = rep(letters[1:...length()], c(...)))
visits <- function(times) expand.grid(subject = 1:4, time = times, group = c("a", "b"))

# The two tables named "by chance" have equal variances, but this seed makes them look unequal.
record("unequal by chance", groups(6, 6), ~group, "groupb")
record("three against three", groups(3, 3), ~group, "groupb")
record("unequal sizes", groups(3, 11), ~group, "groupb")
record("one feature unequal by chance", groups(4, 4), ~group, "groupb", prior_df = Inf)
record("several groups", groups(4, 5, 3), ~group, c("groupb", "groupc"), together = TRUE)
record("contrasts", groups(4, 5, 3), ~group, c("groupc - groupb", "(groupb + groupc) / 2"))
record(
  "covariates", cbind(groups(7, 7), batch = rep(c("x", "y", "x", "y"), c(5, 2, 3, 4)), age = sample(20:70, 14)),
  ~ group + batch + age, "groupb"
)
record("pairs", cbind(groups(6, 6), subject = paste0("s", 1:6)), ~ group + subject, "groupb")
record("slope", data.frame(age = sample(20:70, 12)), ~age, "age")
record("interaction", visits(c("t1", "t2"))[-1, -1], ~ group * time, "groupb.timet2")
record(
  "interaction over three times", visits(c("t1", "t2", "t3"))[-1], ~ group * time, c("groupb.timet2", "groupb.timet3"),
  together = TRUE
)
followed <- transform(visits(c("t1", "t2")), subject = paste0(group, subject))
record("interaction within subjects", followed, ~ subject + time + I((group == "b") * (time == "t2")),
  make.names('I((group == "b") * (time == "t2"))')
)
record("two groups", groups(6, 6), ~group, "groupb")
record("variances on the trend", groups(4, 4), ~group, "groupb", prior_df = Inf)
record("unequal variances", groups(4, 12), ~group, "groupb", wider = rep(c(2.5, 1), c(4, 12)))

write.csv(do.call(rbind, tables), xzfile("tables.csv.xz"), row.names = FALSE, na = "")
write.csv(do.call(rbind, results), xzfile("results.csv.xz"), row.names = FALSE)
