/* The slab is isotropic, so in the cavity's eigenbasis the coefficients are independent given
 * inclusion, and the tilted covariance is diagonal plus rank one. */
#include "group.h"

#include "../linalg/eigen.h"
#include "../linalg/kernel.h"

#include <math.h>
#include <string.h>

void from_eigen(const size_t k, const double *values, const double *vectors, double *out) {
  memset(out, 0, k * k * sizeof *out);
  for (size_t e = 0; e < k; e++) {
    for (size_t j = 0; j < k; j++) {
      kernel_widest()->axpy(k, values[e] * vectors[e * k + j], vectors + e * k, out + j * k);
    }
  }
}

group_tilted group_tilt(const group_prior *prior, const size_t k, const natural cavity,
                        double *mean, double *var, const natural target, double *scratch) {
  const kernel *ops = kernel_widest();
  double *basis = scratch;
  double *work = basis + k * k;
  double *other_basis = work + k * k;
  double *values = other_basis + k * k;
  double *slab_mean = values + k;
  double *slab_var = slab_mean + k;
  eigen_symmetric(k, memcpy(work, cavity.precision, k * k * sizeof *work), values, basis);
  ops->cross(k, k, basis, k, cavity.shift, slab_mean);
  double fit = 0.0;
  double log_factor = 0.0;
  double excess = 0.0;
  for (size_t e = 0; e < k; e++) {
    values[e] = fmax(values[e], 0.0);
    slab_var[e] = 1.0 / (values[e] + 1.0 / prior->slab_var);
    fit += slab_mean[e] * slab_mean[e] * slab_var[e];
    slab_mean[e] *= slab_var[e];
    log_factor -= log1p(values[e] * prior->slab_var) / 2.0;
    excess += ((slab_mean[e] * slab_mean[e] + slab_var[e]) / prior->slab_var - 1.0) / 2.0;
  }
  const double log_slab = log(prior->inclusion) + log_factor + fit / 2.0;
  const double log_spike = log1p(-prior->inclusion);
  const double log_normalizer = fmax(log_slab, log_spike) + log1p(exp(-fabs(log_slab - log_spike)));
  const double in = exp(log_slab - log_normalizer);
  const double out = exp(log_spike - log_normalizer);

  ops->times(k, k, basis, k, slab_mean, mean);
  from_eigen(k, slab_var, basis, work);
  for (size_t j = 0; j < k; j++) {
    var[j] = in * (work[j * k + j] + out * mean[j] * mean[j]);
    mean[j] *= in;
  }

  /* The tilted precision less the cavity's, by Sherman and Morrison. The floor on the probability
   * keeps a large excluded group's site within the range of doubles. */
  const double held = fmax(in, 1e-12);
  for (size_t e = 0; e < k; e++) {
    values[e] = (1.0 / prior->slab_var + out * values[e]) / held;
  }
  from_eigen(k, values, basis, work);
  for (size_t j = 0; j < k; j++) {
    ops->axpy(k, -out / (held * (1.0 + out * fit)) * cavity.shift[j], cavity.shift, work + j * k);
  }
  eigen_symmetric(k, work, values, other_basis);
  for (size_t e = 0; e < k; e++) {
    values[e] = fmax(values[e], prior->least_precision);
  }
  from_eigen(k, values, other_basis, target.precision);
  for (size_t j = 0; j < k; j++) {
    target.shift[j] = ops->dot(k, target.precision + j * k, mean) +
                      ops->dot(k, cavity.precision + j * k, mean) - cavity.shift[j];
  }
  return (group_tilted){log_normalizer, in, {in - prior->inclusion, in * excess}};
}
