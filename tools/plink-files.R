# Simulates one cohort, and has the real PLINK 1.9 and PLINK 2 write its association results and its
# LD in each form that they offer, into tests/testthat/plink. Run it from the package's root.
folder <- file.path("tests", "testthat", "plink")
dir.create(folder, showWarnings = FALSE)
setwd(folder)
set.seed(1)
n <- 600
d <- 12
chromosomes <- function() {
  alleles <- matrix(stats::rbinom(n * d, 1, 0.35), n)
  for (j in 2:d) alleles[, j] <- ifelse(stats::runif(n) < 0.15, alleles[, j], alleles[, j - 1])
  alleles
}
x <- chromosomes() + chromosomes()
# ALT is the major allele of some variants, so that the programs disagree on which to count.
is_major <- seq_len(d) %% 3 == 0
x[, is_major] <- 2 - x[, is_major]
colnames(x) <- paste0("rs", seq_len(d))
y <- round(-0.5 * x[, 3] - 0.45 * x[, 10] + stats::rnorm(n), 3)
is_case <- y + stats::rnorm(n, sd = 0.5) > stats::median(y)
saveRDS(list(x = `storage.mode<-`(x, "integer"), y = y, is_case = is_case), "cohort.rds")

people <- paste0("p", seq_len(n))
alleles <- matrix(c("A", "G", "C", "T", "T", "G", "C", "A"), 2, d)
calls <- matrix(c("0/0", "0/1", "1/1")[t(x) + 1], d)
variants <- cbind(1, 1000L * seq_len(d), colnames(x), t(alleles), ".", ".", ".", "GT", calls)
header <- c("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT", people)
scratch <- tempfile()
beside <- function(ending) paste0(scratch, ending)
writeLines(
  c("##fileformat=VCFv4.2", apply(rbind(header, variants), 1, paste, collapse = "\t")),
  beside(".vcf")
)
utils::write.table(
  data.frame(FID = people, IID = people, y, case = is_case + 1), beside(".pheno"),
  quote = FALSE, row.names = FALSE
)
run <- function(program, name, ...) {
  stopifnot(system2(program, c(..., "--out", name), stdout = FALSE) == 0)
}
run("plink2", scratch, "--vcf", beside(".vcf"), "--double-id", "--make-bed")
run("plink2", "two", "--bfile", scratch, "--make-just-pvar")
file.copy(beside(".bim"), "two.bim", overwrite = TRUE)

data <- c("--bfile", scratch, "--pheno", beside(".pheno"))
run("plink2", "two", data, "--glm", "allow-no-covars")
run(
  "plink2", "two-alt", data, "--glm", "allow-no-covars", "omit-ref", "log10",
  "cols=+a1freq,+ax,+beta"
)
one <- function(name, ...) run("plink1.9", name, data, "--allow-no-sex", ...)
one("one", "--make-just-bim")
one("one", "--pheno-name", "y", "--assoc")
one("one", "--pheno-name", "case", "--assoc")
one("one", "--pheno-name", "y", "--linear")
one("one", "--pheno-name", "case", "--logistic")
one("one-ci", "--pheno-name", "case", "--assoc", "--ci", "0.95")
one("one-ci", "--pheno-name", "case", "--logistic", "beta", "--ci", "0.95")
one("one-fisher", "--pheno-name", "case", "--assoc", "fisher")
one("one-model", "--pheno-name", "case", "--model")
for (shape in c("square", "square0", "triangle")) one(shape, "--r", shape)
one("inter-chr", "--r", "inter-chr", "--ld-window-r2", "0")
one("spaces", "--r", "square", "spaces")
one("window", "--r")
one("phase", "--r", "inter-chr", "in-phase", "with-freqs", "--ld-window-r2", "0")
one("kept", "--r", "square", "--keep-allele-order")
one("squared", "--r2", "square")
one("squared-pairs", "--r2")
one("binary", "--r", "bin4")
unlink(c("*.log", "*.nosex"))
