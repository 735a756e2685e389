/* The kernels of kernel.h. kernel.c includes this once for each instruction set, after defining
 *   LANES         doubles in a vector
 *   NAME(x)       x with the set's prefix
 *   TARGET        the function attribute that enables the set
 *   FMA(a, b, c)  a * b + c on vectors
 *   SPLAT(x)      a vector of copies of x
 *   SQRT(x)       the square roots of a vector */

typedef double NAME(vector) __attribute__((vector_size(LANES * sizeof(double))));
#define VECTOR NAME(vector)
#define LOAD NAME(load)
#define STORE NAME(store)

TARGET static inline VECTOR LOAD(const double *from) {
  VECTOR value;
  memcpy(&value, from, sizeof value);
  return value;
}

TARGET static inline void STORE(double *to, const VECTOR value) {
  memcpy(to, &value, sizeof value);
}

/* Three vectors side by side: four of these and one operand fill sixteen registers. */
typedef struct {
  VECTOR left, middle, right;
} NAME(strip);
#define STRIP NAME(strip)

TARGET static inline STRIP NAME(load_strip)(const double *from) {
  return (STRIP){LOAD(from), LOAD(from + LANES), LOAD(from + 2 * LANES)};
}

TARGET static inline void NAME(store_strip)(double *to, const STRIP value) {
  STORE(to, value.left);
  STORE(to + LANES, value.middle);
  STORE(to + 2 * LANES, value.right);
}

TARGET static inline STRIP NAME(add_scaled)(const STRIP sum, const double alpha, const STRIP x) {
  const VECTOR scale = SPLAT(alpha);
  return (STRIP){FMA(scale, x.left, sum.left), FMA(scale, x.middle, sum.middle),
                 FMA(scale, x.right, sum.right)};
}

TARGET static inline void NAME(add_to)(double *to, const double alpha, const STRIP x) {
  NAME(store_strip)(to, NAME(add_scaled)(NAME(load_strip)(to), alpha, x));
}

#define ZERO_STRIP ((STRIP){SPLAT(0.0), SPLAT(0.0), SPLAT(0.0)})

TARGET static void NAME(product)(const size_t depth, const double *a, const double *b,
                                 const double sign, double *c, const size_t stride) {
  /* The loop needs every register, so a vector of this made beforehand would go on the stack. */
  const volatile double held = sign;
  for (size_t j = 0; j < TILE; j += 3 * LANES) {
    for (size_t i = 0; i < TILE; i += 4) {
      STRIP sum0 = ZERO_STRIP;
      STRIP sum1 = ZERO_STRIP;
      STRIP sum2 = ZERO_STRIP;
      STRIP sum3 = ZERO_STRIP;
      for (size_t p = 0; p < depth * TILE; p += TILE) {
        const STRIP row = NAME(load_strip)(b + p + j);
        sum0 = NAME(add_scaled)(sum0, a[p + i], row);
        sum1 = NAME(add_scaled)(sum1, a[p + i + 1], row);
        sum2 = NAME(add_scaled)(sum2, a[p + i + 2], row);
        sum3 = NAME(add_scaled)(sum3, a[p + i + 3], row);
      }
      NAME(add_to)(c + i * stride + j, held, sum0);
      NAME(add_to)(c + (i + 1) * stride + j, held, sum1);
      NAME(add_to)(c + (i + 2) * stride + j, held, sum2);
      NAME(add_to)(c + (i + 3) * stride + j, held, sum3);
    }
  }
}

TARGET static void NAME(solve)(const double *u, double *b) {
  for (size_t i = 0; i < TILE; i++) {
    const double reciprocal = 1.0 / u[i * TILE + i];
    for (size_t j = 0; j < TILE; j += 3 * LANES) {
      STRIP row = NAME(load_strip)(b + i * TILE + j);
      for (size_t p = 0; p < i; p++) {
        row = NAME(add_scaled)(row, -u[p * TILE + i], NAME(load_strip)(b + p * TILE + j));
      }
      NAME(store_strip)(b + i * TILE + j, NAME(add_scaled)(ZERO_STRIP, reciprocal, row));
    }
  }
}

