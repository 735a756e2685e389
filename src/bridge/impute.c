#include "../impute/impute.h"
#include "../impute/scores.h"
#include "bridge.h"

#include <R_ext/Random.h>

/* One pass of impute_all(); see `imputation` for the shapes. */
SEXP call_impute(SEXP state, SEXP model, SEXP draws) {
  const matrix_view z = read_matrix(list_get(state, "z"));
  const size_t entries = (size_t)Rf_xlength(list_get(model, "row"));
  const size_t responses = (size_t)Rf_xlength(list_get(draws, "residuals")) / z.rows;
  const size_t drawn = min_size(list_size(model, "drawn"), z.cols);
  imputation job = {.n = z.rows,
                    .d = z.cols,
                    .responses = responses,
                    .drawn = drawn,
                    .common = read_doubles(list_get(state, "common"), z.rows * z.cols),
                    .neighbours = read_indices(list_get(model, "neighbours"),
                                               MOST_NEIGHBOURS * z.cols, z.cols + 1),
                    .residual_var = read_doubles(list_get(model, "residual_var"), z.cols),
                    .entries = entries,
                    .row = read_indices(list_get(model, "row"), entries, z.rows),
                    .column = read_indices(list_get(model, "column"), entries, z.cols),
                    .slopes = read_doubles(list_get(draws, "slopes"), drawn * responses),
                    .precision = read_doubles(list_get(draws, "precision"), z.rows * responses)};
  list_builder out = list_start();
  job.z = list_add_state(&out, state, "z", z.rows, z.cols);
  job.residuals = list_add_state(&out, draws, "residuals", z.rows, responses);
  job.mean = list_add_doubles(&out, "mean", entries);
  job.sd = list_add_doubles(&out, "sd", entries);
  GetRNGstate();
  random_stream stream = random_new();
  PutRNGstate();
  impute_all(&job, &stream);
  return list_finish(&out);
}

/* find_scores(); see `factor_scores` for the shapes. */
SEXP call_factor_scores(SEXP z, SEXP model) {
  const matrix_view rows = read_matrix(z);
  const size_t factors = read_matrix(list_get(model, "whole")).rows;
  factor_scores job = {.n = rows.rows,
                       .d = rows.cols,
                       .factors = factors,
                       .z = rows.values,
                       .loadings = read_doubles(list_get(model, "loadings"), factors * rows.cols),
                       .uniqueness = read_doubles(list_get(model, "own"), rows.cols),
                       .slopes = read_doubles(list_get(model, "slopes"), rows.cols),
                       .whole = read_doubles(list_get(model, "whole"), factors * factors)};
  list_builder out = list_start();
  job.scores = list_add_state(&out, model, "scores", factors, rows.rows);
  job.variance = add_sums(&out, "variance", rows.rows, rows.cols);
  job.shared = list_add_doubles(&out, "shared", rows.rows);
  find_scores(&job);
  return list_finish(&out);
}
