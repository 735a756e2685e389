#!/usr/bin/env bash
# Builds the package on a current R and compiler from conda-forge, and runs the saved fits and a
# quick part of the tests there. With --check it also runs R CMD check --as-cran, without the
# suggested packages. Needs micromamba. SLABEP_CURRENT_R names a folder in which to keep that R.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
prefix=${SLABEP_CURRENT_R:-$work/r}

if [ ! -x "$prefix/bin/R" ]; then
  micromamba create -y -q -p "$prefix" -c conda-forge \
    r-base=4.5 r-testthat r-matrix r-nlme r-survival r-withr r-codetools >/dev/null
fi
cd "$work"
# The check wants the vignettes, which only the usual R has the packages to build.
vignettes=$([ "${1:-}" = --check ] || echo --no-build-vignettes)
R_LIBS="$root/.rlib" R CMD build $vignettes "$root" >build.log 2>&1 || { cat build.log && exit 1; }

# Packages that were built for another R must stay out of sight.
unset R_LIBS R_LIBS_SITE SLABEP_DATA
export PATH="$prefix/bin:$PATH" R_LIBS_USER="$work/library" R_MAKEVARS_USER="$work/Makevars"
mkdir "$R_LIBS_USER"
echo 'CFLAGS += -Wall -Wextra -Wpedantic -Wno-cast-function-type -Werror' >"$R_MAKEVARS_USER"

R CMD INSTALL slabep_*.tar.gz >install.log 2>&1 || { tail -n 40 install.log && exit 1; }
tar -xzf slabep_*.tar.gz
echo "== $(R --version | head -n 1)"
NOT_CRAN=false Rscript -e '
  testthat::test_dir(
    commandArgs(TRUE), filter = "^(fit|fit-mixture|random.*|slab-formula|input-.*|linalg|design)$",
    package = "slabep", load_package = "installed", reporter = "check"
  )' slabep/tests/testthat

if [ "${1:-}" = --check ]; then
  unset R_MAKEVARS_USER
  _R_CHECK_FORCE_SUGGESTS_=false _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
    R CMD check --as-cran --no-manual --ignore-vignettes slabep_*.tar.gz
fi
