#include "mixing.h"

#include "../linalg/kernel.h"

#include <math.h>

typedef struct {
  size_t length, count; /* Of the half chains. */
  const double *centred;
  double within, total; /* Variance in a half chain, and over all of them. */
} halves;

static double autocovariance(const halves *split, const size_t lag) {
  const kernel *ops = kernel_widest();
  double sum = 0.0;
  for (size_t h = 0; h < split->count; h++) {
    const double *half = split->centred + h * split->length;
    sum += ops->dot(split->length - lag, half, half + lag);
  }
  return sum / (double)(split->length * split->count);
}

/* Disagreement between chains counts as correlation at every lag. */
static double autocorrelation(const halves *split, const size_t lag) {
  return lag == 0 ? 1.0 : 1.0 - (split->within - autocovariance(split, lag)) / split->total;
}

mixing mixing_of(const size_t length, const size_t chains, const double *draws, double *scratch) {
  halves split = {length / 2, 2 * chains, scratch, 0.0, 0.0};
  double grand_mean = 0.0;
  double between = 0.0;
  for (size_t h = 0; h < split.count; h++) {
    const double *half = draws + h / 2 * length + h % 2 * (length - split.length);
    double mean = 0.0;
    for (size_t i = 0; i < split.length; i++) {
      mean += half[i] - draws[0];
    }
    mean /= (double)split.length;
    for (size_t i = 0; i < split.length; i++) {
      scratch[h * split.length + i] = half[i] - draws[0] - mean;
    }
    const double surprise = mean - grand_mean;
    grand_mean += surprise / (double)(h + 1);
    between += surprise * (mean - grand_mean);
  }
  const double variance = autocovariance(&split, 0);
  split.within = variance * (double)split.length / (double)(split.length - 1);
  split.total = variance + between / (double)(split.count - 1);
  if (!(split.total > 0.0)) {
    return (mixing){NAN, NAN};
  }

  /* Geyer's rule: sum pairs of autocorrelations while they are positive, forcing them to fall. */
  double time = -1.0;
  double pair = INFINITY;
  for (size_t lag = 0; lag + 1 < split.length; lag += 2) {
    pair = fmin(pair, autocorrelation(&split, lag) + autocorrelation(&split, lag + 1));
    if (pair <= 0.0) {
      break;
    }
    time += 2.0 * pair;
  }
  const double size = (double)(split.length * split.count);
  return (mixing){sqrt(split.total / split.within), size / fmax(time, 1.0 / log10(size))};
}
