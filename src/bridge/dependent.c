#include "../ep/dependent.h"
#include "bridge.h"

#include <string.h>

/* As call_ep(), for a horseshoe whose model has the `rank`, the matrix `p` and `site_limit`. A
 * start is an earlier result's `sites`. The gradient of the evidence is `scale_slopes` in each
 * feature's log scale, `noise_slope` in the log noise, and `p_slopes` in P. */
SEXP call_ep_dependent(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback) {
  const problem input = read_problem(data);
  const size_t d = input.d;
  const size_t rank = list_size(model, "rank");
  const site_run prior = read_sites(model, d, d);
  const correlation shape = correlation_new(rank, d, read_doubles(list_get(model, "p"), rank * d));
  const linalg la = read_linalg(settings, max_size(rank, input.gram ? d : input.n));
  ep_block block = (input.gram ? block_d_space : block_n_space)(&input, &la);
  block.noise = list_double(model, "noise");
  dependent_ep ep;
  dependent_ep_init(&ep, &block, &prior, &shape, list_double(model, "site_limit"), &la);
  run_from_sites(&ep.loop, start, settings, callback);

  list_builder out = list_start();
  if (add_outcome(&out, &ep.loop)) {
    add_marginals(&out, &block, &ep.loop, &ep.cavities, ep.moments, settings);
    list_add_copy(&out, "sites", ep.loop.sites, ep.loop.length);
    list_add_copy(&out, "stretch", ep.stretch, d);
    list_add_double(&out, "noise_slope", ep.cavities.noise_gradient);
    list_add_copy(&out, "scale_slopes", ep.slopes, d);
    double *p_slopes = list_add_matrix(&out, "p_slopes", rank, d);
    for (size_t which = 0; which < 2 && rank > 0; which++) {
      correlated_gradient(&ep.latent[which],
                          which == 0 ? memset(p_slopes, 0, rank * d * sizeof(double)) : p_slopes);
    }
  }
  return list_finish(&out);
}
