#include "scores.h"

#include "../host.h"
#include "../linalg/linalg.h"

#include <math.h>
#include <string.h>

/* The lower Cholesky factor of the scores' precision in a row whose missing loadings are `lost`. */
static void factorize(const factor_scores *job, const linalg *la, const double *lost,
                      const double *inverse_sds, const size_t count, double *factor) {
  const size_t k = job->factors;
  memset(factor, 0, k * k * sizeof *factor);
  if (count > 0) {
    la->ops->outer(la, view_of(lost, k, count), inverse_sds, factor);
  }
  for (size_t e = 0; e < k * k; e++) {
    factor[e] = job->whole[e] - factor[e];
  }
  if (!la->ops->cholesky(la, k, factor)) {
    /* Rounding has left nothing of the observed variables, so the scores keep their prior. */
    for (size_t e = 0; e < k * k; e++) {
      factor[e] = e % (k + 1) == 0;
    }
  }
}

void find_scores(const factor_scores *job) {
  const size_t k = job->factors;
  const linalg la = linalg_for_worker(BACKEND_BUILTIN, k);
  double *factor = host_zeros(k * k);
  double *lost = host_zeros(k * job->d);
  double *by_lost = host_zeros(job->d);
  double *summed = host_zeros(k);
  size_t *which = host_alloc(job->d, sizeof *which);
  for (size_t i = 0; i < job->n; i++) {
    size_t count = 0;
    memset(summed, 0, k * sizeof *summed);
    for (size_t j = 0; j < job->d; j++) {
      if (isnan(job->z[j * job->n + i])) {
        memcpy(lost + count * k, job->loadings + j * k, k * sizeof *lost);
        la.kernel->axpy(k, job->slopes[j], job->loadings + j * k, summed);
        by_lost[count] = 1.0 / sqrt(job->uniqueness[j]);
        which[count++] = j;
      }
    }
    factorize(job, &la, lost, by_lost, count, factor);
    linalg_forward(&la, k, factor, job->scores + i * k);
    linalg_backward(&la, k, factor, job->scores + i * k);
    linalg_forward(&la, k, factor, summed);
    job->shared[i] = la.kernel->dot(k, summed, summed);
    if (count > 0) {
      la.ops->solve(&la, k, factor, count, lost, NULL, by_lost);
    }
    for (size_t a = 0; a < count; a++) {
      job->variance[which[a] * job->n + i] = by_lost[a];
    }
    host_poll();
  }
}
