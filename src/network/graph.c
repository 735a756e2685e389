#include "graph.h"

#include "../host.h"

#include <math.h>

graph_chain graph_new(const graph_model *model, double *probability, double *slope) {
  const size_t d = model->regulators;
  const size_t slots = model->targets * model->most_parents;
  graph_chain chain = {.model = model,
                       .urn = 1.0,
                       .size = host_cleared(model->targets, sizeof(size_t)),
                       .parent = host_alloc(slots, sizeof(size_t)),
                       .first = host_alloc(d, sizeof(size_t)),
                       .next = host_alloc(slots, sizeof(size_t)),
                       .previous = host_alloc(slots, sizeof(size_t)),
                       .degree = host_zeros(d),
                       .with_size = host_zeros(model->most_parents + 1),
                       .basis = host_zeros(d * model->most_parents),
                       .variance = host_zeros(d),
                       .covariance = host_zeros(d),
                       .weight = host_zeros(d + WEIGHT_BLOCK),
                       .altered = host_alloc(model->targets, sizeof(size_t)),
                       .below = host_alloc(d, sizeof(size_t)),
                       .mark = host_cleared(d, sizeof(size_t)),
                       .probability = probability,
                       .slope = slope};
  for (size_t i = 0; i < d; i++) {
    chain.first[i] = NO_GENE;
  }
  chain.with_size[0] = (double)model->targets;
  return chain;
}

static void link_edge(graph_chain *chain, const size_t edge, const size_t regulator) {
  const size_t head = chain->first[regulator];
  chain->parent[edge] = regulator;
  chain->next[edge] = head;
  chain->previous[edge] = NO_GENE;
  if (head != NO_GENE) {
    chain->previous[head] = edge;
  }
  chain->first[regulator] = edge;
}

static void unlink_edge(graph_chain *chain, const size_t edge) {
  const size_t before = chain->previous[edge];
  const size_t after = chain->next[edge];
  *(before == NO_GENE ? &chain->first[chain->parent[edge]] : &chain->next[before]) = after;
  if (after != NO_GENE) {
    chain->previous[after] = before;
  }
}

static void recount(graph_chain *chain, const size_t regulator, const size_t target,
                    const size_t size) {
  const double change = (double)size - (double)chain->size[target];
  chain->with_size[chain->size[target]] -= 1.0;
  chain->with_size[size] += 1.0;
  chain->size[target] = size;
  chain->degree[regulator] += change;
  chain->edges += change;
}

void graph_add(graph_chain *chain, const size_t regulator, const size_t target) {
  link_edge(chain, target * chain->model->most_parents + chain->size[target], regulator);
  recount(chain, regulator, target, chain->size[target] + 1);
}

void graph_remove(graph_chain *chain, const size_t regulator, const size_t target) {
  size_t edge = target * chain->model->most_parents;
  const size_t last = edge + chain->size[target] - 1;
  while (chain->parent[edge] != regulator) {
    edge++;
  }
  unlink_edge(chain, edge);
  if (edge != last) {
    unlink_edge(chain, last);
    link_edge(chain, edge, chain->parent[last]);
  }
  recount(chain, regulator, target, chain->size[target] - 1);
}

void graph_mark_below(graph_chain *chain, const size_t target) {
  const graph_model *model = chain->model;
  const size_t stamp = ++chain->stamp;
  size_t count = 0;
  if (model->as_regulator[target] != NO_GENE) {
    chain->below[count++] = model->as_regulator[target];
    chain->mark[model->as_regulator[target]] = stamp;
  }
  for (size_t done = 0; done < count; done++) {
    for (size_t edge = chain->first[chain->below[done]]; edge != NO_GENE;
         edge = chain->next[edge]) {
      const size_t child = model->as_regulator[edge / model->most_parents];
      if (child != NO_GENE && chain->mark[child] != stamp) {
        chain->mark[child] = stamp;
        chain->below[count++] = child;
      }
    }
  }
  chain->below_count = count;
}

double graph_growth(const graph_chain *chain, const size_t target) {
  const graph_model *model = chain->model;
  const size_t k = chain->size[target];
  if (k == model->most_parents) {
    return 0.0;
  }
  const double sizes = (model->size_prior[k + 1] + chain->with_size[k + 1]) /
                       (model->size_prior[k] + (chain->with_size[k] - 1.0));
  /* The parents could have been drawn in any order. */
  return sizes * (double)(k + 1) / ((double)model->regulators * chain->urn + chain->edges);
}

double graph_residual(const graph_model *model, const size_t target, const size_t *parents,
                      const size_t count) {
  double factor[MOST_PARENTS][MOST_PARENTS];
  double solved[MOST_PARENTS];
  double left = 1.0;
  for (size_t a = 0; a < count; a++) {
    const double *column = model->gram + parents[a] * model->regulators;
    double pivot = 1.0;
    double shared = model->cross[target * model->regulators + parents[a]];
    for (size_t b = 0; b < a; b++) {
      double entry = column[parents[b]];
      for (size_t c = 0; c < b; c++) {
        entry -= factor[a][c] * factor[b][c];
      }
      factor[a][b] = entry / factor[b][b];
      pivot -= factor[a][b] * factor[a][b];
      shared -= factor[a][b] * solved[b];
    }
    factor[a][a] = sqrt(pivot);
    solved[a] = shared / factor[a][a];
    left -= solved[a] * solved[a];
  }
  return left;
}
