/* The Gibbs step on one of a target's parents, which weighs every regulator at once. */
#include "graph.h"

#include <math.h>
#include <string.h>

#ifdef _OPENMP
#define SIDE_BY_SIDE _Pragma("omp simd")
#else
#define SIDE_BY_SIDE
#endif

/* Of a and b, or of a alone if b is NULL, in four running sums that do not wait for each other. */
static inline double sum_products(const double *a, const double *b, const size_t count) {
  double sums[4] = {0.0, 0.0, 0.0, 0.0};
  size_t i = 0;
  for (; i + 4 <= count; i += 4) {
#pragma GCC unroll 4
    for (size_t lane = 0; lane < 4; lane++) {
      sums[lane] += b ? a[i + lane] * b[i + lane] : a[i + lane];
    }
  }
  for (; i < count; i++) {
    sums[0] += b ? a[i] * b[i] : a[i];
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Sweeps the parents out of every regulator's variance and covariance with the target. Row a of
 * `basis` gets the covariances with parent a's own part, and `solved[a]` the target's. */
static double sweep_out(graph_chain *chain, const size_t target, double *solved) {
  const graph_model *model = chain->model;
  const size_t d = model->regulators;
  const size_t *parents = graph_parents(chain, target);
  double *restrict variance = chain->variance;
  double *restrict covariance = chain->covariance;
  memcpy(covariance, model->cross + target * d, d * sizeof *covariance);
  for (size_t i = 0; i < d; i++) {
    variance[i] = 1.0;
  }
  double left = 1.0;
  for (size_t a = 0; a < chain->size[target]; a++) {
    double *restrict row =
        memcpy(chain->basis + a * d, model->gram + parents[a] * d, d * sizeof *row);
    for (size_t b = 0; b < a; b++) {
      const double *restrict earlier = chain->basis + b * d;
      const double shared = earlier[parents[a]];
      SIDE_BY_SIDE
      for (size_t i = 0; i < d; i++) {
        row[i] -= shared * earlier[i];
      }
    }
    const double scale = 1.0 / sqrt(row[parents[a]]);
    const double weight = solved[a] = covariance[parents[a]] * scale;
    left -= weight * weight;
    SIDE_BY_SIDE
    for (size_t i = 0; i < d; i++) {
      row[i] *= scale;
      variance[i] -= row[i] * row[i];
      covariance[i] -= row[i] * weight;
    }
  }
  /* A parent has nothing left to add, and this spares a division by zero. */
  for (size_t a = 0; a < chain->size[target]; a++) {
    variance[parents[a]] = 1.0;
  }
  return left;
}

/* Raises each value to a whole power, a block at a time so that the products overlap. The array is
 * padded to whole blocks. */
static void raise_all(double *restrict values, const size_t count, const size_t power) {
  for (size_t start = 0; start < count; start += WEIGHT_BLOCK) {
    double base[WEIGHT_BLOCK];
    double result[WEIGHT_BLOCK];
#pragma GCC unroll 8
    for (size_t i = 0; i < WEIGHT_BLOCK; i++) {
      base[i] = values[start + i];
      result[i] = 1.0;
    }
    for (size_t bits = power; bits > 0; bits >>= 1) {
#pragma GCC unroll 8
      for (size_t i = 0; i < WEIGHT_BLOCK; i++) {
        result[i] *= bits & 1 ? base[i] : 1.0;
        base[i] *= base[i];
      }
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < WEIGHT_BLOCK; i++) {
      values[start + i] = result[i];
    }
  }
}

/* Each regulator's weight as the next parent, up to graph_growth(), with its slope in place of its
 * covariance. Returns their sum. */
static double weigh(graph_chain *chain, const size_t target, const double left) {
  const graph_model *model = chain->model;
  const size_t d = model->regulators;
  double *restrict weight = chain->weight;
  double *restrict covariance = chain->covariance;
  const double *restrict variance = chain->variance;
  const size_t itself = model->as_regulator[target];
  if (itself != NO_GENE) {
    covariance[itself] = 0.0;
  }
  SIDE_BY_SIDE
  for (size_t i = 0; i < d; i++) {
    const double slope = covariance[i] / variance[i];
    weight[i] = left / (left - slope * covariance[i]);
    covariance[i] = slope;
  }
  raise_all(weight, d, chain->half_rows);
  for (size_t a = 0; a < chain->size[target]; a++) {
    weight[graph_parents(chain, target)[a]] = 0.0;
  }
  for (size_t i = 0; i < chain->below_count; i++) {
    weight[chain->below[i]] = 0.0;
  }
  for (size_t i = 0; model->odds && i < d; i++) {
    weight[i] *= model->odds[target * d + i];
  }
  const double urn = chain->urn;
  const double *restrict degree = chain->degree;
  SIDE_BY_SIDE
  for (size_t i = 0; i < d; i++) {
    weight[i] *= urn + degree[i];
  }
  return sum_products(weight, NULL, d);
}

/* `scale` turns a weight into a probability. */
static void record_means(graph_chain *chain, const size_t target, const double scale,
                         double *solved) {
  const size_t d = chain->model->regulators;
  const size_t *parents = graph_parents(chain, target);
  double *restrict probability = chain->probability + target * d;
  double *restrict slope = chain->slope + target * d;
  double *restrict mean = chain->covariance;
  const double *restrict weight = chain->weight;
  SIDE_BY_SIDE
  for (size_t i = 0; i < d; i++) {
    probability[i] += scale * weight[i];
    mean[i] *= scale * weight[i];
    slope[i] += mean[i];
  }
  /* The parents that stay are fitted to what the newcomer leaves. */
  for (size_t a = chain->size[target]; a-- > 0;) {
    const double *row = chain->basis + a * d;
    double rest = solved[a] - sum_products(row, mean, d);
    for (size_t b = a + 1; b < chain->size[target]; b++) {
      rest -= row[parents[b]] * solved[b];
    }
    solved[a] = rest / row[parents[a]];
    slope[parents[a]] += solved[a];
    probability[parents[a]] += 1.0;
  }
}

void graph_redraw(graph_chain *chain, const size_t target, const bool record) {
  const size_t slot = random_index(&chain->random, chain->size[target] + 1);
  if (slot < chain->size[target]) {
    graph_remove(chain, graph_parents(chain, target)[slot], target);
  }
  double solved[MOST_PARENTS];
  const double total = weigh(chain, target, sweep_out(chain, target, solved));
  /* Each outcome also counts the probability that its own draw of a slot would have led here. */
  const double k = (double)chain->size[target];
  const double scale = graph_growth(chain, target) * chain->edge_cost * (k + 1.0) / (k + 2.0);
  if (record) {
    record_means(chain, target, scale / (1.0 + scale * total), solved);
  }
  double rest = random_uniform(&chain->random) * (1.0 + scale * total);
  if (rest < scale * total) {
    for (size_t i = 0; i < chain->model->regulators; i++) {
      rest -= scale * chain->weight[i];
      if (rest < 0.0) {
        graph_add(chain, i, target);
        break;
      }
    }
  }
}
