/* Uncollapsed sweeps under a prior with groups: each group's coefficients are drawn together, given
 * the others. The columns that are always in the model are blocks of one. */
#ifndef SLABEP_BLOCKS_H
#define SLABEP_BLOCKS_H

#include "sampler.h"

typedef struct block_work block_work;

/* Main thread. */
block_work *blocks_new(const workspace *work);

/* Finds each block's X'X, as the rows are now whitened. */
void blocks_refresh(block_work *blocks, const marginal *model);

/* Updates every block under the prior `to`, in an order that makes the sweep reversible. With a
 * prior `from`, it adds to `log_ratio` the log of the updates' normalizers under `to`, less that
 * under `from`. */
single_summary blocks_sweep(block_work *blocks, const workspace *work,
                            const single_regression *regression, single_prior to,
                            const single_prior *from, double *log_ratio);

/* As the kernel's add_probabilities(), for the last sweep. */
void blocks_add_probabilities(const block_work *blocks, float *sums, float *variances);

#endif
