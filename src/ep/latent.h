/* Blocks with a site for each row's latent value f, where the likelihood is not Gaussian.
 *
 * Given those sites the model is a regression with unit noise, on rows scaled by the root of their
 * site's precision. A block's root is that regression's. Main thread. */
#ifndef SLABEP_LATENT_H
#define SLABEP_LATENT_H

#include "block.h"

/* f = offset + X w, with d sites and then n. It works in d-space if X is dense and d <= n. */
ep_block block_latent_linear(const problem *data, const double *offset, const linalg *la);

/* f ~ N(offset, K), for the lower triangle of K. Its root is L^-1, for L L' = I + the scaled K. */
ep_block block_latent_kernel(size_t n, const double *covariance, const double *offset,
                             const linalg *la);

#endif