TARGET static inline double NAME(dot)(const size_t n, const double *x, const double *y) {
  STRIP sums = ZERO_STRIP;
  size_t i = 0;
  for (; i + 3 * LANES <= n; i += 3 * LANES) {
    const STRIP a = NAME(load_strip)(x + i);
    const STRIP b = NAME(load_strip)(y + i);
    sums = (STRIP){FMA(a.left, b.left, sums.left), FMA(a.middle, b.middle, sums.middle),
                   FMA(a.right, b.right, sums.right)};
  }
  VECTOR lanes = sums.left + sums.middle + sums.right;
  for (; i + LANES <= n; i += LANES) {
    lanes = FMA(LOAD(x + i), LOAD(y + i), lanes);
  }
  double sum = lanes[0] + lanes[1];
  if (LANES > 2) {
    sum += lanes[LANES - 2] + lanes[LANES - 1];
  }
  for (; i < n; i++) {
    sum += x[i] * y[i];
  }
  return sum;
}

TARGET static inline void NAME(axpy)(const size_t n, const double alpha, const double *x,
                                     double *y) {
  size_t i = 0;
  for (; i + 3 * LANES <= n; i += 3 * LANES) {
    NAME(add_to)(y + i, alpha, NAME(load_strip)(x + i));
  }
  for (; i + LANES <= n; i += LANES) {
    STORE(y + i, FMA(SPLAT(alpha), LOAD(x + i), LOAD(y + i)));
  }
  for (; i < n; i++) {
    y[i] += alpha * x[i];
  }
}

/* y += a x on four columns, so that y is read and written a quarter as often. */
TARGET static inline void NAME(add_four)(const size_t rows, const double *a, const size_t stride,
                                         const double *x, double *y) {
  const double *b = a + stride;
  const double *c = b + stride;
  const double *d = c + stride;
  const VECTOR xa = SPLAT(x[0]);
  const VECTOR xb = SPLAT(x[1]);
  const VECTOR xc = SPLAT(x[2]);
  const VECTOR xd = SPLAT(x[3]);
  size_t i = 0;
  for (; i + LANES <= rows; i += LANES) {
    const VECTOR first = FMA(xa, LOAD(a + i), xb * LOAD(b + i));
    STORE(y + i, LOAD(y + i) + FMA(xc, LOAD(c + i), FMA(xd, LOAD(d + i), first)));
  }
  for (; i < rows; i++) {
    y[i] += x[0] * a[i] + x[1] * b[i] + x[2] * c[i] + x[3] * d[i];
  }
}

/* The rows of y = a x from `first` on, `count` vectors of them. The last vector ends at `end`, so
 * it may overlap the one before, whose entries it then finds again. */
TARGET static inline void NAME(times_rows)(const size_t count, const size_t first, const size_t end,
                                           const size_t cols, const double *a, const size_t stride,
                                           const double *x, double *y) {
  VECTOR sums[8];
  EACH(v, 8) {
    sums[v] = SPLAT(0.0);
  }
  for (size_t j = 0; j < cols; j++) {
    const VECTOR scale = SPLAT(x[j]);
    EACH(v, count) {
      const size_t row = v + 1 < count ? first + v * LANES : end - LANES;
      sums[v] = FMA(scale, LOAD(a + j * stride + row), sums[v]);
    }
  }
  EACH(v, count) {
    STORE(y + (v + 1 < count ? first + v * LANES : end - LANES), sums[v]);
  }
}

