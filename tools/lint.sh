#!/usr/bin/env bash
# Style and static checks. Needs lintr, roxygen2, clang-format, clang-tidy, gcc, and the package
# installed in .rlib (tools/test.R does that).
set -euo pipefail
cd "$(dirname "$0")/.."
export R_LIBS="$PWD/.rlib"

sources=(src/*.c src/*/*.c tools/*.c)
read -ra flags <<<"$(sed -n 's/^PKG_CPPFLAGS = //p' src/Makevars)"
flags+=(-isystem "$(Rscript -e 'cat(R.home("include"))')")

echo "== clang-format"
clang-format --dry-run --Werror "${sources[@]}" src/*.h src/*/*.h

echo "== compiler warnings"
warnings=(-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla)
for mode in "-std=c11 -fopenmp" "-std=c2x"; do
  printf '%s\n' "${sources[@]}" |
    xargs -P 2 -n 1 gcc $mode -O2 -Werror "${warnings[@]}" "${flags[@]}" -c -o /dev/null
done

echo "== clang-tidy"
printf '%s\n' "${sources[@]}" |
  xargs -P 2 -I {} clang-tidy --quiet {} -- -std=c11 "${flags[@]}" 2>&1 |
  { grep -v 'warnings\? generated' || true; }

echo "== lintr"
Rscript -e '
  library(testthat)
  library(slabep)
  source("tools/setup.R")
  source("inst/bench/generated.R")
  source("inst/bench/exact.R")
  source("inst/bench/exact-cox.R")
  source("inst/bench/exact-background.R")
  source("inst/bench/crosses.R")
  source("inst/bench/problems.R")
  source("inst/bench/promise-problems.R")
  source("inst/bench/running.R")
  source("inst/experiments/harness.R")
  source("tools/vignettes/helpers.R")
  invisible(source_test_helpers("tests/testthat", env = globalenv()))
  lints <- unlist(lapply(c("R", "tests", "inst", "tools", "vignettes"), lintr::lint_dir), recursive = FALSE)
  for (lint in lints) print(lint)
  quit(status = as.integer(length(lints) > 0))'

echo "== roxygen output is current"
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -r DESCRIPTION NAMESPACE R "$copy"
Rscript -e 'roxygen2::roxygenise(commandArgs(TRUE), load_code = "installed")' "$copy" >"$copy/log" 2>&1 ||
  { cat "$copy/log"; exit 1; }
if grep -i warning "$copy/log"; then exit 1; fi
diff -r -x figures man "$copy/man"
diff NAMESPACE "$copy/NAMESPACE"
