#include "kernel.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#define KERNEL_TABLE(label, product, solve, set)                                                   \
  {                                                                                                \
    label, product##_product, solve##_solve, set##_dot, set##_axpy, set##_times, set##_cross,      \
        set##_reflect, set##_at_zero, set##_softmax                                                \
  }

#define EACH(index, count)                                                                         \
  _Pragma("GCC unroll 12") for (size_t index = 0; (index) < (count); (index)++)

#define LANES ((size_t)2)
#define NAME(x) portable_##x
#define TARGET
#define FMA(a, b, c) ((a) * (b) + (c))
#define SPLAT(x) ((portable_vector){(x), (x)})
#define SQRT(x) ((portable_vector){sqrt((x)[0]), sqrt((x)[1])})
#include "kernel_body.h"

static const kernel portable_kernel = KERNEL_TABLE("portable", portable, portable, portable);

#if defined(__x86_64__)
#include <immintrin.h>

/* On Windows gcc takes the stack to be aligned for 256-bit values, which it is not (GCC bug 54412).
 * The kernel keeps them in registers. For a compiler or a debug build that does not, the assembler
 * is told to use the moves that need no alignment. tools/kernels.sh checks both. */
#if defined(_WIN32) && !defined(__clang__)
#define REPLACE_MOVE(from, to) ".macro " from " operands:vararg\n" to " \\operands\n.endm\n"
__asm__(REPLACE_MOVE("vmovapd", "vmovupd") REPLACE_MOVE("vmovaps", "vmovups")
            REPLACE_MOVE("vmovdqa", "vmovdqu"));
#endif

#define LANES ((size_t)4)
#define NAME(x) avx2_##x
#define TARGET __attribute__((target("avx2,fma")))
#define FMA(a, b, c) _mm256_fmadd_pd(a, b, c)
#define SPLAT(x) _mm256_set1_pd(x)
#define SQRT(x) _mm256_sqrt_pd(x)
#include "kernel_body.h"

static const kernel avx2_kernel = KERNEL_TABLE("avx2", avx2, avx2, avx2);

/* Not on Windows, where the gcc of R 4.0 and 4.1 cannot save the upper sixteen registers. */
#ifndef _WIN32
#include "kernel_avx512.h"

static const kernel avx512_kernel = KERNEL_TABLE("avx512", avx512, avx512, avx2);
#endif

const kernel *kernel_select(const size_t bits) {
  if (bits < 256 || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
    return &portable_kernel;
  }
#ifndef _WIN32
  if (bits >= 512 && __builtin_cpu_supports("avx512vl")) {
    return &avx512_kernel;
  }
#endif
  return &avx2_kernel;
}
#elif defined(__aarch64__)
#include "kernel_neon.h"

/* Compilers already make the other loops into NEON. */
static const kernel neon_kernel = KERNEL_TABLE("neon", neon, portable, portable);

const kernel *kernel_select(const size_t bits) {
  return bits > 128 ? &neon_kernel : &portable_kernel;
}
#else
const kernel *kernel_select(const size_t bits) {
  (void)bits;
  return &portable_kernel;
}
#endif
