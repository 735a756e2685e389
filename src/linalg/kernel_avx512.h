/* The kernels on tiles in 512-bit vectors; the others are bound by memory, and gain nothing.
 *
 * A row of a tile is a vector and a half. So a product is cut in three: its first eight columns, by
 * rows; the first eight rows of the rest, by columns; and a 4 x 4 corner in half vectors. Every
 * entry is summed in the same order as under AVX2, so the two give the same digits. */

__attribute__((target("avx512f,avx512vl,fma"))) static void
avx512_product(const size_t depth, const double *a, const double *b, const double sign, double *c,
               const size_t stride) {
  __m512d rows[TILE];
  __m512d columns[4];
  __m256d corner[4];
  EACH(i, TILE) {
    rows[i] = _mm512_setzero_pd();
  }
  EACH(j, 4) {
    columns[j] = _mm512_setzero_pd();
    corner[j] = _mm256_setzero_pd();
  }
  for (size_t p = 0; p < depth * TILE; p += TILE) {
    const __m512d a_head = _mm512_loadu_pd(a + p);
    const __m512d b_head = _mm512_loadu_pd(b + p);
    const __m256d b_tail = _mm256_loadu_pd(b + p + 8);
    EACH(i, 8) {
      rows[i] = _mm512_fmadd_pd(_mm512_set1_pd(a[p + i]), b_head, rows[i]);
    }
    EACH(i, 4) {
      const __m512d value = _mm512_set1_pd(a[p + 8 + i]);
      rows[8 + i] = _mm512_fmadd_pd(value, b_head, rows[8 + i]);
      corner[i] = _mm256_fmadd_pd(_mm512_castpd512_pd256(value), b_tail, corner[i]);
      columns[i] = _mm512_fmadd_pd(_mm512_set1_pd(b[p + 8 + i]), a_head, columns[i]);
    }
  }

  const __m512d signs = _mm512_set1_pd(sign);
  __m256d tails[TILE];
  const __m512d even[2] = {_mm512_unpacklo_pd(columns[0], columns[1]),
                           _mm512_unpacklo_pd(columns[2], columns[3])};
  const __m512d odd[2] = {_mm512_unpackhi_pd(columns[0], columns[1]),
                          _mm512_unpackhi_pd(columns[2], columns[3])};
  const __m512i halves[2] = {_mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11),
                             _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15)};
  EACH(half, 2) {
    const __m512d even_rows = _mm512_permutex2var_pd(even[0], halves[half], even[1]);
    const __m512d odd_rows = _mm512_permutex2var_pd(odd[0], halves[half], odd[1]);
    tails[4 * half] = _mm512_castpd512_pd256(even_rows);
    tails[4 * half + 1] = _mm512_castpd512_pd256(odd_rows);
    tails[4 * half + 2] = _mm512_extractf64x4_pd(even_rows, 1);
    tails[4 * half + 3] = _mm512_extractf64x4_pd(odd_rows, 1);
  }
  EACH(i, 4) {
    tails[8 + i] = corner[i];
  }
  EACH(i, TILE) {
    double *row = c + i * stride;
    _mm512_storeu_pd(row, _mm512_fmadd_pd(signs, rows[i], _mm512_loadu_pd(row)));
    _mm256_storeu_pd(row + 8, _mm256_fmadd_pd(_mm512_castpd512_pd256(signs), tails[i],
                                              _mm256_loadu_pd(row + 8)));
  }
}

/* The whole tile stays in registers. */
__attribute__((target("avx512f,avx512vl,fma"))) static void avx512_solve(const double *u,
                                                                         double *b) {
  __m512d heads[TILE];
  __m256d tails[TILE];
  EACH(i, TILE) {
    heads[i] = _mm512_loadu_pd(b + i * TILE);
    tails[i] = _mm256_loadu_pd(b + i * TILE + 8);
  }
  EACH(p, TILE) {
    const __m512d reciprocal = _mm512_set1_pd(1.0 / u[p * TILE + p]);
    heads[p] = _mm512_mul_pd(reciprocal, heads[p]);
    tails[p] = _mm256_mul_pd(_mm512_castpd512_pd256(reciprocal), tails[p]);
    EACH(i, TILE) {
      if (i > p) {
        const __m512d factor = _mm512_set1_pd(u[p * TILE + i]);
        heads[i] = _mm512_fnmadd_pd(factor, heads[p], heads[i]);
        tails[i] = _mm256_fnmadd_pd(_mm512_castpd512_pd256(factor), tails[p], tails[i]);
      }
    }
    _mm512_storeu_pd(b + p * TILE, heads[p]);
    _mm256_storeu_pd(b + p * TILE + 8, tails[p]);
  }
}
