#include "../ep/pairs.h"
#include "bridge.h"

/* find_pairs() for each of the `leaders` (from 1), given their `columns` of the covariance and of
 * `presence`. Each part of the result is `correlates` by leaders. */
SEXP call_pairs(SEXP marginals, SEXP mixture, SEXP leaders, SEXP columns, SEXP presence) {
  const size_t d = read_matrix(columns).rows;
  const size_t count = read_matrix(columns).cols;
  const size_t size = read_matrix(presence).rows;
  const pair_model model = {d,
                            read_doubles(list_get(marginals, "mean"), d),
                            read_doubles(list_get(marginals, "var"), d),
                            read_doubles(list_get(marginals, "cavity_mean"), d),
                            read_doubles(list_get(marginals, "cavity_var"), d),
                            list_doubles_or_null(marginals, "odds", d),
                            size,
                            read_doubles(list_get(mixture, "variance"), size),
                            read_doubles(list_get(mixture, "weight"), size)};
  const double *which = read_doubles(leaders, count);
  const double *presences = read_doubles(presence, size * count);
  const size_t correlates = min_size(d - 1, list_size(marginals, "correlates"));
  double *scratch = host_zeros(size * size);
  pair_cavity *pairs = host_alloc(correlates + 1, sizeof *pairs);
  list_builder out = list_start();
  double *correlate = list_add_matrix(&out, "correlate", correlates, count);
  double *of_leader = list_add_matrix(&out, "leader", correlates, count);
  double *other = list_add_matrix(&out, "other", correlates, count);
  for (size_t l = 0; l < count; l++) {
    if (!(which[l] >= 1.0 && which[l] <= (double)d)) {
      Rf_error("Internal error: no such predictor.");
    }
    find_pairs(&model, (size_t)which[l] - 1, read_matrix(columns).values + l * d,
               presences + l * size, correlates, scratch, pairs);
    for (size_t r = 0; r < correlates; r++) {
      correlate[l * correlates + r] = (double)(pairs[r].correlate + 1);
      of_leader[l * correlates + r] = pairs[r].leader_presence;
      other[l * correlates + r] = pairs[r].other_presence;
    }
  }
  return list_finish(&out);
}
