# The layouts of association results and of lists of variants.
#
# A header is known by its letters and digits in lower case. A layout has a `name`; its `marks`, of
# which a table must have one from each element; and for each role, the headers that may play it,
# the preferred first. The roles are those of `columns` in ?slab_finemap, and a `test` and a `trait`
# that pick rows. If it names no counted `allele`, it may say that it `counts` the "minor" one, or
# the second of the two in a variant's "name". It may also name headers that must be `filled` with
# some value, and the roles that it `lacks`, whatever its headers suggest.

#' The known layouts of association results, in the order in which they are tried
#' @noRd
study_layouts <- function() {
  plink <- list(variant = "snp", chromosome = "chr", position = "bp", beta = "beta", p = "p")
  htp <- list(
    name = "REGENIE's HTP", marks = list("name", "alt", "effect", "lcieffect"), variant = "name",
    chromosome = "chr", position = "pos", allele = "alt", other = "ref", p = "pval", trait = "trait"
  )
  list(
    # The hm_ columns are on the reference strand, and the others are as the authors sent them.
    list(
      name = "the harmonised GWAS Catalog", marks = list("hmeffectallele"),
      variant = c("hmrsid", "hmvariantid"), chromosome = "hmchrom", position = "hmpos",
      allele = "hmeffectallele", other = "hmotherallele", beta = "hmbeta", ratio = "hmoddsratio",
      se = "standarderror", p = "pvalue", n = "n"
    ),
    list(
      name = "the GWAS Catalog", marks = list("effectallele", "basepairlocation", "standarderror"),
      variant = c("rsid", "variantid"), chromosome = "chromosome", position = "basepairlocation",
      allele = "effectallele", other = "otherallele", z = c("z", "zscore"), beta = "beta",
      ratio = c("oddsratio", "hazardratio"), se = "standarderror", p = "pvalue",
      log_p = "neglog10pvalue", n = "n"
    ),
    # Its Tstat is a score, which has not been divided by its standard deviation.
    list(
      name = "SAIGE",
      marks = list("allele1", "allele2", c("afallele2", "acallele2", "var", "vart")),
      variant = c("rsid", "markerid", "snpid"), chromosome = "chr", position = "pos",
      allele = "allele2", other = "allele1", beta = "beta", se = "se", p = "pvalue", n = "n"
    ),
    # Its GENPOS is a genetic distance.
    list(
      name = "BOLT-LMM", marks = list("snp", "bp", "genpos", "allele1", "allele0"), variant = "snp",
      chromosome = "chr", position = "bp", allele = "allele1", other = "allele0", beta = "beta",
      se = "se", p = "pboltlmminf", n = "n"
    ),
    list(
      name = "REGENIE", marks = list("id", "genpos", "allele1", "allele0"), variant = "id",
      chromosome = "chrom", position = "genpos", allele = "allele1", other = "allele0",
      beta = "beta", se = "se", log_p = "log10p", n = "n", test = "test"
    ),
    # Its Effect is an odds ratio if there are controls.
    c(htp, list(filled = "numcontrols", ratio = "effect")), c(htp, list(beta = "effect")),
    # Its n_miss counts the people who are missing.
    list(
      name = "GEMMA", marks = list("rs", "ps", "allele1", "allele0"), variant = "rs",
      chromosome = "chr", position = "ps", allele = "allele1", other = "allele0", beta = "beta",
      se = "se", p = "pwald", n = "nobs"
    ),
    list(
      name = "METAL", marks = list("markername", "allele1", "allele2", "direction"),
      variant = "markername", chromosome = "chromosome", position = "position", allele = "allele1",
      other = "allele2", z = "zscore", beta = "effect", se = "stderr", p = "pvalue",
      n = c("n", "weight")
    ),
    list(
      name = "PLINK 2", marks = list("id", "a1", "obsct"), variant = "id", chromosome = "chrom",
      position = "pos", allele = "a1", other = c("omitted", "ax"), z = c("tstat", "zstat"),
      beta = "beta", ratio = "or", se = c("se", "logorse"), p = "p",
      log_p = c("neglog10p", "log10p"), n = "obsct", test = "test"
    ),
    # Its N counts studies.
    c(
      plink,
      list(
        name = "PLINK 1.9's .meta", marks = list("snp", "n", "pr", "q", "i"), allele = "a1",
        other = "a2", ratio = "or", lacks = "n"
      )
    ),
    c(
      plink,
      list(
        name = "PLINK 1.9", marks = list("snp", "a1", c("nmiss", "fa")), allele = "a1",
        other = "a2", z = "stat", ratio = "or", se = "se", n = "nmiss", test = "test"
      )
    ),
    c(
      plink,
      list(
        name = "PLINK 1.9's .qassoc", marks = list("snp", "nmiss", "beta", "se"), counts = "minor",
        z = "t", se = "se", n = "nmiss"
      )
    ),
    list(
      name = "FinnGen", marks = list("rsids", "alt", "sebeta"), variant = "rsids",
      chromosome = "chrom", position = "pos", allele = "alt", other = "ref", beta = "beta",
      se = "sebeta", p = "pval", log_p = "mlogp", n = "n"
    ),
    list(
      name = "the eQTL Catalogue",
      marks = list("variant", "ref", "alt", c("moleculartraitid", "rsid")),
      variant = c("variant", "rsid"), chromosome = "chromosome", position = "position",
      allele = "alt", other = "ref", beta = "beta", se = "se", p = "pvalue", n = "n",
      trait = "moleculartraitid"
    ),
    list(
      name = "GTEx or tensorQTL", marks = list("variantid", "slope", "slopese"), counts = "name",
      variant = "variantid", beta = "slope", se = "slopese", p = "pvalnominal", n = "n",
      trait = c("geneid", "phenotypeid")
    )
  )
}

