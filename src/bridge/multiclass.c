#include "../multiclass/run.h"
#include "bridge.h"

#include <R_ext/Random.h>

/* Continues the chains in `start`; see multiclass_job for the shapes. NULL after a breakdown. */
SEXP call_multiclass(SEXP data, SEXP model, SEXP start, SEXP settings) {
  const problem input = read_design(data, list_size(data, "n"));
  const size_t flat = list_size(data, "flat");
  const size_t classes = list_size(data, "classes");
  if (flat >= input.d || classes < 2) {
    Rf_error("Internal error: no predictors, or one class.");
  }
  const size_t d = input.d - flat;
  multiclass_job job = {.data = &input,
                        .classes = classes,
                        .flat = flat,
                        .counts = read_doubles(list_get(data, "counts"), input.n * classes),
                        .flat_variance = list_double(data, "flat_variance"),
                        .weights = read_doubles(list_get(settings, "weights"), input.n),
                        .prior = read_hyperprior(model, d),
                        .effort = focus_new(d, read_doubles(list_get(settings, "guess"), d),
                                            list_size(settings, "rounds"),
                                            list_size(settings, "birth_deaths"),
                                            list_size(settings, "jumps")),
                        .rate_moves = list_size(settings, "rate_moves"),
                        .backend = read_backend(settings),
                        .threads = (int)list_size(settings, "threads"),
                        .chains = list_size(settings, "chains"),
                        .kept = list_size(settings, "kept"),
                        .thin = list_size(settings, "thin")};
  const int *places = read_indices(list_get(data, "variance_place"), flat, job.prior.count);
  size_t *variance_place = host_alloc(flat, sizeof(size_t));
  for (size_t a = 0; a < flat; a++) {
    variance_place[a] = (size_t)places[a] - 1;
  }
  job.variance_place = variance_place;
  const size_t draws = job.kept * job.chains;
  if (draws * job.thin * job.effort.rounds == 0) {
    Rf_error("Internal error: nothing to sample.");
  }
  if (job.rate_moves > 0 && (job.prior.odds || job.prior.first || !is_learnt(&job.prior, RATE))) {
    Rf_error("Internal error: rate_moves need a free rate, equal odds and no groups.");
  }
  job.draws = host_cleared(job.chains, sizeof(draw_list));
  list_builder out = list_start();
  job.coefficients = list_add_state(&out, start, "coefficients", classes * input.d, job.chains);
  job.hyper = list_add_state(&out, start, "hyper", job.prior.count, job.chains);
  job.trace = add_trace(&out, draws);
  job.hyper_trace = add_sums(&out, "hyper_trace", job.prior.count, draws);
  job.flat_draws = add_sums(&out, "flat", classes * flat, draws);
  job.inclusion = add_sums(&out, "inclusion", d, job.chains);
  job.curvature = add_sums(&out, "curvature", input.n, job.chains);
  GetRNGstate();
  const bool sound = multiclass_run(&job);
  PutRNGstate();
  add_draws(&out, job.draws, job.chains, classes);
  SEXP result = list_finish(&out);
  return sound ? result : R_NilValue;
}
