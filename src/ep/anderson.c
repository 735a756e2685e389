#include "anderson.h"

#include "../host.h"

#include <math.h>
#include <string.h>

enum { SLOTS = ANDERSON_DEPTH + 1 };

anderson anderson_new(const size_t length) {
  return (anderson){length, 0, host_alloc(length * SLOTS, sizeof(double)),
                    host_alloc(length * SLOTS, sizeof(double)),
                    host_alloc(length * SLOTS, sizeof(double))};
}

static double *steps_ago(const anderson *history, double *ring, const size_t age) {
  return ring + (history->seen - 1 - age) % SLOTS * history->length;
}

/* Least squares of the newest residual on its differences from older ones, by Gram-Schmidt.
 * Stops at the first difference that adds nothing, and returns how many weights it set. */
static size_t fit_weights(const anderson *history, double *weights) {
  const kernel *ops = kernel_widest();
  const size_t length = history->length;
  const size_t older = history->seen < SLOTS ? history->seen - 1 : ANDERSON_DEPTH;
  const double *newest = steps_ago(history, history->residuals, 0);
  double overlap[ANDERSON_DEPTH][ANDERSON_DEPTH];
  double norms[ANDERSON_DEPTH];
  size_t used = 0;
  for (; used < older; used++) {
    double *column = history->basis + used * length;
    memcpy(column, newest, length * sizeof *column);
    ops->axpy(length, -1.0, steps_ago(history, history->residuals, used + 1), column);
    const double before = ops->dot(length, column, column);
    for (size_t i = 0; i < used; i++) {
      overlap[i][used] = ops->dot(length, history->basis + i * length, column) / norms[i];
      ops->axpy(length, -overlap[i][used], history->basis + i * length, column);
    }
    norms[used] = ops->dot(length, column, column);
    if (!(norms[used] > 1e-10 * before)) {
      break;
    }
    weights[used] = ops->dot(length, column, newest) / norms[used];
  }
  for (size_t i = used; i-- > 0;) {
    for (size_t j = i + 1; j < used; j++) {
      weights[i] -= overlap[i][j] * weights[j];
    }
  }
  return used;
}

void anderson_mix(anderson *history, double *point, const double *residual) {
  const size_t length = history->length;
  history->seen++;
  const double *newest =
      memcpy(steps_ago(history, history->points, 0), point, length * sizeof *point);
  memcpy(steps_ago(history, history->residuals, 0), residual, length * sizeof *residual);
  double weights[ANDERSON_DEPTH];
  const size_t used = fit_weights(history, weights);
  for (size_t age = 0; age < used; age++) {
    const double *older = steps_ago(history, history->points, age + 1);
    for (size_t i = 0; i < length; i++) {
      point[i] += weights[age] * (older[i] - newest[i]);
    }
  }
}
