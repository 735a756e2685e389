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

/* A sweep leaves the residual and its sum of squares in step with the coefficients. */
static bool sweep_holds(const kernel *ops, const size_t d) {
  enum { ROWS = 21, LENGTH = 32, WIDTH = 48 };
  static _Alignas(64) float columns[LENGTH * WIDTH], residual[LENGTH], floats[5][WIDTH];
  static _Alignas(64) double coefficients[WIDTH + 8];
  memset(floats, 0, sizeof floats);
  memset(coefficients, 0, sizeof coefficients);
  for (size_t j = 0; j < d; j++) {
    ops->to_single(ROWS, left + j * STRIDE, columns + j * LENGTH);
    floats[0][j] = (float)ops->dot(ROWS, left + j * STRIDE, left + j * STRIDE);
  }
  ops->multiply(ROWS, left, right, got);
  ops->to_single(ROWS, got, residual);
  const single_regression model = {d,        d,         false,     LENGTH,   columns,
                                   NULL,     floats[0], floats[1], NULL,     coefficients,
                                   residual, floats[2], floats[3], floats[4]};
  const single_summary summary = ops->single->sweep(&model, (single_prior){2.0, 1.0, 0.5}, 7 * d);
  bool holds = d < 10 || summary.included > 0;
  double change = 0.0;
  for (size_t i = 0; i < ROWS; i++) {
    const double before = left[i] * right[i];
    const double after = before - plain_dot(d, left + i, STRIDE, coefficients, 1);
    holds = holds && fabs(residual[i] - after) < 1e-4;
    change += after * after - before * before;
  }
  reset();
  return holds && fabs(summary.rss_change - change) < 1e-3;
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
      holds = (size == 0 || sweep_holds(ops, size)) && holds;
    }
    if (strcmp(ops->name, last) != 0) {
      printf("%s: %s\n", ops->name, holds ? "ok" : "WRONG");
    }
    last = ops->name;
    all_hold = all_hold && holds;
  }
  return !all_hold;
}
