#include "../ep/leaders.h"
#include "bridge.h"

/* sample_leaders(), for a list with the fields of a leader_model. */
SEXP call_leaders(SEXP leaders, SEXP uniforms, SEXP settings) {
  const matrix_view draws = read_matrix(uniforms);
  const size_t count = draws.rows;
  const size_t components = (size_t)Rf_xlength(list_get(leaders, "variance"));
  const leader_model model = {
      .count = count,
      .covariance = read_doubles(list_get(leaders, "covariance"), count * count),
      .cavity_mean = read_doubles(list_get(leaders, "cavity_mean"), count),
      .cavity_var = read_doubles(list_get(leaders, "cavity_var"), count),
      .site_precision = read_doubles(list_get(leaders, "site_precision"), count),
      .site_shift = read_doubles(list_get(leaders, "site_shift"), count),
      .components = components,
      .variance = read_doubles(list_get(leaders, "variance"), components),
      .weight = read_doubles(list_get(leaders, "weight"), components * count),
      .presence = read_doubles(list_get(leaders, "presence"), components * count)};
  if (count == 0 || components == 0) {
    Rf_error("Internal error: nothing to sample.");
  }
  const linalg la = read_linalg(settings, 0);
  list_builder out = list_start();
  double *log_weight = list_add_doubles(&out, "log_weight", draws.cols);
  double *presence = list_add_matrix(&out, "presence", count, draws.cols);
  sample_leaders(&model, &la, draws.cols, draws.values, log_weight, presence);
  return list_finish(&out);
}
