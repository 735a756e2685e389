#include "../marginal/functions.h"
#include "bridge.h"

#include <math.h>

/* For each column of the prior `variances`, with its `noise`: the log evidence, and the posterior
 * mean and variance of each row of `slopes` times the coefficients. NaN after a breakdown. */
SEXP call_linear_functions(SEXP data, SEXP slopes, SEXP variances, SEXP noise, SEXP settings) {
  const problem input = read_marginal_problem(data);
  const size_t count = read_matrix(slopes).rows;
  const size_t priors = (size_t)Rf_xlength(noise);
  const double *variance = read_doubles(variances, input.d * priors);
  const double *noises = read_doubles(noise, priors);
  marginal model = marginal_new(&input, read_backend(settings), 0);
  const linear_functions functions = {count, read_doubles(slopes, count * input.d),
                                      host_zeros((model.capacity + 1) * count)};
  list_builder out = list_start();
  double *means = list_add_matrix(&out, "mean", count, priors);
  double *spreads = list_add_matrix(&out, "variance", count, priors);
  double *evidence = list_add_doubles(&out, "log_evidence", priors);
  for (size_t p = 0; p < priors; p++) {
    evidence[p] = marginal_evaluate(&model, variance + p * input.d, 1.0, noises[p]);
    if (isfinite(evidence[p])) {
      marginal_functions(&model, &functions, means + p * count, spreads + p * count);
    } else {
      for (size_t i = p * count; i < (p + 1) * count; i++) {
        means[i] = spreads[i] = NAN;
      }
    }
    host_poll();
  }
  return list_finish(&out);
}
