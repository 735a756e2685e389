/* With D the sites' standard deviations, the posterior covariance is D B^-1 D for
 * B = I + D X'X D / noise, which stays well conditioned as sites shrink to the spike. */
#include "../host.h"
#include "block.h"

#include <math.h>

typedef struct {
  const problem *data;
  const linalg *la;
  double *factor; /* L with L L' = B, then its inverse; d x d */
  double *excess; /* L_jj^2 - 1, summed without the 1 */
  double *site_sd, *mean, *s, *q;
} d_space;

static bool factorize(const d_space *state, const double noise) {
  const size_t d = state->data->d;
  for (size_t j = 0; j < d; j++) {
    double *column = state->factor + j * d;
    const double scale = state->site_sd[j] / noise;
    for (size_t i = j; i < d; i++) {
      column[i] = scale * state->site_sd[i] * state->data->gram[j * d + i];
    }
    state->excess[j] = column[j];
    column[j] += 1.0;
  }
  if (!state->la->ops->cholesky(state->la, d, state->factor)) {
    return false;
  }
  for (size_t j = 0; j < d; j++) {
    const double *column = state->factor + j * d;
    for (size_t i = j + 1; i < d; i++) {
      state->excess[i] -= column[i] * column[i];
    }
  }
  return true;
}

/* Equation (31). Returns the residual sum of squares. */
static double solve_mean(const d_space *state, const ep_sites sites, const double noise) {
  const problem *data = state->data;
  const linalg *la = state->la;
  const size_t d = data->d;
  for (size_t j = 0; j < d; j++) {
    state->mean[j] = state->site_sd[j] * (data->xty[j] / noise + sites.shift[j]);
  }
  linalg_forward(la, d, state->factor, state->mean);
  linalg_backward(la, d, state->factor, state->mean);
  for (size_t j = 0; j < d; j++) {
    state->mean[j] *= state->site_sd[j];
  }
  la->kernel->cross(d, d, data->gram, d, state->mean, state->q);
  double rss = data->yty;
  for (size_t j = 0; j < d; j++) {
    rss += state->mean[j] * (state->q[j] - 2.0 * data->xty[j]);
    state->q[j] = state->mean[j] * sites.precision[j] - sites.shift[j];
  }
  return rss;
}

static bool d_space_update(ep_block *block, const ep_sites sites, ep_cavities *cavities) {
  const d_space *state = block->state;
  const problem *data = state->data;
  const size_t d = data->d;
  for (size_t j = 0; j < d; j++) {
    state->site_sd[j] = 1.0 / sqrt(sites.precision[j]);
  }
  if (!factorize(state, block->noise)) {
    return false;
  }
  const block_summary summary = {
      (double)data->observations * log(block->noise) + linalg_log_det(d, state->factor),
      solve_mean(state, sites, block->noise) / block->noise, state->mean, state->s, state->q};

  state->la->ops->invert(state->la, d, state->factor);
  for (size_t j = 0; j < d; j++) {
    const double *column = state->factor + j * d + j;
    const double diagonal = column[0] * column[0];
    const double below = state->la->kernel->dot(d - j - 1, column + 1, column + 1);
    /* 1 - (B^-1)_jj from terms that all shrink with the site, so without the cancellation of (35).
     */
    state->s[j] = (state->excess[j] * diagonal - below) * sites.precision[j];
    cavities->var[j] = (diagonal + below) / state->s[j];
  }
  return block_finish(data, &summary, sites, cavities);
}

static void d_space_root(const ep_block *block, double *out) {
  const d_space *state = block->state;
  const size_t d = state->data->d;
  for (size_t j = 0; j < d; j++) {
    for (size_t i = 0; i < d; i++) {
      out[j * d + i] = state->factor[j * d + i] * state->site_sd[j];
    }
  }
}

ep_block block_d_space(const problem *data, const linalg *la) {
  const size_t d = data->d;
  d_space *state = host_alloc(1, sizeof *state);
  *state = (d_space){
      data,          la,           host_zeros(d * d), host_zeros(d), host_zeros(d), host_zeros(d),
      host_zeros(d), host_zeros(d)};
  return (ep_block){
      .sites = d, .update = d_space_update, .root = d_space_root, .root_order = d, .state = state};
}
