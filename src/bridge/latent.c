#include "../ep/latent.h"
#include "bridge.h"

/* EP with a site for each row. The last `flat_count` columns have the sites `flat`, the others
 * those of `prior`, and the rows those of `likelihood`, with their `offset`. */
SEXP call_ep_latent(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback) {
  const problem input = read_design(data, list_size(data, "n"));
  const double *offset = read_doubles(list_get(model, "offset"), input.n);
  const size_t flat = min_size(list_size(model, "flat_count"), input.d);
  site_run runs[3] = {read_sites(list_get(model, "prior"), input.d - flat, input.d - flat),
                      read_sites(list_get(model, "flat"), flat, flat),
                      read_sites(list_get(model, "likelihood"), input.n, input.n)};
  runs[0].first = read_groups(list_get(model, "prior"), input.d - flat, &runs[0].groups);
  const linalg la = read_linalg(settings, input.x ? min_size(input.n, input.d) : input.n);
  ep_block block = block_latent_linear(&input, offset, &la);
  return run_scalar_ep(&block, runs, 3, start, settings, callback);
}

/* EP for rows with an `offset`, under a Gaussian process with the given covariance matrix. */
SEXP call_ep_kernel(SEXP covariance, SEXP likelihood, SEXP start, SEXP settings, SEXP callback) {
  const size_t n = read_matrix(covariance).rows;
  site_run rows = read_sites(likelihood, n, n);
  const linalg la = read_linalg(settings, n);
  ep_block block = block_latent_kernel(n, read_doubles(covariance, n * n),
                                       read_doubles(list_get(likelihood, "offset"), n), &la);
  return run_scalar_ep(&block, &rows, 1, start, settings, callback);
}
