#!/usr/bin/env bash
# Cross-compiles the kernels for Windows and ARM, reads their machine code, and runs their tests
# under emulation, which says nothing of speed. Needs an x86-64 machine with AVX2 and Debian's
# gcc-mingw-w64-x86-64, wine, wine64, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export WINEPREFIX="$work/wine" WINEDEBUG=-all

fail() {
  echo "$1" >&2
  exit 1
}

# build PLATFORM LEVEL leaves the kernels' disassembly in code, and their test in test.exe.
build() {
  "$1-gcc" "$2" -std=c11 -Wall -Wextra -Werror -c src/linalg/kernel.c -o "$work/kernel.o"
  "$1-objdump" -d --no-show-raw-insn "$work/kernel.o" >"$work/code"
  "$1-gcc" -O1 -static tools/kernel-test.c "$work/kernel.o" -lm -o "$work/test.exe"
}

# check KERNEL RUNNER
check() {
  "$2" "$work/test.exe" 2>/dev/null | tee "$work/out" || fail "The test failed."
  grep -q "$1: ok" "$work/out" || fail "The $1 kernel did not run."
}

for level in -O2 -O3 -O0; do
  echo "Windows, $level"
  build x86_64-w64-mingw32 "$level"
  if grep -E 'vmov(ap[sd]|dqa).*ymm' "$work/code"; then fail "These moves need alignment."; fi
  if [ "$level" = -O2 ] && grep ymm "$work/code" | grep -F '(%rsp'; then
    fail "These 256-bit values are on the stack."
  fi
  check avx2 wine
done
wineserver -k || true

echo "ARM, -O2"
build aarch64-linux-gnu -O2
# The inner loop runs from the target of the first branch after a multiply-add, up to that branch.
sed -n '/<neon_product>:/,/ret$/p' "$work/code" | awk '
  { line[NR] = $0; at[$1] = NR }
  /fmla/ { seen = 1 }
  seen && $2 ~ /^b\./ { for (i = at[$3 ":"]; i <= NR; i++) print line[i]; exit }' >"$work/loop"
echo "Inner loop: $(wc -l <"$work/loop") instructions, $(grep -c fmla "$work/loop") multiply-adds"
[ "$(grep -c fmla "$work/loop")" = 24 ] || fail "The inner loop is not 24 multiply-adds."
if grep -E '\[sp|\sst[rp1]|\smov\sv' "$work/loop"; then fail "The inner loop spills."; fi
check neon qemu-aarch64
