#include "../ep/duplicates.h"
#include "bridge.h"

#include <string.h>

static const site_family *read_family(SEXP name) {
  const site_family *family = site_family_named(read_string(name));
  if (!family) {
    Rf_error("Internal error: no such family of sites.");
  }
  return family;
}

const cut_points *read_cuts(SEXP model, const size_t rows) {
  const size_t count = (size_t)Rf_xlength(list_get(model, "cuts"));
  if (count == 0) {
    return NULL;
  }
  cut_points *cuts = host_alloc(1, sizeof *cuts);
  *cuts = (cut_points){count,
                       rows,
                       read_doubles(list_get(model, "data"), rows),
                       list_doubles_or_null(model, "weights", rows),
                       list_double(model, "learns_cuts") != 0.0,
                       host_zeros(count),
                       host_zeros(2 * rows)};
  for (size_t i = 0; i < rows; i++) {
    if (!(cuts->classes[i] >= 1.0 && cuts->classes[i] <= (double)count + 1.0) ||
        count > MOST_CUTS) {
      Rf_error("Internal error: no such class.");
    }
  }
  memcpy(cuts->values, read_doubles(list_get(model, "cuts"), count), count * sizeof(double));
  cuts_place(cuts);
  return cuts;
}

site_run read_sites(SEXP model, const size_t count, const size_t data_count) {
  const site_family *family = read_family(list_get(model, "name"));
  site_run run = {.family = family, .count = count, .cuts = read_cuts(model, count)};
  run.data = run.cuts ? run.cuts->ends
                      : list_doubles_or_null(model, "data", data_count * site_width(family));
  run.weights = list_doubles_or_null(model, "weights", count);
  if (((!family->tilt || run.weights) && !run.data) || (run.weights && !family->tilt_power)) {
    Rf_error("Internal error: these sites need data, or take no weights.");
  }
  run.hyper = read_doubles(list_get(model, "hyper"), family->hyper_count);
  run.prepared = family->prepare(run.hyper);
  return run;
}

ep_settings read_ep_settings(SEXP settings, SEXP callback) {
  return (ep_settings){list_double(settings, "tol"),     list_size(settings, "max_iter"),
                       list_size(settings, "patience"),  list_double(settings, "first_step"),
                       list_double(settings, "to_beat"), list_size(settings, "freezes") > 0,
                       read_progress(callback)};
}

ep_start read_ep_start(SEXP start, const size_t count) {
  if (Rf_isNull(start)) {
    return (ep_start){0};
  }
  return (ep_start){read_doubles(list_get(start, "cavity_mean"), count),
                    read_doubles(list_get(start, "cavity_var"), count)};
}

bool add_outcome(list_builder *out, const ep_loop *loop) {
  list_add(out, "converged", Rf_ScalarLogical(loop->status == EP_CONVERGED));
  list_add(out, "iterations", Rf_ScalarInteger((int)loop->iterations));
  if (loop->status == EP_BROKE_DOWN) {
    return false;
  }
  list_add_double(out, "mismatch", loop->mismatch);
  list_add_double(out, "log_evidence", loop->log_evidence);
  return true;
}

static void add_moments(list_builder *out, const tilted *moments, const size_t count) {
  double *mean = list_add_doubles(out, "mean", count);
  double *var = list_add_doubles(out, "var", count);
  double *inclusion = list_add_doubles(out, "inclusion", count);
  for (size_t j = 0; j < count; j++) {
    mean[j] = moments[j].mean;
    var[j] = moments[j].var;
    inclusion[j] = moments[j].inclusion;
  }
}

/* The tilted distributions of a family at the cavities N(mean, var), with the sites' `data` or
 * NULL. A likelihood's data may have the attribute `weights`. */
SEXP call_tilt(SEXP family, SEXP hyper, SEXP mean, SEXP var, SEXP data) {
  const site_family *sites = read_family(family);
  const void *prepared = sites->prepare(read_doubles(hyper, sites->hyper_count));
  const size_t count = (size_t)Rf_xlength(mean);
  const double *means = read_doubles(mean, count);
  const double *vars = read_doubles(var, count);
  const int needs_data = sites->width > 0 || sites->tilt_pair;
  const double *datum =
      Rf_isNull(data) && !needs_data ? NULL : read_doubles(data, count * site_width(sites));
  SEXP powers = sites->tilt_power ? Rf_getAttrib(data, Rf_install("weights")) : R_NilValue;
  const double *weights = Rf_isNull(powers) ? NULL : read_doubles(powers, count);
  tilted *moments = host_alloc(count, sizeof *moments);
  list_builder out = list_start();
  double *log_normalizer = list_add_doubles(&out, "log_normalizer", count);
  double *gradient = list_add_matrix(&out, "gradient", count, sites->hyper_count);
  double *slopes = host_zeros(sites->hyper_count + 1);
  for (size_t j = 0; j < count; j++) {
    moments[j] =
        site_tilt(sites, prepared, datum, j, weights ? weights[j] : 1.0, means[j], vars[j], slopes);
    log_normalizer[j] = moments[j].log_normalizer;
    for (size_t h = 0; h < sites->hyper_count; h++) {
      gradient[h * count + j] = slopes[h];
      slopes[h] = 0.0;
    }
  }
  add_moments(&out, moments, count);
  return list_finish(&out);
}

