/* Variational group factor analysis with spike-and-slab loadings.
 *
 * The intercept is one more factor, the first, whose score is always 1. Every entry's log
 * likelihood is, or is bounded by, precision * (target f - weight f^2 / 2) plus a constant, in its
 * fitted value f. So each step needs only two matrix products: of the targets with the means of the
 * other side, and of the weights with its expected pairwise products. */
#ifndef SLABEP_FACTORS_H
#define SLABEP_FACTORS_H

#include "model.h"

/* Sweeps until one gains less than `tol`, or `most` have run. Writes the bound after each, and
 * returns their number. The caller sets each `y`, `is_binary`, `precision` (as room for the
 * result), `count`, `mean`, `var` and `inclusion`. Main thread. */
size_t factors_run(factor_model *model, size_t most, double tol, progress meter, double *bounds);

#endif
