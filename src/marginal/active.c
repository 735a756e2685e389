/* The active-set form, equations (53) and (54): O(count^2) a probe. */
#include "marginal.h"

#include <math.h>
#include <string.h>

/* A sparse column's products need not write it out, but then go by way of `low_rank`. */
static bool stays_sparse(const marginal *model) {
  return design_is_sparse(model->data) && !model->data->gram && !model->rows;
}

/* Where U' times gathered column a is kept. */
static double *low_rank_of(const marginal *model, const size_t a) {
  const size_t rank = model->data->sparse.rank;
  return model->low_rank + (rank + 1 + a) * rank;
}

static void keep_low_rank(const marginal *model, const size_t count, const double *columns,
                          double *out) {
  const problem *data = model->data;
  for (size_t a = 0; stays_sparse(model) && a < count; a++) {
    model->la.kernel->cross(data->n, data->sparse.rank, data->sparse.u, data->n,
                            columns + a * data->n, out + a * data->sparse.rank);
  }
}

/* x_j'v, given U'v. */
static double sparse_product(const problem *data, const size_t j, const double *v,
                             const double *low_rank) {
  double sum = sparse_dot(&data->sparse, j, v);
  for (size_t r = 0; r < data->sparse.rank; r++) {
    sum -= data->sparse.b[r * data->d + j] * low_rank[r];
  }
  return sum;
}

/* Sets `work` to x_j' times each active column, and gives x_j'x_j and x_j'y. */
static sparsity_quality products_of(const marginal *model, const size_t j) {
  const kernel *ops = model->la.kernel;
  const problem *data = model->data;
  const size_t n = data->n;
  if (data->gram) {
    for (size_t a = 0; a < model->count; a++) {
      model->work[a] = data->gram[model->active[a] * data->d + j];
    }
    return (sparsity_quality){data->gram[j * data->d + j], data->xty[j]};
  }
  if (!stays_sparse(model)) {
    const double *column = marginal_column(model, j);
    ops->cross(n, model->count, model->gathered, n, column, model->work);
    return (sparsity_quality){ops->dot(n, column, column), ops->dot(n, column, data->y)};
  }
  const sparse_design *x = &data->sparse;
  for (size_t a = 0; a < model->count; a++) {
    model->work[a] = sparse_product(data, j, model->gathered + a * n, low_rank_of(model, a));
  }
  double norm = 0.0;
  for (int e = x->start[j]; e < x->start[j + 1]; e++) {
    norm += x->value[e] * x->value[e];
  }
  for (size_t r = 0; r < x->rank; r++) {
    const double *u = x->u + r * n;
    norm -= x->b[r * data->d + j] *
            (sparse_dot(x, j, u) + sparse_product(data, j, u, model->low_rank + r * x->rank));
  }
  return (sparsity_quality){norm,
                            sparse_product(data, j, data->y, model->low_rank + x->rank * x->rank)};
}

static double factorize(marginal *model) {
  const problem *data = model->data;
  const size_t k = model->count;
  if (!data->gram) {
    model->la.ops->outer(&model->la, view_transposed(marginal_gather(model)), NULL, model->factor);
  }
  const size_t rank = data->sparse.rank;
  keep_low_rank(model, rank, data->sparse.u, model->low_rank);
  keep_low_rank(model, 1, data->y, model->low_rank + rank * rank);
  keep_low_rank(model, k, model->gathered, low_rank_of(model, 0));
  const double precision = 1.0 / model->noise;
  log_product log_det = {(double)data->observations * (LOG_TWO_PI + log(model->noise)), 1.0};
  for (size_t a = 0; a < k; a++) {
    const size_t j = model->active[a];
    double *column = model->factor + a * k;
    for (size_t b = a; b < k; b++) {
      column[b] = (data->gram ? data->gram[j * data->d + model->active[b]] : column[b]) * precision;
    }
    column[a] += 1.0 / model->variance[j];
    model->work[a] =
        (data->gram ? data->xty[j]
                    : model->la.kernel->dot(data->n, model->gathered + a * data->n, data->y)) *
        precision;
    log_product_add(&log_det, model->variance[j]);
  }
  if (!model->la.ops->cholesky(&model->la, k, model->factor)) {
    return NAN;
  }
  linalg_forward(&model->la, k, model->factor, model->work);
  const double explained = model->la.kernel->dot(k, model->work, model->work);
  return (explained - data->yty * precision - log_product_value(log_det) -
          linalg_log_det(k, model->factor)) /
         2.0;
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
  const sparsity_quality products = products_of(model, j);
  const double noise_precision = 1.0 / model->noise;
  for (size_t a = 0; a < k; a++) {
    model->work[a] *= noise_precision;
  }
  ops->times(k, k, model->root, model->stride, model->work, probed);
  const double s = products.s * noise_precision - ops->dot(k, probed, probed);
  return (sparsity_quality){s > 0.0 ? s : 0.0,
                            products.q * noise_precision - ops->dot(k, probed, model->whitened)};
}

const double *marginal_pull(marginal *model) {
  const size_t k = model->count;
  if (!model->has_pull) {
    model->la.kernel->cross(k, k, model->root, model->stride, model->probed, model->work);
  }
  model->has_pull = true;
  return model->work;
}

/* Borders the root with a row and a column. */
static void add(marginal *model, const size_t j, const double variance) {
  const size_t k = model->count;
  const double sd = 1.0 / sqrt(model->last.s + 1.0 / variance);
  const double *pull = marginal_pull(model);
  for (size_t a = 0; a < k; a++) {
    model->root[a * model->stride + k] = -sd * pull[a];
  }
  double *column = memset(model->root + k * model->stride, 0, k * sizeof *column);
  column[k] = sd;
  model->whitened[k] = sd * model->last.q;
  if (!model->data->gram) {
    const size_t n = model->data->n;
    memcpy(model->gathered + k * n, marginal_column(model, j), n * sizeof(double));
    keep_low_rank(model, 1, model->gathered + k * n, low_rank_of(model, k));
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
    memmove(low_rank_of(model, model->place[j]), low_rank_of(model, k - 1),
            model->data->sparse.rank * sizeof(double));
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
  const double *pull = marginal_pull(model);
  /* A sum of columns: of X'X, or else of X, to be multiplied by X'. */
  const size_t length = data->gram ? data->d : data->n;
  double *sum = data->gram ? out : memset(model->residual, 0, length * sizeof *sum);
  for (size_t a = 0; a < k + !is_active; a++) {
    const size_t column = a < k ? model->active[a] : j;
    ops->axpy(length, a < k ? scale * pull[a] : 1.0 / model->noise,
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
    double fitted = column[model->active[a]] * model->work[a];
    for (size_t b = a + 1; b < k; b++) {
      fitted += 2.0 * column[model->active[b]] * model->work[b];
    }
    rss += model->work[a] * (fitted - 2.0 * model->data->xty[model->active[a]]);
  }
  return fmax(rss, 0.0);
}

const marginal_form active_form = {factorize, probe, change, overlaps, draw_active};