# For a table in no known layout: the headers whose meaning most programs share.
common_headers <- list(
  variant = c(
    "hmrsid", "rsid", "rsids", "id", "snp", "variant", "variantid", "snpid", "markername",
    "markerid", "marker", "rs", "name"
  ),
  chromosome = c("chr", "chrom", "chromosome"),
  position = c("hmpos", "pos", "position", "bp", "basepairlocation", "ps", "genpos"),
  allele = c("effectallele", "ea", "a1", "allele1", "alt"),
  other = c("otherallele", "nea", "oa", "omitted", "ax", "a2", "allele0", "allele2"),
  z = c("z", "zscore", "zstat", "tstat", "stat"),
  beta = c("beta", "b", "effect", "estimate", "logor", "slope"),
  ratio = c("or", "oddsratio", "hazardratio", "hr"),
  se = c("se", "standarderror", "logorse", "stderr", "stderror", "sebeta", "slopese"),
  p = c("p", "pval", "pvalue"), log_p = c("log10p", "mlogp"),
  n = c("n", "obsct", "nmiss", "samplesize", "ntotal"), test = "test",
  cases = c("ncase", "ncases", "numcases"),
  controls = c("nctrl", "ncontrol", "ncontrols", "numcontrols"),
  trait = c("moleculartraitid", "phenotypeid", "geneid")
)

#' A table's headers in lower case, without punctuation
#' @param table Data frame.
#' @noRd
plain_headers <- function(table) {
  gsub("[^a-z0-9]", "", tolower(sub("^X[.]", "", iconv(names(table), sub = ""))))
}

#' Which entries of a column stand for a missing value
#' @param column Vector.
#' @noRd
is_blank <- function(column) is.na(column) | column %in% c("", ".", "NA", "#NA")

#' The positions of the columns that have one of some headers and any values, the preferred first
#' @param table Data frame.
#' @param headers Character vector.
#' @noRd
columns_called <- function(table, headers) {
  found <- stats::na.omit(match(headers, plain_headers(table)))
  Filter(function(position) !all(is_blank(table[[position]])), as.vector(found))
}

#' Which columns of a table play which role
#' @param table Data frame.
#' @param layouts List of layouts.
#' @param columns Named character vector, from [check_roles()]. It overrides the layout.
#' @return A list: the layout's `name`, if one is known; what it `counts`; and the `roles`, each
#'   with the positions of its columns.
#' @noRd
recognize <- function(table, layouts, columns = NULL) {
  headers <- plain_headers(table)
  has_marks <- function(layout) {
    all(vapply(layout$marks, function(any) any(any %in% headers), TRUE)) &&
      length(columns_called(table, layout$filled)) == length(layout$filled)
  }
  layout <- Find(has_marks, layouts) %||% common_headers
  roles <- lapply(common_headers, function(...) integer())
  named_roles <- intersect(names(roles), names(layout))
  roles[named_roles] <- lapply(layout[named_roles], columns_called, table = table)
  # A column of identifiers that was added to a program's own may be what matches.
  roles$variant <- union(
    roles$variant, if (!"hmrsid" %in% headers) columns_called(table, common_headers$variant)
  )
  for (role in setdiff(c("position", "n", "cases", "controls"), layout$lacks)) {
    added <- columns_called(table, setdiff(common_headers[[role]], c("genpos", "nmiss")))
    if (length(roles[[role]]) == 0) roles[[role]] <- added
  }
  # What the user names for the effect replaces all that was guessed of it.
  effects <- c("z", "beta", "ratio")
  if (any(effects %in% names(columns))) roles[effects] <- list(integer())
  roles[names(columns)] <- lapply(columns, function(name) {
    which(names(table) %in% name)[1][!is.na(name)]
  })
  list(name = layout[["name"]], counts = layout[["counts"]], roles = roles)
}

#' The `columns` of slab_finemap(), checked
#' @param columns Object to check.
#' @param table Data frame, or any other `z`.
#' @noRd
check_roles <- function(columns, table) {
  if (is.null(columns)) {
    return(NULL)
  }
  columns <- unlist(columns)
  roles <- names(common_headers)
  if (!is.data.frame(table)) abort("`columns` is for a `z` that is a table.")
  if (!(is.character(columns) || all(is.na(columns))) || !are_among(names(columns), roles)) {
    abort_argument(
      columns, "columns", "names of columns, each named as one of ", enumerate(roles, most = Inf)
    )
  }
  absent <- setdiff(columns, c(names(table), NA))
  if (length(absent) > 0) abort("`columns` names ", enumerate(absent), ", which `z` does not have.")
  columns
}

#' The numbers of the column that plays a role, or `NULL`
#' @param table Data frame.
#' @param positions Integer vector. The first counts.
#' @noRd
role_numbers <- function(table, positions) {
  if (length(positions) == 0) {
    return(NULL)
  }
  column <- table[[positions[1]]]
  name <- names(table)[positions[1]]
  if (is_text(column)) {
    text <- replace(as.character(column), is_blank(column), NA)
    column <- suppressWarnings(as.numeric(text))
    flawed <- text[is.na(column) & !is.na(text)]
    if (length(flawed) > 0) abort("`", name, "` must hold numbers, but has \"", flawed[1], "\".")
  }
  as.vector(as_numbers(column, name))
}
