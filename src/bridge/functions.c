#include "../marginal/functions.h"
#include "bridge.h"

#include <math.h>

/* For each column of the priors' `variances`, with its `noise`: the log evidence, and the posterior
 * mean and variance of each row of `slopes` times the coefficients. NaN after a breakdown. A prior
 * whose `row` is not 0 is asked for that row alone, and has zeros for the others. */
SEXP call_linear_functions(SEXP data, SEXP slopes, SEXP prior_list, SEXP noise, SEXP settings) {
  const problem input = read_marginal_problem(data);
  const size_t count = read_matrix(slopes).rows;
  const size_t priors = (size_t)Rf_xlength(noise);
  const double *variance = read_doubles(list_get(prior_list, "variances"), input.d * priors);
  const double *only = read_doubles(list_get(prior_list, "row"), priors);
  const double *noises = read_doubles(noise, priors);
  marginal model = marginal_new(&input, read_backend(settings), input.n / 2);
  model.la = read_linalg(settings, model.capacity);
  const linear_functions functions = {count, count, read_doubles(slopes, count * input.d),
                                      host_zeros((model.capacity + 1) * count),
                                      read_backend(settings)};
  list_builder out = list_start();
  double *means = add_sums(&out, "mean", count, priors);
  double *spreads = add_sums(&out, "variance", count, priors);
  double *evidence = list_add_doubles(&out, "log_evidence", priors);
  for (size_t p = 0; p < priors; p++) {
    evidence[p] = marginal_evaluate(&model, variance + p * input.d, 1.0, noises[p]);
    if (isfinite(evidence[p])) {
      const size_t first = only[p] > 0.0 ? min_size((size_t)only[p], count) - 1 : 0;
      linear_functions wanted = functions;
      wanted.count = only[p] > 0.0 ? 1 : count;
      wanted.slopes += first;
      marginal_functions(&model, &wanted, means + p * count + first, spreads + p * count + first);
    } else {
      for (size_t i = p * count; i < (p + 1) * count; i++) {
        means[i] = spreads[i] = NAN;
      }
    }
    host_poll();
  }
  return list_finish(&out);
}
