#include "graph.h"

#include <math.h>

static double log_fit(const graph_chain *chain, const size_t target, const size_t *parents,
                      const size_t count) {
  return -(double)chain->half_rows * log(graph_residual(chain->model, target, parents, count));
}

/* The log of the posterior with one more edge over that without, apart from `edge_cost`. */
static double log_gain(graph_chain *chain, const size_t regulator, const size_t target) {
  size_t *parents = graph_parents(chain, target);
  const size_t k = chain->size[target];
  parents[k] = regulator;
  return log_fit(chain, target, parents, k + 1) - log_fit(chain, target, parents, k) +
         log(graph_growth(chain, target) * (chain->urn + chain->degree[regulator]) *
             graph_odds(chain->model, regulator, target));
}

void graph_reverse(graph_chain *chain, const size_t target) {
  const graph_model *model = chain->model;
  const size_t from = model->as_regulator[target];
  const size_t size = chain->size[target];
  if (from == NO_GENE || size == 0) {
    return;
  }
  const size_t regulator = graph_parents(chain, target)[random_index(&chain->random, size)];
  const size_t to = model->as_target[regulator];
  if (to == NO_GENE || chain->size[to] == model->most_parents) {
    return;
  }
  graph_remove(chain, regulator, target);
  const double log_ratio = log_gain(chain, from, to) - log_gain(chain, regulator, target) +
                           log((double)size / (double)(chain->size[to] + 1));
  if (log(random_uniform(&chain->random)) < log_ratio) {
    graph_mark_below(chain, to);
    if (chain->mark[from] != chain->stamp) {
      graph_add(chain, from, to);
      return;
    }
  }
  graph_add(chain, regulator, target);
}

static size_t swapped(const size_t gene, const size_t pair[2]) {
  return gene == pair[0] ? pair[1] : gene == pair[1] ? pair[0] : gene;
}

/* The targets that an exchange alters, once each. Returns their number. */
static size_t list_altered(graph_chain *chain, const size_t pair[2], const size_t as_targets[2]) {
  size_t count = 0;
  for (size_t side = 0; side < 2; side++) {
    if (as_targets[side] != NO_GENE) {
      chain->altered[count++] = as_targets[side];
    }
    for (size_t edge = chain->first[pair[side]]; edge != NO_GENE; edge = chain->next[edge]) {
      const size_t target = edge / chain->model->most_parents;
      bool is_listed = target == as_targets[0] || target == as_targets[1];
      for (size_t a = 0; side == 1 && a < chain->size[target]; a++) {
        is_listed = is_listed || graph_parents(chain, target)[a] == pair[0];
      }
      if (!is_listed) {
        chain->altered[count++] = target;
      }
    }
  }
  return count;
}

/* Takes all a target's parents away, and writes what an exchange makes of them. */
static size_t take_parents(graph_chain *chain, const size_t target, const size_t pair[2],
                           size_t *renamed) {
  const size_t count = chain->size[target];
  for (size_t a = count; a-- > 0;) {
    renamed[a] = swapped(graph_parents(chain, target)[a], pair);
    graph_remove(chain, graph_parents(chain, target)[a], target);
  }
  return count;
}

static void exchange(graph_chain *chain, const size_t target, const size_t pair[2],
                     const size_t as_targets[2]) {
  const size_t ends[2] = {target, swapped(target, as_targets)};
  size_t renamed[2][MOST_PARENTS] = {{0}, {0}};
  size_t counts[2];
  /* The second finds nothing left if both are the same. */
  for (size_t side = 0; side < 2; side++) {
    counts[side] = take_parents(chain, ends[side], pair, renamed[side]);
  }
  for (size_t side = 0; side < 2; side++) {
    for (size_t a = 0; a < counts[side]; a++) {
      graph_add(chain, renamed[side][a], ends[1 - side]);
    }
  }
}

/* The graph keeps its shape, so only the likelihood and the user's odds change. */
void graph_exchange(graph_chain *chain, const size_t regulator) {
  const graph_model *model = chain->model;
  if (model->neighbour_count == 0) {
    return;
  }
  const size_t pair[2] = {regulator,
                          model->neighbours[regulator * model->neighbour_count +
                                            random_index(&chain->random, model->neighbour_count)]};
  const size_t as_targets[2] = {model->as_target[pair[0]], model->as_target[pair[1]]};
  if ((as_targets[0] == NO_GENE) != (as_targets[1] == NO_GENE)) {
    return;
  }
  const size_t count = list_altered(chain, pair, as_targets);
  double log_ratio = 0.0;
  for (size_t i = 0; i < count; i++) {
    const size_t target = chain->altered[i];
    const size_t *parents = graph_parents(chain, target);
    size_t renamed[MOST_PARENTS];
    for (size_t a = 0; a < chain->size[target]; a++) {
      renamed[a] = swapped(parents[a], pair);
      if (model->odds) {
        log_ratio += log(graph_odds(model, renamed[a], swapped(target, as_targets)) /
                         graph_odds(model, parents[a], target));
      }
    }
    log_ratio += log_fit(chain, swapped(target, as_targets), renamed, chain->size[target]) -
                 log_fit(chain, target, parents, chain->size[target]);
  }
  if (log(random_uniform(&chain->random)) < log_ratio) {
    for (size_t i = 0; i < count; i++) {
      if (chain->altered[i] != as_targets[1]) {
        exchange(chain, chain->altered[i], pair, as_targets);
      }
    }
  }
}

/* The urn's weight is log-normal, from about 0.1 to 2. */
static double log_urn_density(const graph_chain *chain, const double urn) {
  const double distance = (log(urn) - log(0.4)) / 0.75;
  const double whole = (double)chain->model->regulators * urn;
  double value = -0.5 * distance * distance;
  double drawn = 0.0;
  for (size_t i = 0; i < chain->model->regulators; i++) {
    for (size_t m = 0; m < (size_t)chain->degree[i]; m++) {
      value += log((urn + (double)m) / (whole + drawn));
      drawn += 1.0;
    }
  }
  return value;
}

void graph_move_urn(graph_chain *chain) {
  const double reach = 8.0 / sqrt(16.0 + (double)chain->model->regulators);
  const double urn = chain->urn * exp(reach * (random_uniform(&chain->random) - 0.5));
  const double log_ratio = log_urn_density(chain, urn) - log_urn_density(chain, chain->urn);
  if (log(random_uniform(&chain->random)) < log_ratio) {
    chain->urn = urn;
  }
}
