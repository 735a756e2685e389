/* EP with one rank-k site for each group of consecutive coefficients, in n-space. */
#ifndef SLABEP_GROUPED_H
#define SLABEP_GROUPED_H

#include "../linalg/linalg.h"
#include "../problem.h"
#include "../sites/group.h"
#include "loop.h"

typedef struct {
  const problem *data; /* Dense. Any observations beyond its rows have x = 0 and y = 0. */
  const linalg *la;
  size_t groups;
  const size_t *first; /* groups + 1: where each group starts. */
  group_prior prior;
  const double *odds; /* d multipliers of the prior odds, the same within a group; or NULL. */
  double noise;
  /* For each group in turn, its precision and then its shift. */
  ep_loop loop;
  /* Outputs. */
  double
      *site_roots;  /* Laid out like the sites: D with D D' the site's covariance, and its mean. */
  double *whitened; /* n x d: L^-1 X, where L L' = noise I + X D D' X'. */
  double *mean, *var, *inclusion; /* d: of the tilted distributions. */
  double *block_mean;             /* d: of the Gaussian approximation. */
  double freedom, gradient[3];
  /* Scratch. */
  double *factor, *residual, *scratch;
} grouped_ep;

/* Allocates the rest of a model whose first seven members are set, and starts it from the prior. */
void grouped_ep_init(grouped_ep *ep);

#endif
