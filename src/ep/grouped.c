#include "grouped.h"

#include "../linalg/eigen.h"

#include <math.h>
#include <string.h>

typedef struct {
  size_t k, first, offset; /* Its size, first coefficient, and place among the sites. */
} group;

static group next_group(const grouped_ep *ep, const group last, const size_t index) {
  return (group){ep->first[index + 1] - ep->first[index], ep->first[index],
                 last.offset + last.k * (last.k + 1)};
}

static natural part_of(double *values, const group g) {
  return (natural){values + g.offset, values + g.offset + g.k * g.k};
}

/* From a precision and shift to D, with D D' the covariance, and the mean. Returns log |precision|.
 * `scratch` has length k (k + 1). */
static double to_moments(const kernel *ops, const size_t k, const natural from, const natural to,
                         double *scratch) {
  double *values = scratch + k * k;
  double log_det = 0.0;
  eigen_symmetric(k, memcpy(scratch, from.precision, k * k * sizeof *scratch), values,
                  to.precision);
  for (size_t e = 0; e < k; e++) {
    log_det += log(values[e]);
    for (size_t j = 0; j < k; j++) {
      to.precision[e * k + j] /= sqrt(values[e]);
    }
  }
  ops->cross(k, k, to.precision, k, from.shift, values);
  ops->times(k, k, to.precision, k, values, to.shift);
  return log_det;
}

/* Factorizes C, and whitens X and the residual from the sites' means. */
static bool whiten(grouped_ep *ep) {
  const linalg *la = ep->la;
  const size_t n = ep->data->n;
  memcpy(ep->residual, ep->data->y, n * sizeof(double));
  group g = {0};
  for (size_t index = 0; index < ep->groups; index++) {
    g = next_group(ep, g, index);
    const natural root = part_of(ep->site_roots, g);
    const double *x = ep->data->x + g.first * n;
    to_moments(la->kernel, g.k, part_of(ep->loop.sites, g), root, ep->scratch);
    for (size_t j = 0; j < g.k; j++) {
      la->kernel->times(n, g.k, x, n, root.precision + j * g.k, ep->whitened + (g.first + j) * n);
      la->kernel->axpy(n, -root.shift[j], x + j * n, ep->residual);
    }
  }
  la->ops->outer(la, view_of(ep->whitened, n, ep->data->d), NULL, ep->factor);
  for (size_t i = 0; i < n; i++) {
    ep->factor[i * n + i] += ep->noise;
  }
  if (!la->ops->cholesky(la, n, ep->factor)) {
    return false;
  }
  la->ops->solve(la, n, ep->factor, ep->data->d, ep->data->x, ep->whitened, NULL);
  linalg_forward(la, n, ep->factor, ep->residual);
  return true;
}

/* The cavity, from S = X'C^-1 X and u = X'C^-1 (y - X m) + S m on the group's columns: with
 * A = I - D'S D, it is (I + S D A^-1 D') applied to both. `scratch` has length 4 k (k + 1). */
static void find_cavity(grouped_ep *ep, const group g, const natural cavity, double *scratch) {
  const kernel *ops = ep->la->kernel;
  const size_t n = ep->data->n;
  const size_t k = g.k;
  const double *z = ep->whitened + g.first * n;
  const natural root = part_of(ep->site_roots, g);
  double *pulled = scratch; /* S D, then D'u. */
  const natural left = {pulled + k * (k + 1), pulled + k * (2 * k + 1)};
  const natural solved = {left.shift + k, left.shift + k * (k + 1)};
  double *spare = solved.shift + k;
  for (size_t j = 0; j < k; j++) {
    ops->cross(n, k, z, n, z + j * n, cavity.precision + j * k);
    cavity.shift[j] =
        ops->dot(n, z + j * n, ep->residual) + ops->dot(k, cavity.precision + j * k, root.shift);
  }
  for (size_t j = 0; j < k; j++) {
    ops->times(k, k, cavity.precision, k, root.precision + j * k, pulled + j * k);
    ops->cross(k, k, root.precision, k, pulled + j * k, left.precision + j * k);
    ep->freedom += left.precision[j * k + j];
    for (size_t i = 0; i < k; i++) {
      left.precision[j * k + i] = (i == j) - left.precision[j * k + i];
    }
  }
  ops->cross(k, k, root.precision, k, cavity.shift, left.shift);
  to_moments(ops, k, left, solved, spare);
  ops->times(k, k, pulled, k, solved.shift, spare);
  ops->axpy(k, 1.0, spare, cavity.shift);
  for (size_t e = 0; e < k; e++) {
    ops->times(k, k, pulled, k, solved.precision + e * k, spare);
    for (size_t j = 0; j < k; j++) {
      ops->axpy(k, spare[j], spare, cavity.precision + j * k);
    }
  }
}

/* The covariance and mean of a cavity times a site, into `out`. Returns the log of its integral, up
 * to a constant. `scratch` has length 3 k (k + 1). */
static double combine(const kernel *ops, const size_t k, const natural cavity, const natural site,
                      const natural out, double *scratch) {
  const size_t length = k * (k + 1);
  const natural sum = {memcpy(scratch, cavity.precision, length * sizeof *scratch),
                       scratch + k * k};
  const natural root = {scratch + length, scratch + length + k * k};
  double *ones = scratch + 2 * length;
  ops->axpy(length, 1.0, site.precision, sum.precision);
  const double log_det = to_moments(ops, k, sum, root, ones);
  for (size_t e = 0; e < k; e++) {
    ones[e] = 1.0;
  }
  from_eigen(k, ones, root.precision, out.precision);
  memcpy(out.shift, root.shift, k * sizeof *out.shift);
  return (ops->dot(k, sum.shift, root.shift) - log_det) / 2.0;
}

