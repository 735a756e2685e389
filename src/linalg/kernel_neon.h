/* The product on tiles for ARM's 32 vector registers.
 *
 * Four rows of the result take 24. The four values of `a` take two more, as lanes, which leaves six
 * for a row of `b`. Every entry is summed in the same order as under AVX2. */
#include <arm_neon.h>

static void neon_product(const size_t depth, const double *a, const double *b, const double sign,
                         double *c, const size_t stride) {
  enum { PAIRS = TILE / 2 };
  for (size_t first = 0; first < TILE; first += 4) {
    float64x2_t sums[4][PAIRS];
    EACH(i, 4) {
      EACH(j, PAIRS) {
        sums[i][j] = vdupq_n_f64(0.0);
      }
    }
    for (size_t p = 0; p < depth * TILE; p += TILE) {
      const float64x2_t upper = vld1q_f64(a + p + first);
      const float64x2_t lower = vld1q_f64(a + p + first + 2);
      EACH(j, PAIRS) {
        const float64x2_t pair = vld1q_f64(b + p + 2 * j);
        sums[0][j] = vfmaq_laneq_f64(sums[0][j], pair, upper, 0);
        sums[1][j] = vfmaq_laneq_f64(sums[1][j], pair, upper, 1);
        sums[2][j] = vfmaq_laneq_f64(sums[2][j], pair, lower, 0);
        sums[3][j] = vfmaq_laneq_f64(sums[3][j], pair, lower, 1);
      }
    }
    EACH(i, 4) {
      EACH(j, PAIRS) {
        double *to = c + (first + i) * stride + 2 * j;
        vst1q_f64(to, vfmaq_n_f64(vld1q_f64(to), sums[i][j], sign));
      }
    }
  }
}
