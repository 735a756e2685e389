#include "duplicates.h"

#include "../host.h"

#include <math.h>
#include <string.h>

typedef struct {
  ep_block inner;
  column_copies copies;
  double *sum_mean, *sum_var; /* Of the sites of each distinct column. */
  double *spare;              /* How many copies each has beyond the first. */
  ep_sites sites;             /* Those of `inner`, and its cavities. */
  ep_cavities cavities;
} duplicates_block;

static void add_up_sites(const duplicates_block *state, const ep_sites sites) {
  const column_copies copies = state->copies;
  memset(state->sum_mean, 0, copies.distinct * sizeof(double));
  memset(state->sum_var, 0, copies.distinct * sizeof(double));
  for (size_t j = 0; j < copies.count; j++) {
    const double var = 1.0 / sites.precision[j];
    state->sum_var[copies.column[j] - 1] += var;
    state->sum_mean[copies.column[j] - 1] += copies.sign[j] * sites.shift[j] * var;
  }
  for (size_t k = 0; k < copies.distinct; k++) {
    state->sites.precision[k] = 1.0 / state->sum_var[k];
    state->sites.shift[k] = state->sum_mean[k] * state->sites.precision[k];
  }
}

/* A coefficient's cavity is that of the sum, less the sites of its copies. */
static void share_out_cavities(const duplicates_block *state, const ep_sites sites,
                               ep_cavities *out) {
  const column_copies copies = state->copies;
  const ep_cavities *sums = &state->cavities;
  for (size_t j = 0; j < copies.count; j++) {
    const size_t k = (size_t)copies.column[j] - 1;
    const double var = 1.0 / sites.precision[j];
    out->var[j] = sums->var[k] + (state->sum_var[k] - var);
    out->mean[j] = copies.sign[j] * sums->mean[k] -
                   (copies.sign[j] * state->sum_mean[k] - sites.shift[j] * var);
  }
  /* The evidence is divided by each site's overlap with its cavity, which copies have in common. */
  out->log_scale = sums->log_scale;
  for (size_t k = 0; k < copies.distinct; k++) {
    const double var = sums->var[k] + state->sum_var[k];
    const double gap = sums->mean[k] - state->sum_mean[k];
    out->log_scale += state->spare[k] * (LOG_TWO_PI + log(var) + gap * gap / var) / 2.0;
  }
  out->noise_gradient = sums->noise_gradient;
  out->mismatch = sums->mismatch;
}

static bool twin_update(ep_block *block, const ep_sites sites, ep_cavities *cavities) {
  duplicates_block *state = block->state;
  const size_t count = state->copies.count;
  const size_t distinct = state->copies.distinct;
  const size_t later_bytes = (block->sites - count) * sizeof(double);
  add_up_sites(state, sites);
  memcpy(state->sites.precision + distinct, sites.precision + count, later_bytes);
  memcpy(state->sites.shift + distinct, sites.shift + count, later_bytes);
  state->inner.noise = block->noise;
  if (!state->inner.update(&state->inner, state->sites, &state->cavities)) {
    return false;
  }
  share_out_cavities(state, sites, cavities);
  memcpy(cavities->mean + count, state->cavities.mean + distinct, later_bytes);
  memcpy(cavities->var + count, state->cavities.var + distinct, later_bytes);
  return isfinite(cavities->log_scale);
}

static void twin_root(const ep_block *block, double *out) {
  const duplicates_block *state = block->state;
  state->inner.root(&state->inner, out);
}

ep_block block_with_copies(const ep_block inner, const column_copies copies) {
  duplicates_block *state = host_alloc(1, sizeof *state);
  *state = (duplicates_block){
      .inner = inner,
      .copies = copies,
      .sum_mean = host_zeros(copies.distinct),
      .sum_var = host_zeros(copies.distinct),
      .spare = host_zeros(copies.distinct),
      .sites = {host_zeros(inner.sites), host_zeros(inner.sites)},
      .cavities = {.mean = host_zeros(inner.sites), .var = host_zeros(inner.sites)}};
  for (size_t j = 0; j < copies.count; j++) {
    state->spare[copies.column[j] - 1] += 1.0;
  }
  for (size_t k = 0; k < copies.distinct; k++) {
    state->spare[k] -= 1.0;
  }
  return (ep_block){.sites = inner.sites + copies.count - copies.distinct,
                    .update = twin_update,
                    .root = twin_root,
                    .root_order = inner.root_order,
                    .noise = inner.noise,
                    .state = state};
}
