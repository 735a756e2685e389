/* The .Call entry points, and the helpers that read and build their R values.
 * The R code checks what users give; the checks here keep a wrong internal call from crashing. */
#ifndef SLABEP_BRIDGE_H
#define SLABEP_BRIDGE_H

#include "../ep/scalar.h"
#include "../gibbs/draws.h"
#include "../gibbs/hyperprior.h"
#include "../host.h"
#include "../linalg/linalg.h"
#include "../linalg/whiten.h"
#include "../problem.h"
#include "../sites/risk_sets.h"

#include <Rinternals.h>

/* The element of a named list, or R_NilValue. */
SEXP list_get(SEXP list, const char *name);

const double *read_doubles(SEXP value, size_t length);
const char *read_string(SEXP value);
matrix_view read_matrix(SEXP value);
const double *list_doubles_or_null(SEXP list, const char *name, size_t length);
double list_double(SEXP list, const char *name);
size_t list_size(SEXP list, const char *name);

/* `length` integers, each from 1 to `most`. */
const int *read_indices(SEXP value, size_t length, size_t most);

/* A problem's `x`, of n rows, without a response; and a whole problem. */
problem read_design(SEXP list, size_t n);
problem read_problem(SEXP list);

/* The same, checked for what marginal_new() needs. */
problem read_marginal_problem(SEXP list);

/* From a model's `cuts`, `learns_cuts` and the classes in its `data`. NULL without cuts. */
const cut_points *read_cuts(SEXP model, size_t rows);

/* From a model's `group`, `loading` and number of `groups`, any of which may be absent. */
row_effects read_row_effects(SEXP model, size_t rows);

/* From the list of risk_sets() in R/cox-risk-sets.R, or NULL from NULL. It has no scratch space. */
const risk_sets *read_risk_sets(SEXP list, size_t n);

/* From a model's `name`, `hyper`, `data` and any `weights`: `count` sites and `data_count` data. */
site_run read_sites(SEXP model, size_t count, size_t data_count);

/* From a model's `group_sizes`: where each group starts, and then d. NULL without groups. */
const size_t *read_groups(SEXP model, size_t d, size_t *count);

/* From `tol`, `max_iter`, `patience`, `first_step` and `to_beat`. */
ep_settings read_ep_settings(SEXP settings, SEXP callback);

/* The `count` cavities of an earlier result, unless that is NULL. */
ep_start read_ep_start(SEXP start, size_t count);

/* From the `backend` and `threads` of a list of settings. */
backend_id read_backend(SEXP settings);
linalg read_linalg(SEXP settings, size_t order);

/* Lets the user interrupt, and reports to an R function of one argument unless that is NULL. */
progress read_progress(SEXP callback);

/* Builds a named list. list_start() protects one value, which list_finish() releases. */
typedef struct {
  SEXP list;
  R_xlen_t used;
} list_builder;

list_builder list_start(void);
SEXP list_add(list_builder *builder, const char *name, SEXP value);
void list_add_double(list_builder *builder, const char *name, double value);
double *list_add_doubles(list_builder *builder, const char *name, size_t length);
double *list_add_matrix(list_builder *builder, const char *name, size_t rows, size_t cols);
void list_add_copy(list_builder *builder, const char *name, const double *values, size_t length);
/* A copy of the matrix of that name in `start`, for a routine to update. */
double *list_add_state(list_builder *builder, SEXP start, const char *name, size_t rows,
                       size_t cols);
/* Names the rows (axis 0) or the columns (axis 1) of a matrix, by as many `names` as it has. */
void name_axis(SEXP matrix, int axis, const char *const *names);
SEXP list_finish(list_builder *builder);

/* From a model's `declared` hyperparameters, `strength`, `name`, and any `odds` and groups. */
hyperprior read_hyperprior(SEXP model, size_t d);

/* Adds the chains' draws: `which` predictor each entry is of, and its `width` values. */
void add_draws(list_builder *out, const draw_list *lists, size_t chains, size_t width);

/* Adds a `trace` with named rows, and a matrix of zeros, for a sampler to fill. */
double *add_trace(list_builder *out, size_t draws);
double *add_sums(list_builder *out, const char *name, size_t rows, size_t cols);

