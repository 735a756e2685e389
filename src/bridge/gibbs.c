#include "../gibbs/chains.h"
#include "../gibbs/mixing.h"
#include "bridge.h"

#include <R_ext/Random.h>
#include <string.h>

static hyperprior read_hyperprior(SEXP model) {
  hyperprior prior = {.strength = list_double(model, "strength")};
  for (size_t h = 0; h < HYPER_COUNT; h++) {
    prior.free[h] = read_doubles(list_get(model, "free"), HYPER_COUNT)[h] != 0.0;
    prior.centre[h] = read_doubles(list_get(model, "centre"), HYPER_COUNT)[h];
  }
  return prior;
}

static const probit_model *read_probit(SEXP classes, const problem *data) {
  if (Rf_isNull(classes)) {
    return NULL;
  }
  const size_t flat = (size_t)Rf_xlength(list_get(classes, "variance"));
  probit_model *model = host_alloc(1, sizeof *model);
  *model = (probit_model){read_doubles(list_get(classes, "signs"), data->n),
                          read_doubles(list_get(classes, "offset"), data->n),
                          flat,
                          read_doubles(list_get(classes, "basis"), data->n * flat),
                          read_doubles(list_get(classes, "variance"), flat),
                          read_doubles(list_get(classes, "top"), data->d * flat)};
  return model;
}

/* Continues the chains in `start`; see chains_job for the shapes. NULL after a breakdown. */
SEXP call_gibbs(SEXP data, SEXP model, SEXP start, SEXP settings) {
  const problem input = read_marginal_problem(data);
  const bool is_horseshoe =
      strcmp(read_string(list_get(model, "name")), horseshoe_sampler.name) == 0;
  SEXP temperatures = list_get(settings, "temperatures");
  chains_job job = {.data = &input,
                    .moves = is_horseshoe ? &horseshoe_sampler : &spike_slab_sampler,
                    .probit = read_probit(list_get(data, "probit"), &input),
                    .prior = read_hyperprior(model),
                    .backend = read_backend(settings),
                    .threads = (int)list_size(settings, "threads"),
                    .chains = list_size(settings, "chains"),
                    .levels = (size_t)Rf_xlength(temperatures),
                    .kept = list_size(settings, "kept"),
                    .thin = list_size(settings, "thin")};
  job.prior.odds = list_doubles_or_null(model, "odds", input.d);
  job.prior.first = read_groups(model, input.d, &job.prior.groups);
  job.moves = job.prior.first ? &group_sampler : job.moves;
  job.prior.half_cauchy = is_horseshoe;
  job.temperatures = read_doubles(temperatures, job.levels);
  if (job.chains * job.levels == 0 || job.kept * job.thin == 0) {
    Rf_error("Internal error: nothing to sample.");
  }
  list_builder out = list_start();
  job.local = list_add_state(&out, start, "local", input.d, job.levels * job.chains);
  job.hyper = list_add_state(&out, start, "hyper", HYPER_COUNT, job.levels * job.chains);
  job.draws = list_add_matrix(&out, "draws", input.d, job.kept * job.chains);
  job.trace = list_add_matrix(&out, "trace", TRACE_LENGTH, job.kept * job.chains);
  name_axis(list_get(out.list, "trace"), 0,
            (const char *[]){"rate", "size", "noise", "log_likelihood"});
  job.mean = list_add_matrix(&out, "mean", input.d, job.chains);
  job.inclusion = list_add_matrix(&out, "inclusion", input.d, job.chains);
  if (job.probit) {
    job.latent = list_add_state(&out, start, "latent", input.n, job.chains);
    job.flat = list_add_matrix(&out, "flat", job.probit->flat, job.kept * job.chains);
  }
  GetRNGstate();
  const bool sound = chains_run(&job);
  PutRNGstate();
  SEXP result = list_finish(&out);
  return sound ? result : R_NilValue;
}

/* R-hat and effective sample size of each column, whose rows are the chains one after another. */
SEXP call_mixing(SEXP draws, SEXP chains) {
  const matrix_view a = read_matrix(draws);
  const int count = Rf_asInteger(chains);
  if (count < 1 || a.rows / (size_t)count < 4) {
    Rf_error("Internal error: too few draws.");
  }
  double *scratch = host_zeros(a.rows);
  list_builder out = list_start();
  double *rhat = list_add_doubles(&out, "rhat", a.cols);
  double *ess = list_add_doubles(&out, "ess", a.cols);
  for (size_t j = 0; j < a.cols; j++) {
    const mixing result =
        mixing_of(a.rows / (size_t)count, (size_t)count, a.values + j * a.rows, scratch);
    rhat[j] = result.rhat;
    ess[j] = result.ess;
    host_poll();
  }
  return list_finish(&out);
}
