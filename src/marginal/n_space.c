/* The n-space form, equation (64): O(n^2) a probe, however many predictors are active. */
#include "marginal.h"

#include <math.h>
#include <string.h>

static double factorize(marginal *model) {
  const problem *data = model->data;
  const size_t n = data->n;
  const bool gather = model->count < data->d && model->count <= model->gather_limit;
  for (size_t a = 0; a < (gather ? model->count : data->d); a++) {
    model->scale[a] = sqrt(model->variance[gather ? model->active[a] : a]);
  }
  if (gather) {
    model->la.ops->outer(&model->la, marginal_gather(model), model->scale, model->factor);
  } else {
    design_outer(data, &model->la, model->scale, model->scratch, model->factor);
    if (model->rows) {
      whiten_square(model->rows, model->factor);
    }
  }
  for (size_t i = 0; i < n; i++) {
    model->factor[i * n + i] += model->noise;
  }
  if (!model->la.ops->cholesky(&model->la, n, model->factor)) {
    return NAN;
  }
  linalg_forward(&model->la, n, model->factor, memcpy(model->work, data->y, n * sizeof(double)));
  const double misfit = model->la.kernel->dot(n, model->work, model->work);
  return -((double)n * LOG_TWO_PI + linalg_log_det(n, model->factor) + misfit) / 2.0;
}

static sparsity_quality probe(marginal *model, const size_t j) {
  const kernel *ops = model->la.kernel;
  const size_t n = model->data->n;
  ops->times(n, n, model->root, model->stride, marginal_column(model, j), model->probed);
  const double s = ops->dot(n, model->probed, model->probed);
  const double left = 1.0 - model->variance[j] * s;
  if (left < LEAST_DIFFERENCE) {
    /* The predictor dominates C, and taking it out by subtraction would leave only rounding. */
    marginal_rebuild(model, j, 0.0);
    return marginal_probe(model, j);
  }
  return (sparsity_quality){s / left, ops->dot(n, model->probed, model->whitened) / left};
}

static void change(marginal *model, const size_t j, const double variance) {
  const size_t n = model->data->n;
  const double s = model->last.s;
  const double before = 1.0 + model->variance[j] * s;
  const double growth = sqrt((1.0 + variance * s) / before);
  /* (1 / growth - 1) / |probed|^2, rearranged to hold when either is near zero. */
  const double alpha = (model->variance[j] - variance) / (growth * (1.0 + growth));
  model->la.kernel->reflect(n, n + 1, model->whitened, model->stride, alpha, model->probed);
}

static void overlaps(marginal *model, const size_t j, double *out) {
  (void)j;
  const size_t n = model->data->n;
  model->la.kernel->cross(n, n, model->root, model->stride, model->probed, model->work);
  design_cross(model->data, &model->la, model->work, out);
}

/* Adds diag(variance) X' root' whitened to `out`. */
static void add_fit(const marginal *model, const double *whitened, double *out) {
  const kernel *ops = model->la.kernel;
  const size_t n = model->data->n;
  ops->cross(n, n, model->root, model->stride, whitened, model->work);
  for (size_t a = 0; a < model->count; a++) {
    const size_t j = model->active[a];
    out[j] += model->variance[j] * ops->dot(n, marginal_column(model, j), model->work);
  }
}

/* A draw from the prior, corrected by the fit to its own simulated residual. */
static double draw_n_space(marginal *model, const double *normals, double *mean, double *draw) {
  const kernel *ops = model->la.kernel;
  const size_t n = model->data->n;
  add_fit(model, model->whitened, mean);
  for (size_t a = 0; a < model->count; a++) {
    draw[model->active[a]] = sqrt(model->variance[model->active[a]]) * normals[n + a];
  }
  marginal_misfit(model, draw, model->residual);
  ops->axpy(n, sqrt(model->noise), normals, model->residual);
  ops->times(n, n, model->root, model->stride, model->residual, model->probed);
  add_fit(model, model->probed, draw);
  return marginal_misfit(model, draw, model->residual);
}

const marginal_form n_space_form = {factorize, probe, change, overlaps, draw_n_space};