void add_marginals(list_builder *out, const ep_block *block, const ep_loop *loop,
                   const ep_cavities *cavities, const tilted *moments, SEXP settings) {
  const size_t count = block->sites;
  add_moments(out, moments, count);
  list_add_copy(out, "cavity_mean", cavities->mean, count);
  list_add_copy(out, "cavity_var", cavities->var, count);
  list_add_copy(out, "site_precision", loop->sites, count);
  list_add_copy(out, "site_shift", loop->sites + count, count);
  if (block->root && list_size(settings, "root")) {
    block->root(block, list_add_matrix(out, "root", block->root_order, block->root_order));
  }
}

void run_from_sites(ep_loop *loop, SEXP start, SEXP settings, SEXP callback) {
  if (!Rf_isNull(start)) {
    memcpy(loop->sites, read_doubles(list_get(start, "sites"), loop->length),
           loop->length * sizeof(double));
  }
  const ep_settings options = read_ep_settings(settings, callback);
  ep_loop_run(loop, &options);
}

SEXP distinct_columns(SEXP data) {
  SEXP distinct = list_get(data, "distinct");
  return Rf_isNull(distinct) ? data : distinct;
}

ep_block with_copies(const ep_block block, SEXP data) {
  SEXP distinct = distinct_columns(data);
  if (distinct == data) {
    return block;
  }
  const size_t count = list_size(data, "d");
  const size_t kept = list_size(distinct, "d");
  return block_with_copies(
      block, (column_copies){count, kept, read_indices(list_get(distinct, "column"), count, kept),
                             read_doubles(list_get(distinct, "sign"), count)});
}

static SEXP scalar_ep_result(const scalar_ep *ep, SEXP settings) {
  const ep_block *block = ep->block;
  list_builder out = list_start();
  if (!add_outcome(&out, &ep->loop)) {
    return list_finish(&out);
  }
  for (const site_run *run = ep->runs; run < ep->runs + ep->run_count; run++) {
    if (run->cuts) {
      list_add_copy(&out, "cuts", run->cuts->values, run->cuts->count);
    }
  }
  ep->gradient[ep->hyper_count] = ep->cavities.noise_gradient;
  list_add_copy(&out, "gradient", ep->gradient, ep->hyper_count + (block->noise > 0.0));
  list_add_double(&out, "freedom", scalar_ep_freedom(ep));
  add_marginals(&out, block, &ep->loop, &ep->cavities, ep->moments, settings);
  return list_finish(&out);
}

SEXP run_scalar_ep(ep_block *block, site_run *runs, const size_t run_count, SEXP start,
                   SEXP settings, SEXP callback) {
  const ep_settings options = read_ep_settings(settings, callback);
  size_t hyper_count = 0;
  for (size_t r = 0; r < run_count; r++) {
    hyper_count += runs[r].family->hyper_count;
  }
  scalar_ep ep = scalar_ep_new(block->sites, hyper_count);
  ep.threads = (int)list_size(settings, "threads");
  scalar_ep_run(&ep, block, runs, run_count, read_ep_start(start, block->sites), &options);
  return scalar_ep_result(&ep, settings);
}

/* One EP fit at fixed hyperparameters: `factorized` if the settings say so, else in d-space if the
 * problem holds X'X and in n-space if not. `model` has the prior's sites and the `noise`. */
SEXP call_ep(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback) {
  const problem input = read_problem(distinct_columns(data));
  const size_t d = list_size(data, "d");
  site_run prior = read_sites(model, d, d);
  const ep_start from = read_ep_start(start, d);
  const bool factorized = Rf_asLogical(list_get(settings, "factorized")) == TRUE;
  if (factorized && input.sparse.rank > 0) {
    Rf_error("Internal error: factorized EP needs explicit entries.");
  }
  const linalg la = read_linalg(settings, factorized ? 0 : (input.gram ? input.d : input.n));
  ep_block block = factorized ? block_factorized(&input, from.mean, from.var)
                              : (input.gram ? block_d_space : block_n_space)(&input, &la);
  block.noise = list_double(model, "noise");
  block = with_copies(block, data);
  return run_scalar_ep(&block, &prior, 1, start, settings, callback);
}
