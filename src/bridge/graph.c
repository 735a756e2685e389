#include "../network/graph.h"
#include "bridge.h"

#include <R_ext/Random.h>
#include <math.h>
#include <string.h>

/* R's positions below `limit`, counted from 1, with 0 for none. */
static size_t *read_positions(SEXP values, const size_t count, const size_t limit) {
  const double *given = read_doubles(values, count);
  size_t *positions = host_alloc(count + 1, sizeof *positions);
  for (size_t i = 0; i < count; i++) {
    if (!(given[i] >= 0.0 && given[i] <= (double)limit)) {
      Rf_error("Internal error: no such gene.");
    }
    positions[i] = given[i] < 1.0 ? NO_GENE : (size_t)given[i] - 1;
  }
  return positions;
}

static graph_model read_graph_model(SEXP data) {
  const matrix_view cross = read_matrix(list_get(data, "cross"));
  const size_t d = cross.rows;
  const size_t neighbour_count = (size_t)Rf_xlength(list_get(data, "neighbour_count")) / d;
  const size_t sizes = (size_t)Rf_xlength(list_get(data, "size_prior"));
  const graph_model model = {
      .regulators = d,
      .targets = cross.cols,
      .gram = read_doubles(list_get(data, "gram"), d * d),
      .cross = cross.values,
      .odds = list_doubles_or_null(data, "odds", d * cross.cols),
      .as_regulator = read_positions(list_get(data, "as_regulator"), cross.cols, d),
      .as_target = read_positions(list_get(data, "as_target"), d, cross.cols),
      .neighbours = read_positions(list_get(data, "neighbour_count"), neighbour_count * d, d),
      .neighbour_count = neighbour_count,
      .most_parents = sizes - 1,
      .size_prior = read_doubles(list_get(data, "size_prior"), sizes),
      .half_rows = list_size(data, "half_rows"),
      .edge_cost = list_double(data, "edge_cost")};
  const bool overflows = -(double)model.half_rows * log(list_double(data, "least_left")) > 640.0;
  if (sizes < 2 || sizes > MOST_PARENTS + 1 || model.half_rows == 0 || overflows) {
    Rf_error("Internal error: the graph's model is out of range.");
  }
  return model;
}

/* Sums over the chains; see run_graph_chains() in R. */
SEXP call_graph(SEXP data, SEXP settings) {
  const graph_model model = read_graph_model(data);
  const size_t count = list_size(settings, "chains");
  const size_t cells = model.regulators * model.targets;
  const graph_plan plan = {list_size(settings, "warm_up"), list_size(settings, "sweeps"),
                           (int)list_size(settings, "threads")};
  list_builder out = list_start();
  double *probability = list_add_matrix(&out, "probability", model.regulators, model.targets);
  double *slope = list_add_matrix(&out, "slope", model.regulators, model.targets);
  graph_chain *chains = host_alloc(count, sizeof *chains);
  chains[0] = graph_new(&model, memset(probability, 0, cells * sizeof *probability),
                        memset(slope, 0, cells * sizeof *slope));
  for (size_t c = 1; c < count; c++) {
    chains[c] = graph_new(&model, host_zeros(cells), host_zeros(cells));
  }
  graph_summary *summaries = host_alloc(count, sizeof *summaries);
  GetRNGstate();
  graph_run(chains, count, plan, summaries);
  PutRNGstate();

  double squares = 0.0;
  graph_summary sum = {0.0, 0.0, 0.0};
  for (size_t c = 0; c < count; c++) {
    for (size_t i = 0; i < cells; i++) {
      squares += chains[c].probability[i] * chains[c].probability[i];
      probability[i] += c > 0 ? chains[c].probability[i] : 0.0;
      slope[i] += c > 0 ? chains[c].slope[i] : 0.0;
    }
    sum.log_evidence += summaries[c].log_evidence;
    sum.urn += summaries[c].urn;
    sum.residual += summaries[c].residual;
  }
  list_add_copy(&out, "squares", &squares, 1);
  list_add_copy(&out, "log_evidence", &sum.log_evidence, 1);
  list_add_copy(&out, "urn", &sum.urn, 1);
  list_add_copy(&out, "residual", &sum.residual, 1);
  return list_finish(&out);
}
