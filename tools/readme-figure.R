# Runs the README's example, and saves the picture that it draws.
source("tools/setup.R")
install_checkout()

readme <- readLines("README.md")
first <- match("```r", readme) + 1
last <- first + match("```", readme[-seq_len(first)]) - 1
dir.create("man/figures", showWarnings = FALSE)
png("man/figures/example.png", width = 8, height = 3.2, units = "in", res = 110)
source(exprs = parse(text = readme[first:last]), echo = TRUE)
invisible(dev.off())