static void update_group(grouped_ep *ep, const group g) {
  const kernel *ops = ep->la->kernel;
  const size_t k = g.k;
  const size_t length = k * (k + 1);
  const group unplaced = {.k = k};
  const natural cavity = part_of(ep->scratch, unplaced);
  const natural now = part_of(ep->scratch + length, unplaced);
  const natural wanted = part_of(ep->scratch + 2 * length, unplaced);
  double *scratch = ep->scratch + 3 * length;
  const natural site = part_of(ep->loop.sites, g);
  const natural target = part_of(ep->loop.target, g);
  const natural residual = part_of(ep->loop.residual, g);

  find_cavity(ep, g, cavity, scratch);
  group_prior prior = ep->prior;
  prior.inclusion = rate_with_odds(prior.inclusion, ep->odds ? ep->odds[g.first] : 1.0);
  const group_tilted tilted =
      group_tilt(&prior, k, cavity, ep->mean + g.first, ep->var + g.first, target, scratch);
  combine(ops, k, cavity, target, wanted, scratch);
  ep->loop.log_evidence += tilted.log_normalizer - combine(ops, k, cavity, site, now, scratch);
  const double site_log_det =
      to_moments(ops, k, site, part_of(scratch, unplaced), scratch + length);
  ep->loop.log_evidence +=
      (ops->dot(k, site.shift, part_of(scratch, unplaced).shift) - site_log_det) / 2.0;
  ep->gradient[0] += tilted.gradient[0];
  ep->gradient[1] += tilted.gradient[1];
  for (size_t j = 0; j < k; j++) {
    scratch[j] = sqrt(fmax(now.precision[j * k + j], wanted.precision[j * k + j]));
  }
  for (size_t j = 0; j < k; j++) {
    ep->inclusion[g.first + j] = tilted.inclusion;
    ep->block_mean[g.first + j] = now.shift[j];
    residual.shift[j] = (wanted.shift[j] - now.shift[j]) / scratch[j];
    for (size_t i = 0; i < k; i++) {
      residual.precision[j * k + i] = (wanted.precision[j * k + i] - now.precision[j * k + i]) /
                                      (2.0 * scratch[i] * scratch[j]);
    }
  }
}

static bool pass(ep_loop *loop, const double step) {
  (void)step;
  grouped_ep *ep = loop->model;
  const size_t n = ep->data->n;
  const double rows = (double)ep->data->observations;
  if (!whiten(ep)) {
    return false;
  }
  ep->loop.log_evidence =
      -(rows * LOG_TWO_PI + (rows - (double)n) * log(ep->noise) + linalg_log_det(n, ep->factor) +
        ep->la->kernel->dot(n, ep->residual, ep->residual)) /
      2.0;
  ep->freedom = ep->gradient[0] = ep->gradient[1] = 0.0;
  group g = {0};
  for (size_t index = 0; index < ep->groups; index++) {
    g = next_group(ep, g, index);
    update_group(ep, g);
    linalg_poll(ep->la);
  }
  linalg_backward(ep->la, n, ep->factor, ep->residual);
  ep->gradient[2] =
      (ep->noise * ep->la->kernel->dot(n, ep->residual, ep->residual) - rows + ep->freedom) / 2.0;
  return isfinite(ep->loop.log_evidence);
}

/* A site that would not keep its least precision in every direction stays as it is. */
static void adopt(ep_loop *loop, const double *mixed) {
  const grouped_ep *ep = loop->model;
  group g = {0};
  for (size_t index = 0; index < ep->groups; index++) {
    g = next_group(ep, g, index);
    double *values = ep->scratch + 2 * g.k * g.k;
    eigen_symmetric(g.k, memcpy(ep->scratch, mixed + g.offset, g.k * g.k * sizeof *mixed), values,
                    ep->scratch + g.k * g.k);
    bool safe = true;
    for (size_t e = 0; e < g.k; e++) {
      safe = safe && values[e] > ep->prior.least_precision / 2.0;
    }
    if (safe) {
      memcpy(loop->sites + g.offset, mixed + g.offset, g.k * (g.k + 1) * sizeof *mixed);
    }
  }
}

void grouped_ep_init(grouped_ep *ep) {
  static const ep_scheme scheme = {.pass = pass, .adopt = adopt};
  const size_t n = ep->data->n;
  const size_t d = ep->data->d;
  size_t largest = 0;
  group g = {0};
  for (size_t index = 0; index < ep->groups; index++) {
    g = next_group(ep, g, index);
    largest = max_size(largest, g.k);
  }
  ep->prior.least_precision = 1.0 / (VARIANCE_CAP * fmax(1.0, ep->prior.slab_var));
  ep->loop = ep_loop_new(g.offset + g.k * (g.k + 1));
  ep->loop.scheme = &scheme;
  ep->loop.model = ep;
  ep->site_roots = host_zeros(ep->loop.length);
  ep->whitened = host_zeros(n * d);
  ep->mean = host_zeros(d);
  ep->var = host_zeros(d);
  ep->inclusion = host_zeros(d);
  ep->block_mean = host_zeros(d);
  ep->factor = host_zeros(n * n);
  ep->residual = host_zeros(n);
  ep->scratch = host_zeros(7 * largest * (largest + 1));
  g = (group){0};
  for (size_t index = 0; index < ep->groups; index++) {
    g = next_group(ep, g, index);
    for (size_t j = 0; j < g.k; j++) {
      ep->loop.sites[g.offset + j * (g.k + 1)] = 1.0 / (ep->prior.inclusion * ep->prior.slab_var);
    }
  }
}