/* A small product keeps its sums in registers, and a large one reads its columns in streams. */
TARGET static void NAME(times)(const size_t rows, const size_t cols, const double *a,
                               const size_t stride, const double *x, double *y) {
  if (rows < LANES || stride * cols > SMALL_MATRIX) {
    memset(y, 0, rows * sizeof *y);
    size_t j = 0;
    for (; j + 4 <= cols; j += 4) {
      NAME(add_four)(rows, a + j * stride, stride, x + j, y);
    }
    for (; j < cols; j++) {
      NAME(axpy)(rows, x[j], a + j * stride, y);
    }
    return;
  }
  size_t first = 0;
  for (; first + 8 * LANES <= rows; first += 8 * LANES) {
    NAME(times_rows)(8, first, first + 8 * LANES, cols, a, stride, x, y);
  }
  const size_t left = (rows - first + LANES - 1) / LANES;
  EACH(count, 9) {
    if (count > 0 && count == left) {
      NAME(times_rows)(count, first, rows, cols, a, stride, x, y);
    }
  }
}

TARGET static inline double NAME(total)(const VECTOR lanes) {
  return LANES > 2 ? (lanes[0] + lanes[1]) + (lanes[LANES - 2] + lanes[LANES - 1])
                   : lanes[0] + lanes[1];
}

/* The last vector of x, with zeros where it overlaps the whole vectors before it. */
TARGET static inline VECTOR NAME(tail_of)(const size_t rows, const double *x) {
  static const double ramp[8] = {0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0};
  return LOAD(x + rows - LANES) * LOAD(ramp + 4 - LANES + rows % LANES);
}

/* Four columns at a time, which share their loads of x and do not wait for each other. */
TARGET static void NAME(cross)(const size_t rows, const size_t cols, const double *a,
                               const size_t stride, const double *x, double *y) {
  size_t j = 0;
  for (; rows >= LANES && j + 4 <= cols; j += 4) {
    const double *block = a + j * stride;
    const VECTOR tail = NAME(tail_of)(rows, x);
    VECTOR sums[4];
    VECTOR others[4];
    EACH(c, 4) {
      sums[c] = tail * LOAD(block + c * stride + rows - LANES);
      others[c] = SPLAT(0.0);
    }
    size_t i = 0;
    for (; i + 2 * LANES <= rows; i += 2 * LANES) {
      const VECTOR first = LOAD(x + i);
      const VECTOR second = LOAD(x + i + LANES);
      EACH(c, 4) {
        sums[c] = FMA(first, LOAD(block + c * stride + i), sums[c]);
        others[c] = FMA(second, LOAD(block + c * stride + i + LANES), others[c]);
      }
    }
    if (i + LANES <= rows) {
      EACH(c, 4) {
        sums[c] = FMA(LOAD(x + i), LOAD(block + c * stride + i), sums[c]);
      }
    }
    EACH(c, 4) {
      y[j + c] = NAME(total)(sums[c] + others[c]);
    }
  }
  for (; j < cols; j++) {
    y[j] = NAME(dot)(rows, a + j * stride, x);
  }
}

TARGET static void NAME(reflect)(const size_t rows, const size_t cols, double *a,
                                 const size_t stride, const double alpha, const double *x) {
  for (size_t j = 0; j < cols; j += 4) {
    const size_t count = cols - j < 4 ? cols - j : 4;
    double products[4];
    NAME(cross)(rows, count, a + j * stride, stride, x, products);
    for (size_t c = 0; c < count; c++) {
      NAME(axpy)(rows, alpha * products[c], x, a + (j + c) * stride);
    }
  }
}

