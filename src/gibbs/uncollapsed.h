/* Sweeps of the spike-and-slab sampler that keep the coefficients. Each is one read of X, however
 * large the model. They mix well unless predictors are nearly copies or there is little noise. */
#ifndef SLABEP_UNCOLLAPSED_H
#define SLABEP_UNCOLLAPSED_H

#include "sampler.h"

/* One thread's regression in single precision. It shares X with `other` if that is not NULL, and
 * the rows are never whitened. Main thread. */
uncollapsed_work *uncollapsed_new(const workspace *work, const uncollapsed_work *other);

/* Starts from the state's coefficients. It leaves the new ones there, and as the workspace's draw
 * and active predictors. */
void uncollapsed_sweeps(workspace *work, replica *state);

#endif
