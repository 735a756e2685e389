/* The active-set form, equations (53) and (54): O(count^2) a probe. */
#include "marginal.h"

#include <math.h>
#include <string.h>

static double product_with_y(const marginal *model, const size_t j, const double *column) {
  const problem *data = model->data;
  return data->gram ? data->xty[j] : model->la.kernel->dot(data->n, column, data->y);
}

static double factorize(marginal *model) {
  const problem *data = model->data;
  const size_t k = model->count;
  if (!data->gram) {
    model->la.ops->outer(&model->la, view_transposed(marginal_gather(model)), NULL, model->factor);
  }
  double log_det = (double)data->observations * (LOG_TWO_PI + log(model->noise));
  for (size_t a = 0; a < k; a++) {
    const size_t j = model->active[a];
    double *column = model->factor + a * k;
    for (size_t b = a; b < k; b++) {
      column[b] =
          (data->gram ? data->gram[j * data->d + model->active[b]] : column[b]) / model->noise;
    }
    column[a] += 1.0 / model->variance[j];
    const double *values = data->gram ? NULL : model->gathered + a * data->n;
    model->work[a] = product_with_y(model, j, values) / model->noise;
    log_det += log(model->variance[j]);
  }
  if (!model->la.ops->cholesky(&model->la, k, model->factor)) {
    return NAN;
  }
  linalg_forward(&model->la, k, model->factor, model->work);
  const double explained = model->la.kernel->dot(k, model->work, model->work);
  return (explained - data->yty / model->noise - log_det - linalg_log_det(k, model->factor)) / 2.0;
}

static sparsity_quality probe(marginal *model, const size_t j) {
  const kernel *ops = model->la.kernel;
  const size_t k = model->count;
  double *probed = model->probed;
  if (model->variance[j] > 0.0) {
    memcpy(probed, model->root + model->place[j] * model->stride, k * sizeof *probed);
    const double precision = 1.0 / ops->dot(k, probed, probed);
    return (sparsity_quality){fmax(precision - 1.0 / model->variance[j], 0.0),
                              precision * ops->dot(k, probed, model->whitened)};
  }
  const problem *data = model->data;
  const double *gram = data->gram;
  const double *column = gram ? NULL : marginal_column(model, j);
  if (!gram) {
    ops->cross(data->n, k, model->gathered, data->n, column, model->work);
  }
  const double noise_precision = 1.0 / model->noise;
  for (size_t a = 0; a < k; a++) {
    model->work[a] =
        (gram ? gram[model->active[a] * data->d + j] : model->work[a]) * noise_precision;
  }
  ops->times(k, k, model->root, model->stride, model->work, probed);
  const double norm = gram ? gram[j * data->d + j] : ops->dot(data->n, column, column);
  const double s = norm * noise_precision - ops->dot(k, probed, probed);
  return (sparsity_quality){s > 0.0 ? s : 0.0, product_with_y(model, j, column) * noise_precision -
                                                   ops->dot(k, probed, model->whitened)};
}

/* Borders the root with a row and a column. */
static void add(marginal *model, const size_t j, const double variance) {
  const size_t k = model->count;
  const double sd = 1.0 / sqrt(model->last.s + 1.0 / variance);
  model->la.kernel->cross(k, k, model->root, model->stride, model->probed, model->work);
  for (size_t a = 0; a < k; a++) {
    model->root[a * model->stride + k] = -sd * model->work[a];
  }
  double *column = memset(model->root + k * model->stride, 0, k * sizeof *column);
  column[k] = sd;
  model->whitened[k] = sd * model->last.q;
  if (!model->data->gram) {
    const size_t n = model->data->n;
    memcpy(model->gathered + k * n, marginal_column(model, j), n * sizeof(double));
  }
  model->order++;
}

/* Reflects the predictor's column of the root onto the last row, and drops both. */
static void drop(marginal *model, const size_t j) {
  const size_t k = model->count;
  double *mirror = model->probed;
  const double length = copysign(sqrt(model->la.kernel->dot(k, mirror, mirror)), mirror[k - 1]);
  mirror[k - 1] += length;
  model->la.kernel->reflect(k, k + 1, model->whitened, model->stride,
                            -1.0 / (length * mirror[k - 1]), mirror);
  memmove(model->root + model->place[j] * model->stride, model->root + (k - 1) * model->stride,
          k * sizeof(double));
  if (!model->data->gram) {
    const size_t n = model->data->n;
    memmove(model->gathered + model->place[j] * n, model->gathered + (k - 1) * n,
            n * sizeof(double));
  }
  model->order--;
}

static void change(marginal *model, const size_t j, const double variance) {
  if (model->variance[j] == 0.0) {
    add(model, j, variance);
  } else if (variance == 0.0) {
    drop(model, j);
  } else {
    const size_t k = model->count;
    const double before = model->la.kernel->dot(k, model->probed, model->probed);
    const double stretch = 1.0 / sqrt(before * (model->last.s + 1.0 / variance));
    model->la.kernel->reflect(k, k + 1, model->whitened, model->stride, (stretch - 1.0) / before,
                              model->probed);
  }
}

static void overlaps(marginal *model, const size_t j, double *out) {
  const kernel *ops = model->la.kernel;
  const problem *data = model->data;
  const size_t k = model->count;
  const bool is_active = model->variance[j] > 0.0;
  const double scale = (is_active ? 1.0 / model->variance[j] : -1.0) / model->noise;
  ops->cross(k, k, model->root, model->stride, model->probed, model->work);
  /* A sum of columns: of X'X, or else of X, to be multiplied by X'. */
  const size_t length = data->gram ? data->d : data->n;
  double *sum = data->gram ? out : memset(model->residual, 0, length * sizeof *sum);
  for (size_t a = 0; a < k + !is_active; a++) {
    const size_t column = a < k ? model->active[a] : j;
    ops->axpy(length, a < k ? scale * model->work[a] : 1.0 / model->noise,
              data->gram ? data->gram + column * length : marginal_column(model, column), sum);
  }
  if (!data->gram) {
    design_cross(data, &model->la, sum, out);
  }
}

/* Equation (56). */
static double draw_active(marginal *model, const double *normals, double *mean, double *draw) {
  const kernel *ops = model->la.kernel;
  const size_t k = model->count;
  for (size_t a = 0; a < k; a++) {
    const double *column = model->root + a * model->stride;
    const size_t j = model->active[a];
    mean[j] = ops->dot(k, column, model->whitened);
    draw[j] = model->work[a] = mean[j] + ops->dot(k, column, normals);
  }
  if (!model->data->gram) {
    return marginal_misfit(model, draw, model->residual);
  }
  double rss = model->data->yty;
  for (size_t a = 0; a < k; a++) {
    const double *column = model->data->gram + model->active[a] * model->data->d;
    double fitted = 0.0;
    for (size_t b = 0; b < k; b++) {
      fitted += column[model->active[b]] * model->work[b];
    }
    rss += model->work[a] * (fitted - 2.0 * model->data->xty[model->active[a]]);
  }
  return fmax(rss, 0.0);
}

const marginal_form active_form = {factorize, probe, change, overlaps, draw_active};