/* exp(-x) for x from 0 to 700, to about 1e-13, as 2^n times a polynomial in what is left. */
TARGET static inline VECTOR NAME(decay)(const VECTOR x) {
  typedef int64_t whole_numbers __attribute__((vector_size(sizeof(VECTOR))));
  /* Adding this rounds to a whole number, which is left in the lowest bits. */
  const VECTOR rounder = SPLAT(6755399441055744.0);
  const VECTOR rounded = FMA(x, SPLAT(-1.4426950408889634), rounder);
  const VECTOR rest = FMA(rounded - rounder, SPLAT(-0.6931471805599453), -x);
  static const double terms[11] = {1.0 / 3628800, 1.0 / 362880, 1.0 / 40320, 1.0 / 5040,
                                   1.0 / 720,     1.0 / 120,    1.0 / 24,    1.0 / 6,
                                   1.0 / 2,       1.0,          1.0};
  VECTOR sum = SPLAT(0.0);
  EACH(term, 11) {
    sum = FMA(sum, rest, SPLAT(terms[term]));
  }
  return (VECTOR)((whole_numbers)sum + ((whole_numbers)rounded << 52));
}

TARGET static void NAME(at_zero)(const size_t n, const double *mean, const double *var,
                                 const double *pull, const double shift, const double spread,
                                 double *out) {
  typedef int64_t flags __attribute__((vector_size(sizeof(VECTOR))));
  for (size_t i = 0; i < n; i += LANES) {
    const VECTOR slope = LOAD(pull + i);
    const VECTOR centre = FMA(slope, SPLAT(-shift), LOAD(mean + i));
    const VECTOR precision = SPLAT(1.0) / FMA(slope * slope, SPLAT(spread), LOAD(var + i));
    const VECTOR exponent = SPLAT(0.5) * centre * centre * precision;
    const flags is_near = (flags)(exponent < SPLAT(50.0));
    const VECTOR height = SQRT(precision) * NAME(decay)((VECTOR)((flags)exponent & is_near));
    STORE(out + i, (VECTOR)((flags)height & is_near));
  }
}

TARGET static inline VECTOR NAME(larger)(const VECTOR a, const VECTOR b) {
  typedef int64_t flags __attribute__((vector_size(sizeof(VECTOR))));
  const flags is_first = (flags)(a > b);
  return (VECTOR)(((flags)a & is_first) | ((flags)b & ~is_first));
}

TARGET static void NAME(softmax)(const size_t rows, const size_t cols, const double *scores,
                                 double *probabilities, double *tops, double *totals) {
  for (size_t i = 0; i < rows; i += LANES) {
    VECTOR top = LOAD(scores + i);
    for (size_t j = 1; j < cols; j++) {
      top = NAME(larger)(top, LOAD(scores + j * rows + i));
    }
    VECTOR total = SPLAT(0.0);
    for (size_t j = 0; j < cols; j++) {
      /* The floor keeps products of probabilities clear of the slow, denormal numbers. */
      const VECTOR height =
          NAME(decay)(-NAME(larger)(LOAD(scores + j * rows + i) - top, SPLAT(-200.0)));
      total += height;
      STORE(probabilities + j * rows + i, height);
    }
    STORE(tops + i, top);
    STORE(totals + i, total);
    const VECTOR share = SPLAT(1.0) / total;
    for (size_t j = 0; j < cols; j++) {
      STORE(probabilities + j * rows + i, share * LOAD(probabilities + j * rows + i));
    }
  }
}

TARGET static void NAME(multiply)(const size_t n, const double *x, const double *y, double *out) {
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    STORE(out + i, LOAD(x + i) * LOAD(y + i));
  }
  for (; i < n; i++) {
    out[i] = x[i] * y[i];
  }
}

TARGET static void NAME(to_single)(const size_t n, const double *x, float *out) {
  typedef float halved __attribute__((vector_size(LANES * sizeof(float))));
  size_t i = 0;
  for (; i + LANES <= n; i += LANES) {
    const halved rounded = __builtin_convertvector(LOAD(x + i), halved);
    memcpy(out + i, &rounded, sizeof rounded);
  }
  for (; i < n; i++) {
    out[i] = (float)x[i];
  }
}

#undef ZERO_STRIP
#undef STRIP
#undef STORE
#undef LOAD
#undef VECTOR
#undef SPLAT
#undef FMA
#undef SQRT
#undef TARGET
#undef NAME
#undef LANES
