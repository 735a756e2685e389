#include "dependent.h"

#include <math.h>
#include <string.h>

/* Given its cavities, u_j / v_j is Cauchy, so the site is a plain horseshoe with another scale:
 * (15). */
static tilted tilt(const dependent_ep *ep, const size_t j) {
  const double stretch = ep->stretch[j];
  ep->slopes[j] = 0.0;
  tilted moments =
      ep->prior->family->tilt(ep->prior->prepared, 1.0, ep->cavities.mean[j] / stretch,
                              ep->cavities.var[j] / (stretch * stretch), ep->slopes + j);
  moments.log_normalizer -= log(stretch);
  moments.mean *= stretch;
  moments.var *= stretch * stretch;
  return moments;
}

/* Equations (18), (19), (24) and (25): the tilted variance is the cavity's times `growth`. */
static void match_latent(const ep_loop *loop, const size_t place, const double cavity_var,
                         const double growth) {
  const double least_growth = 1e-6; /* Below it the quadrature has no digits. */
  const double wanted = fmax(growth, least_growth);
  const double present = 1.0 / (1.0 + cavity_var * loop->sites[place]);
  loop->target[place] = (1.0 / wanted - 1.0) / cavity_var;
  loop->residual[place] = (sqrt(wanted) - sqrt(present)) / sqrt(fmax(wanted, present));
}

static double least_precision(const dependent_ep *ep, const size_t j) {
  const double mean = ep->moments[j].mean;
  return 1.0 /
         fmin(site_run_cap(ep->prior), ep->site_limit * (ep->cavities.var[j] + 4.0 * mean * mean));
}

static bool pass(ep_loop *loop, const double step) {
  (void)step;
  dependent_ep *ep = loop->model;
  const size_t d = ep->block->sites;
  if (!ep->block->update(ep->block, (ep_sites){loop->sites, loop->sites + d}, &ep->cavities)) {
    return false;
  }
  loop->log_evidence = ep->cavities.log_scale;
  for (size_t which = 0; which < 2; which++) {
    correlated_update(&ep->latent[which], loop->sites + (2 + which) * d);
    loop->log_evidence += ep->latent[which].log_scale;
  }
  for (size_t j = 0; j < d; j++) {
    const double above = ep->latent[0].cavity_var[j];
    const double below = ep->latent[1].cavity_var[j];
    ep->stretch[j] = sqrt(above / below);
    ep->moments[j] = tilt(ep, j);
    loop->log_evidence += ep->moments[j].log_normalizer;
    scalar_match(loop, d, j, &ep->cavities, &ep->moments[j], least_precision(ep, j));
    match_latent(loop, 2 * d + j, above, 1.0 + ep->slopes[j]);
    match_latent(loop, 3 * d + j, below, 1.0 - ep->slopes[j]);
  }
  return isfinite(loop->log_evidence);
}

static void adopt(ep_loop *loop, const double *mixed) {
  const dependent_ep *ep = loop->model;
  const size_t d = ep->block->sites;
  for (size_t j = 0; j < d; j++) {
    scalar_adopt(loop, d, j, &ep->cavities, &ep->moments[j], least_precision(ep, j), mixed);
  }
  memcpy(loop->sites + 2 * d, mixed + 2 * d, 2 * d * sizeof *mixed);
}

void dependent_ep_init(dependent_ep *ep, ep_block *block, const site_run *prior,
                       const correlation *shape, const double site_limit, const linalg *la) {
  static const ep_scheme scheme = {.pass = pass, .adopt = adopt};
  const size_t d = block->sites;
  *ep = (dependent_ep){ep_loop_new(4 * d),
                       block,
                       prior,
                       site_limit,
                       {correlated_new(shape, la), correlated_new(shape, la)},
                       {.mean = host_zeros(d), .var = host_zeros(d)},
                       host_alloc(d, sizeof(tilted)),
                       host_zeros(d),
                       host_zeros(d)};
  ep->loop.scheme = &scheme;
  ep->loop.model = ep;
  for (size_t j = 0; j < d; j++) {
    ep->loop.sites[j] = 1.0 / prior->family->start_var(prior->hyper);
  }
}
