/* Linear functions of the coefficients, under a marginal model's normal prior. */
#ifndef SLABEP_FUNCTIONS_H
#define SLABEP_FUNCTIONS_H

#include "marginal.h"

typedef struct {
  size_t count, stride;
  const double
      *slopes;     /* count x d, in columns `stride` apart: the multipliers of the coefficients. */
  double *scratch; /* (capacity + 1) x count */
  backend_id backend;
} linear_functions;

/* Their posterior means and variances, straight after a marginal_evaluate() that succeeded.
 * Main thread. */
void marginal_functions(marginal *model, const linear_functions *functions, double *mean,
                        double *variance);

#endif
