#include "../factors/factors.h"
#include "bridge.h"

/* Sweeps from `start`, and returns the new state with each feature's `precision` and the `bounds`.
 * Each view has a matrix `y` and the flag `is_binary`. The state's matrices have one row for the
 * intercept and one a factor, and one column a sample or a feature, view after view. */
SEXP call_factors(SEXP views, SEXP start, SEXP settings, SEXP callback) {
  if (TYPEOF(views) != VECSXP) {
    Rf_error("Internal error: expected a list of views.");
  }
  const matrix_view scores = read_matrix(list_get(start, "score_mean"));
  const size_t width = scores.rows;
  const size_t features = read_matrix(list_get(start, "mean")).cols;
  factor_model model = {.backend = read_backend(settings),
                        .threads = (int)list_size(settings, "threads"),
                        .width = width,
                        .scores = {.count = scores.cols},
                        .view_count = (size_t)XLENGTH(views)};
  list_builder out = list_start();
  model.scores.mean = list_add_state(&out, start, "score_mean", width, scores.cols);
  model.scores.var = list_add_state(&out, start, "score_var", width, scores.cols);
  double *mean = list_add_state(&out, start, "mean", width, features);
  double *var = list_add_state(&out, start, "var", width, features);
  double *inclusion = list_add_state(&out, start, "inclusion", width, features);
  double *precision = list_add_doubles(&out, "precision", features);

  model.views = host_alloc(model.view_count, sizeof *model.views);
  for (size_t v = 0, first = 0; v < model.view_count; v++) {
    SEXP view = VECTOR_ELT(views, (R_xlen_t)v);
    const matrix_view y = read_matrix(list_get(view, "y"));
    if (y.rows != scores.cols || first + y.cols > features) {
      Rf_error("Internal error: the views do not fit the state.");
    }
    const size_t at = first * width;
    model.views[v] = (factor_view){
        .is_binary = list_size(view, "is_binary"),
        .y = y.values,
        .precision = precision + first,
        .loadings = {
            .count = y.cols, .mean = mean + at, .var = var + at, .inclusion = inclusion + at}};
    first += y.cols;
  }
  const size_t most = list_size(settings, "max_iter");
  double *bounds = host_alloc(most, sizeof *bounds);
  const size_t done =
      factors_run(&model, most, list_double(settings, "tol"), read_progress(callback), bounds);
  list_add_copy(&out, "bounds", bounds, done);
  return list_finish(&out);
}