/* Adds how a run of EP ended. False after a breakdown, when there is no more to add. */
bool add_outcome(list_builder *out, const ep_loop *loop);

/* Adds the moments, cavities and sites of a block, and its `root` if the settings ask for it. */
void add_marginals(list_builder *out, const ep_block *block, const ep_loop *loop,
                   const ep_cavities *cavities, const tilted *moments, SEXP settings);

/* Runs a loop from the `sites` of an earlier result, or from its own if `start` is NULL. */
void run_from_sites(ep_loop *loop, SEXP start, SEXP settings, SEXP callback);

/* The part of a problem that a block of EP should read: its `distinct` columns if it names any.
 * Then with_copies() gives the block a site for every column. */
SEXP distinct_columns(SEXP data);
ep_block with_copies(ep_block block, SEXP data);

/* Runs scalar EP from `start`, an earlier result or NULL. The result's vectors have one entry a
 * site, and its `gradient` is in each run's hyperparameters and then the block's noise, if it has
 * any. After a breakdown it has only `converged` and `iterations`. */
SEXP run_scalar_ep(ep_block *block, site_run *runs, size_t run_count, SEXP start, SEXP settings,
                   SEXP callback);

SEXP call_product(SEXP a, SEXP b, SEXP settings);
SEXP call_kernel_name(SEXP settings);
SEXP call_blas_threads(SEXP threads);
SEXP call_blas_backend(void);
SEXP call_gram(SEXP x, SEXP settings);
SEXP call_square_equivalent(SEXP data, SEXP settings);
SEXP call_tall_products(SEXP x, SEXP y, SEXP settings);
SEXP call_tall_squares(SEXP x, SEXP centre, SEXP first, SEXP second, SEXP slopes, SEXP settings);
SEXP call_factorize(SEXP a, SEXP scale, SEXP ridge, SEXP settings);
SEXP call_scan_square(SEXP matrix);
SEXP call_ridged(SEXP ld, SEXP data, SEXP settings);
SEXP call_column_moments(SEXP x, SEXP weights);
SEXP call_scale_columns(SEXP x, SEXP columns, SEXP centre, SEXP scale, SEXP project);
SEXP call_tilt(SEXP family, SEXP hyper, SEXP mean, SEXP var, SEXP data);
SEXP call_hub_likelihood(SEXP data);
SEXP call_hub_edge_priors(SEXP data, SEXP weights);
SEXP call_graph(SEXP data, SEXP settings);
SEXP call_ep(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback);
SEXP call_gibbs(SEXP data, SEXP model, SEXP start, SEXP settings);
SEXP call_multiclass(SEXP data, SEXP model, SEXP start, SEXP settings);
SEXP call_ep_grouped(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback);
SEXP call_ep_latent(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback);
SEXP call_risk_centred(SEXP sets, SEXP hazard, SEXP precision, SEXP values);
SEXP call_ep_kernel(SEXP covariance, SEXP likelihood, SEXP start, SEXP settings, SEXP callback);
SEXP call_ep_dependent(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback);
SEXP call_factors(SEXP views, SEXP start, SEXP settings, SEXP callback);
SEXP call_factor_scores(SEXP z, SEXP model);
SEXP call_impute(SEXP state, SEXP model, SEXP draws);
SEXP call_ep_targets(SEXP data, SEXP model, SEXP start, SEXP settings);
SEXP call_vb(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback);
SEXP call_rvm(SEXP data, SEXP noise, SEXP start, SEXP settings, SEXP callback);
SEXP call_pairs(SEXP marginals, SEXP mixture, SEXP leaders, SEXP columns, SEXP presence);
SEXP call_leaders(SEXP leaders, SEXP uniforms, SEXP settings);
SEXP call_average_probabilities(SEXP x, SEXP draws, SEXP signs, SEXP link, SEXP settings);
SEXP call_log_hyperprior(SEXP model, SEXP hyper);
SEXP call_times_draws(SEXP x, SEXP store, SEXP rows);
SEXP call_linear_functions(SEXP data, SEXP slopes, SEXP prior_list, SEXP noise, SEXP settings);
SEXP call_mixing(SEXP draws, SEXP chains);

#endif
