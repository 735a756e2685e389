#include "../gibbs/chains.h"
#include "../gibbs/mixing.h"
#include "bridge.h"

#include <R_ext/Random.h>
#include <string.h>

static hyper_role read_role(SEXP name) {
  static const char *const names[OTHER] = {"rate", "prior_scale", "noise"};
  hyper_role role = RATE;
  while (role < OTHER && strcmp(read_string(name), names[role]) != 0) {
    role++;
  }
  return role;
}

hyperprior read_hyperprior(SEXP model, const size_t d) {
  SEXP list = list_get(model, "declared");
  const size_t count = Rf_isNewList(list) ? (size_t)Rf_xlength(list) : 0;
  hyper_declaration *declared = host_alloc(count, sizeof *declared);
  hyperprior prior = {.count = count,
                      .declared = declared,
                      .place = {count, count, count},
                      .decay = list_double(model, "decay"),
                      .strength = list_double(model, "strength"),
                      .half_cauchy =
                          strcmp(read_string(list_get(model, "name")), horseshoe_sampler.name) == 0,
                      .d = d,
                      .odds = list_doubles_or_null(model, "odds", d)};
  prior.first = read_groups(model, d, &prior.units);
  prior.units = prior.first ? prior.units : d;
  for (size_t h = 0; h < count; h++) {
    SEXP entry = VECTOR_ELT(list, (R_xlen_t)h);
    declared[h] = (hyper_declaration){read_role(list_get(entry, "role")),
                                      list_size(entry, "is_free") > 0, list_double(entry, "centre"),
                                      list_double(entry, "least"), list_double(entry, "most")};
    if (declared[h].role != OTHER) {
      prior.place[declared[h].role] = h;
    }
  }
  if (prior.place[PRIOR_VAR] == count) {
    Rf_error("Internal error: the prior has no size.");
  }
  return prior;
}

/* For tests: the samplers' log hyperprior, for a model of `d` predictors. */
SEXP call_log_hyperprior(SEXP model, SEXP hyper) {
  const hyperprior prior = read_hyperprior(model, list_size(model, "d"));
  return Rf_ScalarReal(log_hyperprior(&prior, read_doubles(hyper, prior.count)));
}

static random_terms read_random_terms(SEXP rows, const size_t n) {
  SEXP widths = list_get(rows, "widths");
  random_terms random = {read_row_effects(rows, n), (size_t)Rf_xlength(widths), NULL, 0, 0};
  random.widths = random.terms > 0 ? read_doubles(widths, random.terms) : NULL;
  size_t grouped = 0;
  for (size_t k = 0; k < random.terms; k++) {
    random.columns += (size_t)random.widths[k];
    grouped += random.widths[k] == 0.0;
  }
  if (grouped != (random.rows.group != NULL)) {
    Rf_error("Internal error: the groups are those of no random term.");
  }
  if (random.terms > 0 && list_double(rows, "records_effects") != 0.0) {
    random.recorded = random.widths[0] > 0.0 ? (size_t)random.widths[0] : random.rows.groups;
  }
  return random;
}

static const latent_model *read_latent(SEXP rows, const problem *data, SEXP start) {
  if (Rf_isNull(rows)) {
    return NULL;
  }
  const link_function *link = link_named(read_string(list_get(rows, "link")));
  const random_terms random = read_random_terms(rows, data->n);
  if (!link || list_size(rows, "flat") + random.columns >= data->d) {
    Rf_error("Internal error: no such link, or no predictors.");
  }
  const cut_points *cuts = read_cuts(rows, data->n);
  const risk_sets *sets = read_risk_sets(list_get(rows, "risk_sets"), data->n);
  if (!sets != !link->draw_offset) {
    Rf_error("Internal error: risk sets are for Cox's model.");
  }
  const double *given = list_doubles_or_null(rows, "weights", data->n);
  double *weights = host_zeros(data->n);
  double total_weight = 0.0;
  for (size_t i = 0; i < data->n; i++) {
    weights[i] = given ? given[i] : 1.0;
    total_weight += weights[i];
  }
  latent_model *model = host_alloc(1, sizeof *model);
  *model = (latent_model){
      .link = link,
      .rows = {data->n,
               cuts ? cuts->ends : read_doubles(list_get(rows, "data"), link->width * data->n),
               read_doubles(list_get(rows, "offset"), data->n), weights, total_weight, sets, NULL,
               1.0, cubics_new(link->tabulated), NULL,
               list_doubles_or_null(start, "row_moments", ROW_MOMENTS * data->n)},
      .signs = data->y,
      .cuts = cuts,
      .flat = list_size(rows, "flat"),
      .flat_variance = list_double(rows, "flat_variance"),
      .intercept = list_double(rows, "intercept") != 0.0,
      .has_weights = given != NULL,
      .random = random};
  return model;
}

void add_draws(list_builder *out, const draw_list *lists, const size_t chains, const size_t width) {
  size_t total = 0;
  for (size_t index = 0; index < chains; index++) {
    total += lists[index].used;
  }
  int *predictor = INTEGER(list_add(out, "which", Rf_allocVector(INTSXP, (R_xlen_t)total)));
  double *value = list_add_doubles(out, "value", total * width);
  for (const draw_list *list = lists; list < lists + chains; list++) {
    if (list->used > 0) {
      memcpy(predictor, list->predictor, list->used * sizeof *predictor);
      memcpy(value, list->value, list->used * width * sizeof *value);
      predictor += list->used;
      value += list->used * width;
    }
  }
}

