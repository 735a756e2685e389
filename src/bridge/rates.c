#include "../ep/rates.h"
#include "bridge.h"

/* average_over_rates(), for a list with the other fields of a rate_curve. */
SEXP call_average_rates(SEXP inclusion, SEXP curve, SEXP settings) {
  const matrix_view values = read_matrix(inclusion);
  const size_t wanted = (size_t)Rf_xlength(list_get(curve, "shares"));
  const rate_curve own = {.d = values.rows,
                          .known = values.cols,
                          .wanted = wanted,
                          .inclusion = values.values,
                          .known_odds = read_doubles(list_get(curve, "known_odds"), values.cols),
                          .wanted_odds = read_doubles(list_get(curve, "wanted_odds"), wanted),
                          .weights = read_doubles(list_get(curve, "weights"), values.cols * wanted),
                          .shares = read_doubles(list_get(curve, "shares"), wanted),
                          .members = read_doubles(list_get(curve, "members"), values.rows),
                          .least = list_double(curve, "least"),
                          .most = list_double(curve, "most")};
  list_builder out = list_start();
  double *mean = list_add_doubles(&out, "mean", own.d);
  double *size_mean = list_add_doubles(&out, "size_mean", wanted);
  double *size_var = list_add_doubles(&out, "size_var", wanted);
  average_over_rates(&own, backend_kernel(read_backend(settings)), mean, size_mean, size_var);
  return list_finish(&out);
}
