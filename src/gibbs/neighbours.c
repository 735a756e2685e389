#include "neighbours.h"

#include "../host.h"

neighbours neighbours_new(const size_t count, const size_t d) {
  return (neighbours){count, host_cleared(count, sizeof(neighbourhood)),
                      host_zeros(count > 0 ? d : 0), host_alloc(d, sizeof(double))};
}

static double norm_of(const neighbours *graph, const marginal *model, const size_t j) {
  const problem *data = model->data;
  if (data->gram) {
    return data->gram[j * data->d + j];
  }
  if (graph->norms[j] == 0.0) {
    const double *column = design_column(data, model->la.kernel, j, model->scratch);
    graph->norms[j] = model->la.kernel->dot(data->n, column, column);
  }
  return graph->norms[j];
}

static const double *products_of(const neighbours *graph, const marginal *model, const size_t j) {
  const problem *data = model->data;
  if (data->gram) {
    return data->gram + j * data->d;
  }
  design_cross(data, &model->la, design_column(data, model->la.kernel, j, model->scratch),
               graph->products);
  return graph->products;
}

static void insert(neighbourhood *near, double *strengths, const size_t j, const double strength) {
  size_t place = near->count;
  if (place == MAX_NEIGHBOURS) {
    if (strength <= strengths[--place] + 1e-12) {
      return;
    }
  } else {
    near->count++;
  }
  for (; place > 0 && strengths[place - 1] < strength; place--) {
    strengths[place] = strengths[place - 1];
    near->index[place] = near->index[place - 1];
  }
  strengths[place] = strength;
  near->index[place] = (uint32_t)j;
}

const neighbourhood *neighbours_of(neighbours *graph, const marginal *model, const size_t j) {
  neighbourhood *near = &graph->of[j];
  if (near->known) {
    return near;
  }
  const double least_squared_correlation = 0.1;
  const size_t d = graph->count;
  const double *products = products_of(graph, model, j);
  double strengths[MAX_NEIGHBOURS] = {0};
  /* Outward from j, so that ties among many copies of a column still link them all both ways. */
  for (size_t step = 1; step < d; step++) {
    const size_t other = (step % 2 == 1 ? j + (step + 1) / 2 : j + d - step / 2) % d;
    const double strength = products[other] * products[other] /
                            (norm_of(graph, model, j) * norm_of(graph, model, other));
    if (strength > least_squared_correlation) {
      insert(near, strengths, other, strength);
    }
  }
  near->known = true;
  return near;
}

bool neighbourhood_has(const neighbourhood *near, const size_t j) {
  for (size_t i = 0; i < near->count; i++) {
    if (near->index[i] == j) {
      return true;
    }
  }
  return false;
}