double *add_trace(list_builder *out, const size_t draws) {
  double *trace = add_sums(out, "trace", TRACE_LENGTH, draws);
  name_axis(list_get(out->list, "trace"), 0,
            (const char *[]){"log_likelihood", "count", "gain", "log_ratio"});
  return trace;
}

double *add_sums(list_builder *out, const char *name, const size_t rows, const size_t cols) {
  return memset(list_add_matrix(out, name, rows, cols), 0, rows * cols * sizeof(double));
}

/* Continues the chains in `start`; see chains_job for the shapes. NULL after a breakdown. */
SEXP call_gibbs(SEXP data, SEXP model, SEXP start, SEXP settings) {
  const problem input = read_marginal_problem(data);
  const latent_model *latent = read_latent(list_get(data, "latent"), &input, start);
  const size_t flat = latent ? latent->flat : 0;
  const size_t d = input.d - flat - (latent ? latent->random.columns : 0);
  SEXP temperatures = list_get(settings, "temperatures");
  chains_job job = {.data = &input,
                    .latent = latent,
                    .prior = read_hyperprior(model, d),
                    .effort = focus_new(d, read_doubles(list_get(settings, "guess"), d),
                                        list_size(settings, "rounds"),
                                        list_size(settings, "birth_deaths"),
                                        list_size(settings, "jumps")),
                    .backend = read_backend(settings),
                    .threads = (int)list_size(settings, "threads"),
                    .chains = list_size(settings, "chains"),
                    .levels = (size_t)Rf_xlength(temperatures),
                    .kept = list_size(settings, "kept"),
                    .thin = list_size(settings, "thin")};
  job.effort.largest = list_size(settings, "largest");
  job.effort.uncollapsed = list_size(settings, "uncollapsed");
  job.effort.cycles = list_size(settings, "cycles");
  job.effort.scans = list_size(settings, "scans") > 0;
  const sampler *with_spike = job.prior.first ? &group_sampler : &spike_slab_sampler;
  job.moves = job.prior.half_cauchy ? &horseshoe_sampler : with_spike;
  job.effort.rounds = job.moves->move_quickly ? job.effort.rounds : 0;
  job.temperatures = read_doubles(temperatures, job.levels);
  job.path = list_doubles_or_null(settings, "path", job.prior.count * job.kept * job.thin);
  if (job.chains * job.levels == 0 || job.kept * job.thin == 0) {
    Rf_error("Internal error: nothing to sample.");
  }
  job.draws = host_cleared(job.chains, sizeof(draw_list));
  list_builder out = list_start();
  job.local = list_add_state(&out, start, "local", d, job.levels * job.chains);
  job.hyper = list_add_state(&out, start, "hyper", job.prior.count, job.levels * job.chains);
  job.coefficients = list_add_state(&out, start, "coefficients", input.d, job.levels * job.chains);
  job.predictor = latent ? list_add_state(&out, start, "predictor",
                                          input.n + latent_cut_count(latent), job.chains)
                         : NULL;
  job.trace = add_trace(&out, job.kept * job.chains);
  job.hyper_trace = list_add_matrix(&out, "hyper_trace", job.prior.count, job.kept * job.chains);
  job.flat = list_add_matrix(&out, "flat", latent_draw_width(latent), job.kept * job.chains);
  job.mean = add_sums(&out, "mean", d, job.chains);
  job.inclusion = add_sums(&out, "inclusion", d, job.chains);
  job.visits = add_sums(&out, "visits", d, job.chains);
  job.conditional_var = add_sums(&out, "conditional_var", d, job.chains);
  if (latent && latent->link->log_ratio) {
    job.row_moments = add_sums(&out, "row_moments", ROW_MOMENTS * input.n, job.chains);
  }
  if (latent && !Rf_isNull(list_get(start, "latent_rows"))) {
    job.latent_rows = add_sums(&out, "latent_rows", 2 * input.n, job.chains);
  }
  GetRNGstate();
  const bool sound = chains_run(&job);
  PutRNGstate();
  add_draws(&out, job.draws, job.chains, 1);
  SEXP result = list_finish(&out);
  return sound ? result : R_NilValue;
}

/* A run of consecutive `rows` of x, counted from 1, times each draw of a sparse store. */
SEXP call_times_draws(SEXP x, SEXP store, SEXP rows) {
  const matrix_view a = read_matrix(x);
  const size_t entries = (size_t)Rf_xlength(list_get(store, "value"));
  const double *value = read_doubles(list_get(store, "value"), entries);
  const int *draw = read_indices(list_get(store, "draw"), entries, list_size(store, "count"));
  const int *column = read_indices(list_get(store, "predictor"), entries, a.cols);
  const size_t count = (size_t)Rf_xlength(rows);
  const size_t first = count > 0 ? (size_t)read_indices(rows, count, a.rows)[0] - 1 : 0;
  if (first + count > a.rows) {
    Rf_error("Internal error: no such rows.");
  }
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)count, (int)list_size(store, "count")));
  const kernel *ops = kernel_widest();
  for (R_xlen_t i = 0; i < XLENGTH(out); i++) {
    REAL(out)[i] = 0.0;
  }
  for (size_t e = 0; count > 0 && e < entries; e++) {
    ops->axpy(count, value[e], a.values + (size_t)(column[e] - 1) * a.rows + first,
              REAL(out) + (size_t)(draw[e] - 1) * count);
  }
  UNPROTECT(1);
  return out;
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
