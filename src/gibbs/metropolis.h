/* Metropolis moves with the latent values integrated out. Given those values, the coefficients can
 * only creep when the classes are nearly separable. */
#ifndef SLABEP_GIBBS_METROPOLIS_H
#define SLABEP_GIBBS_METROPOLIS_H

#include "latent.h"

/* Moves on the sizes of the active coefficients, and on what the likelihood has to learn. */
void latent_resize(workspace *work, replica *state, size_t moves);

/* Births, deaths and swaps under the spike-and-slab prior. The model must then be retuned. */
void latent_jump(workspace *work, replica *state, size_t moves);

/* Proposes the linear predictor with coefficient j moved by `amount`. */
void propose_coefficient(const workspace *work, const replica *state, size_t j, double amount);

/* The test of the proposed linear predictor. `log_ratio` is for all but the likelihood. */
bool try_proposed(const workspace *work, replica *state, double log_ratio);

/* A step of coefficient j, which is in the model. */
void random_walk_step(workspace *work, replica *state, size_t j);

#endif
