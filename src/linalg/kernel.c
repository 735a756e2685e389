#include "kernel.h"

#include <string.h>

#define KERNEL_TABLE(label, wide, set)                                                             \
  {                                                                                                \
    label, wide##_product, wide##_solve, set##_dot, set##_axpy, set##_times, set##_cross,          \
        set##_reflect                                                                              \
  }

#define LANES ((size_t)2)
#define NAME(x) portable_##x
#define TARGET
#define FMA(a, b, c) ((a) * (b) + (c))
#define SPLAT(x) ((portable_vector){(x), (x)})
#include "kernel_body.h"

static const kernel portable_kernel = KERNEL_TABLE("portable", portable, portable);

/* Not on Windows, where gcc misaligns 256-bit values on the stack (GCC bug 54412). */
#if defined(__x86_64__) && !defined(_WIN32)
#include <immintrin.h>

#define LANES ((size_t)4)
#define NAME(x) avx2_##x
#define TARGET __attribute__((target("avx2,fma")))
#define FMA(a, b, c) _mm256_fmadd_pd(a, b, c)
#define SPLAT(x) _mm256_set1_pd(x)
#include "kernel_body.h"

#include "kernel_avx512.h"

static const kernel avx2_kernel = KERNEL_TABLE("avx2", avx2, avx2);
static const kernel avx512_kernel = KERNEL_TABLE("avx512", avx512, avx2);

const kernel *kernel_select(const size_t bits) {
  if (bits < 256 || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
    return &portable_kernel;
  }
  return bits >= 512 && __builtin_cpu_supports("avx512vl") ? &avx512_kernel : &avx2_kernel;
}
#else
const kernel *kernel_select(const size_t bits) {
  (void)bits;
  return &portable_kernel;
}
#endif
