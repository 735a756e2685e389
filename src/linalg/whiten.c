#include "whiten.h"

#include "../host.h"
#include "linalg.h"

#include <math.h>
#include <string.h>

whitener whitener_new(const row_effects effects) {
  return (whitener){.effects = effects,
                    .ops = kernel_widest(),
                    .scale = host_zeros(effects.n),
                    .along = host_zeros(effects.n),
                    .diagonal = effects.group && !effects.loading ? NULL : host_zeros(effects.n),
                    .total = host_zeros(effects.groups),
                    .shrink = host_zeros(effects.groups),
                    .sums = host_zeros(effects.groups)};
}

void whitener_set(whitener *rows, const double *precision_roots, const double noise,
                  const double variance) {
  const row_effects effects = rows->effects;
  for (size_t i = 0; i < effects.n; i++) {
    rows->scale[i] = precision_roots[i];
    rows->along[i] = effects.loading ? rows->scale[i] * effects.loading[i] : rows->scale[i];
  }
  if (rows->diagonal) {
    memcpy(rows->diagonal, rows->scale, effects.n * sizeof(double));
  }
  rows->ratio = variance / noise;
  log_product growths = {0.0, 1.0};
  whitener_sum(rows, rows->along);
  for (size_t g = 0; g < effects.groups; g++) {
    const double growth = sqrt(1.0 + rows->ratio * rows->sums[g]);
    rows->total[g] = rows->sums[g];
    /* (1 - 1 / growth) / total, in a form that holds for a group without weight. */
    rows->shrink[g] = rows->ratio / (growth * (1.0 + growth));
    log_product_add(&growths, growth);
    if (rows->diagonal) {
      rows->diagonal[g] /= growth;
    }
  }
  rows->log_det = -log_product_value(growths);
}

void whitener_sum(const whitener *rows, const double *v) {
  const int *group = rows->effects.group;
  if (!group) {
    return;
  }
  memset(rows->sums, 0, rows->effects.groups * sizeof *rows->sums);
  for (size_t i = 0; i < rows->effects.n; i++) {
    rows->sums[group[i] - 1] += rows->along[i] * v[i];
  }
}

void whitener_centre(const whitener *rows, double *v) {
  const int *group = rows->effects.group;
  whitener_sum(rows, v);
  for (size_t i = 0; group && i < rows->effects.n; i++) {
    v[i] -= rows->along[i] * rows->shrink[group[i] - 1] * rows->sums[group[i] - 1];
  }
}

void whiten(const whitener *rows, const double *from, double *to) {
  rows->ops->multiply(rows->effects.n, from, rows->diagonal ? rows->diagonal : rows->scale, to);
  if (!rows->diagonal) {
    whitener_centre(rows, to);
  }
}

void whiten_square(const whitener *rows, double *a) {
  const size_t n = rows->effects.n;
  const double *scale = rows->diagonal ? rows->diagonal : rows->scale;
  for (size_t j = 0; j < n; j++) {
    for (size_t i = j; i < n; i++) {
      a[j * n + i] *= scale[i] * scale[j];
    }
  }
  /* Each round makes the matrix its own transpose, and then centres its columns. */
  for (size_t round = 0; !rows->diagonal && round < 2; round++) {
    for (size_t j = 0; j < n; j++) {
      for (size_t i = j + 1; i < n; i++) {
        const double below = a[j * n + i];
        a[j * n + i] = round == 0 ? below : a[i * n + j];
        a[i * n + j] = below;
      }
    }
    for (size_t j = 0; j < n; j++) {
      whitener_centre(rows, a + j * n);
    }
  }
}
