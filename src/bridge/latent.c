#include "../ep/latent.h"
#include "bridge.h"

row_effects read_row_effects(SEXP model, const size_t rows) {
  SEXP group = list_get(model, "group");
  const size_t groups = Rf_isNull(group) ? 0 : list_size(model, "groups");
  return (row_effects){rows, groups, groups > 0 ? read_indices(group, rows, groups) : NULL,
                       list_doubles_or_null(model, "loading", rows),
                       list_doubles_or_null(model, "blur", rows)};
}

/* EP with a site for each row. The first columns have the sites of `prior`. The rest have normal
 * priors, in runs of the given `widths` and `variances`. The rows have the sites of `likelihood`,
 * their `offset`, and any `blur` and groups, whose effects have the `group_variance`. The last
 * entry of the gradient is in that. */
SEXP call_ep_latent(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback) {
  const problem input = read_design(distinct_columns(data), list_size(data, "n"));
  const size_t normal_runs = (size_t)Rf_xlength(list_get(model, "widths"));
  const double *widths = read_doubles(list_get(model, "widths"), normal_runs);
  const double *variances = read_doubles(list_get(model, "variances"), normal_runs);
  const site_family *normal = site_family_named("normal");
  site_run *runs = host_alloc(normal_runs + 2, sizeof *runs);
  size_t predictors = list_size(data, "d");
  for (size_t r = 0; r < normal_runs; r++) {
    runs[r + 1] = (site_run){.family = normal,
                             .hyper = variances + r,
                             .prepared = normal->prepare(variances + r),
                             .count = min_size((size_t)widths[r], predictors)};
    predictors -= runs[r + 1].count;
  }
  runs[0] = read_sites(list_get(model, "prior"), predictors, predictors);
  runs[0].first = read_groups(list_get(model, "prior"), predictors, &runs[0].groups);
  runs[normal_runs + 1] = read_sites(list_get(model, "likelihood"), input.n, input.n);
  const row_effects effects = read_row_effects(model, input.n);
  const bool in_d_space = input.x && list_size(data, "d") <= input.n;
  if (effects.group && !in_d_space) {
    Rf_error("Internal error: groups need a tall, plain matrix.");
  }
  const linalg la = read_linalg(settings, in_d_space ? input.d : input.n);
  ep_block block = block_latent_linear(
      &input, read_doubles(list_get(model, "offset"), input.n), effects,
      effects.group ? list_double(model, "group_variance") : 0.0, in_d_space, &la);
  block = with_copies(block, data);
  return run_scalar_ep(&block, runs, normal_runs + 2, start, settings, callback);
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
