/* A Markov chain on acyclic graphs, in which each target is a regression on its parents.
 *
 * A target with k parents, which leave the share r of its variance, has the likelihood
 * r^-half_rows * edge_cost^k. Its k has a distribution with a Dirichlet prior, and it
 * draws the parents from a Polya urn that all targets share, so that a regulator with targets gets
 * more. Both are integrated out. */
#ifndef SLABEP_GRAPH_H
#define SLABEP_GRAPH_H

#include "../gibbs/random.h"

#include <stddef.h>
#include <stdint.h>

enum { MOST_PARENTS = 24, WEIGHT_BLOCK = 8 };
#define NO_GENE SIZE_MAX

typedef struct {
  size_t regulators, targets;
  const double *gram;         /* Correlations, regulators by regulators. */
  const double *cross;        /* Regulators by targets. */
  const double *odds;         /* The same shape, or NULL: multipliers of the prior. */
  const size_t *as_regulator; /* Of each target, or NO_GENE. */
  const size_t *as_target;    /* Of each regulator, or NO_GENE. */
  const size_t
      *neighbours; /* Of each regulator: `neighbour_count` that are highly correlated with it. */
  size_t neighbour_count;
  size_t most_parents;
  const double *size_prior; /* The Dirichlet weights of 0, ..., most_parents parents. */
  size_t half_rows;
  double edge_cost;
} graph_model;

typedef struct {
  const graph_model *model;
  random_stream random;
  size_t half_rows; /* While annealing, less than the model's. */
  double edge_cost;
  double urn; /* The weight of a regulator without targets. */

  /* Edge e = target * most_parents + slot, for a slot below the target's size. Each regulator's
   * edges form a list from `first`. */
  size_t *size, *parent, *first, *next, *previous;
  double *degree, *with_size, edges;

  double *basis, *variance, *covariance, *weight; /* Scratch, with one entry a regulator. */
  size_t *altered;
  size_t *below, below_count, *mark, stamp; /* From graph_mark_below(). */

  /* Sums over the recorded updates, regulators by targets. */
  double *probability, *slope;
} graph_chain;

/* Main thread: an empty graph. */
graph_chain graph_new(const graph_model *model, double *probability, double *slope);

void graph_add(graph_chain *chain, size_t regulator, size_t target);
void graph_remove(graph_chain *chain, size_t regulator, size_t target);

/* Lists and stamps the regulator that a target is, if any, and all its descendants. */
void graph_mark_below(graph_chain *chain, size_t target);

/* The factor of the prior for a target's next parent, apart from who that is. */
double graph_growth(const graph_chain *chain, size_t target);

static inline double graph_odds(const graph_model *model, const size_t regulator,
                                const size_t target) {
  return model->odds ? model->odds[target * model->regulators + regulator] : 1.0;
}

static inline size_t *graph_parents(const graph_chain *chain, const size_t target) {
  return chain->parent + target * chain->model->most_parents;
}

/* The share of a target's variance that some regulators leave. */
double graph_residual(const graph_model *model, size_t target, const size_t *parents, size_t count);

/* parents.c: draws one parent afresh, or none, and adds the conditional means to the sums if
 * `record`. Needs graph_mark_below(), and two uniforms. */
void graph_redraw(graph_chain *chain, size_t target, bool record);

/* moves.c: Metropolis steps, of three uniforms or fewer. The first turns one of a target's edges
 * round, the second lets a regulator and a neighbour change places, and the last moves `urn`. */
void graph_reverse(graph_chain *chain, size_t target);
void graph_exchange(graph_chain *chain, size_t regulator);
void graph_move_urn(graph_chain *chain);

/* anneal.c */
typedef struct {
  size_t warm_up, sweeps;
  int threads;
} graph_plan;

typedef struct {
  double log_evidence;  /* Over the empty graph's likelihood; too low, on average. */
  double urn, residual; /* Posterior means. */
} graph_summary;

/* Main thread. Anneals each chain from the prior, then turns its sums into posterior means. */
void graph_run(graph_chain *chains, size_t count, graph_plan plan, graph_summary *summaries);

#endif
