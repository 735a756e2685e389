/* The kernels of kernel.h. kernel.c includes this once for each instruction set, after defining
 *   LANES         doubles in a vector
 *   NAME(x)       x with the set's prefix
 *   TARGET        the function attribute that enables the set
 *   FMA(a, b, c)  a * b + c on vectors
 *   SPLAT(x)      a vector of copies of x */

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

TARGET static void NAME(times)(const size_t rows, const size_t cols, const double *a,
                               const size_t stride, const double *x, double *y) {
  memset(y, 0, rows * sizeof *y);
  size_t j = 0;
  for (; j + 4 <= cols; j += 4) {
    NAME(add_four)(rows, a + j * stride, stride, x + j, y);
  }
  for (; j < cols; j++) {
    NAME(axpy)(rows, x[j], a + j * stride, y);
  }
}

TARGET static void NAME(cross)(const size_t rows, const size_t cols, const double *a,
                               const size_t stride, const double *x, double *y) {
  for (size_t j = 0; j < cols; j++) {
    y[j] = NAME(dot)(rows, a + j * stride, x);
  }
}

TARGET static void NAME(reflect)(const size_t rows, const size_t cols, double *a,
                                 const size_t stride, const double alpha, const double *x) {
  for (size_t j = 0; j < cols; j++) {
    double *column = a + j * stride;
    NAME(axpy)(rows, alpha * NAME(dot)(rows, column, x), x, column);
  }
}

#undef ZERO_STRIP
#undef STRIP
#undef STORE
#undef LOAD
#undef VECTOR
#undef SPLAT
#undef FMA
#undef TARGET
#undef NAME
#undef LANES
