/* Every kernel that this processor runs, against plain loops. It needs no R, so that kernels.sh can
 * run it for other platforms. Prints the kernels' names, and fails if any is wrong. */
#include "../src/linalg/kernel.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST = 40, STRIDE = MOST + 1, AREA = STRIDE * STRIDE };

static double left[AREA], right[AREA], got[AREA], wanted[AREA];

static void reset(void) {
  for (size_t i = 0; i < AREA; i++) {
    left[i] = sin(1.3 * (double)i);
    right[i] = cos(0.7 * (double)i);
    got[i] = wanted[i] = sin(2.9 * (double)i);
  }
}

/* Over the whole array, which also catches a write out of bounds. */
static bool agree(void) {
  bool same = true;
  for (size_t i = 0; i < AREA; i++) {
    same = same && fabs(got[i] - wanted[i]) < 1e-11;
  }
  reset();
  return same;
}

static double plain_dot(const size_t n, const double *x, const size_t x_step, const double *y,
                        const size_t y_step) {
  double sum = 0.0;
  for (size_t i = 0; i < n; i++) {
    sum += x[i * x_step] * y[i * y_step];
  }
  return sum;
}

static bool product_holds(const kernel *ops, const size_t depth) {
  ops->product(depth, left + 1, right + 1, -1.0, got + 1, STRIDE);
  for (size_t i = 0; i < TILE; i++) {
    for (size_t j = 0; j < TILE; j++) {
      wanted[1 + i * STRIDE + j] -= plain_dot(depth, left + 1 + i, TILE, right + 1 + j, TILE);
    }
  }
  return agree();
}

static bool solve_holds(const kernel *ops) {
  for (size_t i = 0; i < TILE; i++) {
    left[i * TILE + i] = 3.0;
  }
  ops->solve(left, got);
  for (size_t at = 0; at < TILE_AREA; at++) {
    wanted[at] -= plain_dot(at / TILE, left + at / TILE, TILE, wanted + at % TILE, TILE);
    wanted[at] /= 3.0;
  }
  return agree();
}

static bool vectors_hold(const kernel *ops, const size_t rows, const size_t cols) {
  double *second = got + STRIDE;
  double *third = second + STRIDE;
  ops->times(rows, cols, left, STRIDE, right, got);
  ops->cross(rows, cols, left, STRIDE, right, second);
  ops->axpy(rows, ops->dot(rows, left, right), right, third);
  for (size_t i = 0; i < rows; i++) {
    wanted[i] = plain_dot(cols, left + i, STRIDE, right, 1);
    wanted[(size_t)2 * STRIDE + i] += plain_dot(rows, left, 1, right, 1) * right[i];
  }
  for (size_t j = 0; j < cols; j++) {
    wanted[STRIDE + j] = plain_dot(rows, left + j * STRIDE, 1, right, 1);
  }
  const bool holds = agree();
  ops->reflect(rows, cols, got, STRIDE, 0.3, right);
  for (size_t j = 0; j < cols; j++) {
    const double along = 0.3 * plain_dot(rows, wanted + j * STRIDE, 1, right, 1);
    for (size_t i = 0; i < rows; i++) {
      wanted[j * STRIDE + i] += along * right[i];
    }
  }
  return agree() && holds;
}

int main(void) {
  bool all_hold = true;
  const char *last = "";
  reset();
  for (size_t bits = 128; bits <= 512; bits *= 2) {
    const kernel *ops = kernel_select(bits);
    bool holds = solve_holds(ops);
    for (size_t size = 0; size <= MOST; size++) {
      holds = product_holds(ops, size) && vectors_hold(ops, size, MOST - size) && holds;
    }
    if (strcmp(ops->name, last) != 0) {
      printf("%s: %s\n", ops->name, holds ? "ok" : "WRONG");
    }
    last = ops->name;
    all_hold = all_hold && holds;
  }
  return !all_hold;
}
