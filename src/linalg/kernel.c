#include "kernel.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#define KERNEL_TABLE(label, product, solve, set, floats)                                           \
  {                                                                                                \
    label, product##_product, solve##_solve, set##_dot, set##_axpy, set##_times, set##_cross,      \
        set##_reflect, set##_at_zero, set##_softmax, set##_multiply, set##_to_single,              \
        &floats##_single_kernel                                                                    \
  }

#define EACH(index, count)                                                                         \
  _Pragma("GCC unroll 12") for (size_t index = 0; (index) < (count); (index)++)

enum { NORMALS_A_BATCH = 32 };

/* Of the slab's variance to the noise's. Times a squared norm, it must stay a finite float. */
static const double LARGEST_RATIO = 1e24;

#define FLOATS ((size_t)4)
#define SINGLE(x) portable_single_##x
#define SINGLE_TARGET
#define MUL_ADD(a, b, c) ((a) * (b) + (c))
#define ROOT(x) SINGLE(root)(x)
#define TOTAL(x) SINGLE(total)(x)
typedef float four_floats __attribute__((vector_size(4 * sizeof(float))));

static inline four_floats portable_single_root(const four_floats x) {
  return (four_floats){sqrtf(x[0]), sqrtf(x[1]), sqrtf(x[2]), sqrtf(x[3])};
}

static inline float portable_single_total(const four_floats x) {
  return (x[0] + x[2]) + (x[1] + x[3]);
}
#include "single_body.h"

#define LANES ((size_t)2)
#define NAME(x) portable_##x
#define TARGET
#define FMA(a, b, c) ((a) * (b) + (c))
#define SPLAT(x) ((portable_vector){(x), (x)})
#define SQRT(x) ((portable_vector){sqrt((x)[0]), sqrt((x)[1])})
#include "kernel_body.h"

static const kernel portable_kernel =
    KERNEL_TABLE("portable", portable, portable, portable, portable);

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

#define FLOATS ((size_t)8)
#define SINGLE(x) avx2_single_##x
#define SINGLE_TARGET __attribute__((target("avx2,fma")))
#define MUL_ADD(a, b, c) _mm256_fmadd_ps(a, b, c)
#define ROOT(x) _mm256_sqrt_ps(x)
#define TOTAL(x) SINGLE(total)(x)
SINGLE_TARGET static inline float avx2_single_total(const __m256 x) {
  const __m128 four = _mm256_castps256_ps128(x) + _mm256_extractf128_ps(x, 1);
  const __m128 two = four + _mm_movehl_ps(four, four);
  return two[0] + two[1];
}
#include "single_body.h"

#define LANES ((size_t)4)
#define NAME(x) avx2_##x
#define TARGET __attribute__((target("avx2,fma")))
#define FMA(a, b, c) _mm256_fmadd_pd(a, b, c)
#define SPLAT(x) _mm256_set1_pd(x)
#define SQRT(x) _mm256_sqrt_pd(x)
#include "kernel_body.h"

static const kernel avx2_kernel = KERNEL_TABLE("avx2", avx2, avx2, avx2, avx2);

/* Not on Windows, where the gcc of R 4.0 and 4.1 cannot save the upper sixteen registers. */
#ifndef _WIN32
#include "kernel_avx512.h"

#define FLOATS ((size_t)16)
#define SINGLE(x) avx512_single_##x
#define SINGLE_TARGET __attribute__((target("avx512f,avx512vl,fma")))
#define MUL_ADD(a, b, c) _mm512_fmadd_ps(a, b, c)
#define ROOT(x) _mm512_sqrt_ps(x)
#define TOTAL(x) _mm512_reduce_add_ps(x)
#include "single_body.h"

static const kernel avx512_kernel = KERNEL_TABLE("avx512", avx512, avx512, avx2, avx512);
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
static const kernel neon_kernel = KERNEL_TABLE("neon", neon, portable, portable, portable);

const kernel *kernel_select(const size_t bits) {
  return bits > 128 ? &neon_kernel : &portable_kernel;
}
#else
const kernel *kernel_select(const size_t bits) {
  (void)bits;
  return &portable_kernel;
}
#endif
