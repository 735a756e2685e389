#!/usr/bin/env bash
# Memory checks, on Linux with gcc: the tests that CRAN runs, 300 generated problems and interrupted
# fits under AddressSanitizer and UndefinedBehaviorSanitizer, and every entry point under gctorture().
# Takes about a quarter of an hour.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

cat >Makevars <<'FLAGS'
CFLAGS = -g -O2 -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
LDFLAGS = -fsanitize=address,undefined
FLAGS
mkdir library
R CMD build --no-build-vignettes "$root" >/dev/null
R_MAKEVARS_USER="$work/Makevars" MAKEFLAGS=-j2 \
  R CMD INSTALL --no-test-load --library=library slabep_*.tar.gz >install.log 2>&1 ||
  { cat install.log; exit 1; }

# R itself keeps memory until it exits, so the leak checker would only report that. The package cannot
# leak if only host.c takes memory, and holds none between calls.
if grep -rEw --include='*.[ch]' '(m|c|re)alloc|R_Calloc|posix_memalign' "$root/src" | grep -v /host.c:; then
  exit 1
fi

unset SLABEP_DATA
sanitized() {
  R_LIBS="$work/library:$root/.rlib" ASAN_OPTIONS=detect_leaks=0 \
    LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    timeout 1200 Rscript "$@"
}
sanitized -e 'testthat::test_dir(commandArgs(TRUE), "summary", filter = NULL, package = "slabep",
  load_package = "installed")' "$root/tests/testthat"
(cd "$root" && sanitized tools/generated.R 1 300)
sanitized "$root/tools/memory-interrupt.R"
sanitized "$root/tools/memory-torture.R"
echo "The memory checks are clean."
