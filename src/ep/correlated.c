#include "correlated.h"

#include "../host.h"

#include <math.h>
#include <string.h>

/* Where one narrow site holds many negative ones in check, its own cavity is improper. The site
 * then all but ignores the cavity, so a wide one can stand in. */
static const double WIDEST_CAVITY = 50.0;

correlation correlation_new(const size_t rank, const size_t d, const double *p) {
  const kernel *ops = kernel_widest();
  const correlation result = {rank, d, host_zeros(rank * d), host_zeros(d)};
  for (size_t j = 0; j < d; j++) {
    result.uniqueness[j] = 1.0 / (1.0 + ops->dot(rank, p + j * rank, p + j * rank));
    ops->axpy(rank, sqrt(result.uniqueness[j]), p + j * rank, result.loadings + j * rank);
  }
  return result;
}

correlated correlated_new(const correlation *prior, const linalg *la) {
  const size_t d = prior->d;
  return (correlated){prior,
                      la,
                      host_zeros(d),
                      host_zeros(d),
                      host_zeros(prior->rank * prior->rank),
                      host_zeros(d),
                      host_zeros(d),
                      0.0};
}

/* Equations (10), (14) and (29) of the horseshoe's text, in a form that needs no inverse of a site.
 */
static bool find_cavities(correlated *block, const double *precision) {
  const correlation *prior = block->prior;
  const linalg *la = block->la;
  const size_t rank = prior->rank;
  for (size_t i = 0; i < rank * rank; i++) {
    block->factor[i] = i % (rank + 1) == 0 ? 1.0 : 0.0;
  }
  for (size_t j = 0; j < prior->d; j++) {
    const double *loading = prior->loadings + j * rank;
    const double narrowing = 1.0 + prior->uniqueness[j] * precision[j];
    if (!(narrowing > 0.0)) {
      return false;
    }
    block->pull[j] = precision[j] / narrowing;
    for (size_t k = 0; k < rank; k++) {
      la->kernel->axpy(rank - k, block->pull[j] * loading[k], loading + k,
                       block->factor + k * rank + k);
    }
  }
  if (rank > 0) {
    if (!la->ops->cholesky(la, rank, block->factor)) {
      return false;
    }
    la->ops->solve(la, rank, block->factor, prior->d, prior->loadings, NULL, block->shared);
  }
  block->log_scale = -linalg_log_det(rank, block->factor) / 2.0;
  for (size_t j = 0; j < prior->d; j++) {
    const double left =
        fmax(1.0 - block->pull[j] * block->shared[j], block->shared[j] / WIDEST_CAVITY);
    block->cavity_var[j] = prior->uniqueness[j] + block->shared[j] / left;
    block->log_scale -= log(left) / 2.0;
  }
  return true;
}

void correlated_update(correlated *block, double *precision) {
  const size_t d = block->prior->d;
  const int most_halvings = 20;
  for (int halvings = 0; !find_cavities(block, precision) && halvings <= most_halvings;
       halvings++) {
    for (size_t j = 0; j < d; j++) {
      precision[j] =
          halvings < most_halvings ? (precision[j] + block->sound[j]) / 2.0 : block->sound[j];
    }
  }
  memcpy(block->sound, precision, d * sizeof *precision);
}

/* Equation (49). The gradient in C is -W / 2, for W = diag(pull) - diag(pull) L' M^-1 L diag(pull).
 */
void correlated_gradient(const correlated *block, double *out) {
  const correlation *prior = block->prior;
  const kernel *ops = block->la->kernel;
  const size_t rank = prior->rank;
  double *slope = host_zeros(rank);
  for (size_t j = 0; j < prior->d; j++) {
    const double *loading = prior->loadings + j * rank;
    linalg_forward(block->la, rank, block->factor, memcpy(slope, loading, rank * sizeof *slope));
    linalg_backward(block->la, rank, block->factor, slope);
    /* Now minus the gradient in this column of L, over the pull; then through its scaling. */
    ops->axpy(rank, block->pull[j] * block->shared[j] - 1.0, loading, slope);
    ops->axpy(rank, -ops->dot(rank, loading, slope), loading, slope);
    ops->axpy(rank, -block->pull[j] * sqrt(prior->uniqueness[j]), slope, out + j * rank);
  }
}
