#include "marginal.h"

#include "../host.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

marginal marginal_new(const problem *data, const backend_id backend, const size_t extra) {
  const size_t d = data->d;
  const size_t rows = data->n == 0 ? MOST_WITHOUT_ROWS : max_size(data->observations, data->n);
  const size_t capacity = min_size(d, rows + extra);
  const size_t for_n_space = min_size(d, design_is_sparse(data) ? capacity : 4 * capacity + 512);
  marginal model = {.data = data,
                    .la = linalg_for_worker(backend, capacity),
                    .variance = host_zeros(d),
                    .active = host_alloc(d, sizeof(size_t)),
                    .place = host_alloc(d, sizeof(size_t)),
                    .capacity = capacity,
                    /* Short of the limit, so that a sweep seldom has to change form on the way. */
                    .most_few = d == capacity ? d : (9 * capacity - 1) / 10,
                    .stride = (capacity + 3) / 4 * 4,
                    .factor = host_alloc(capacity * capacity, sizeof(double)),
                    .work = host_zeros(capacity + 4),
                    .scale = host_alloc(d, sizeof(double)),
                    .scratch = design_scratch(data),
                    .residual = host_zeros(data->n),
                    .gather_limit = d > capacity || !data->gram ? for_n_space : 0};
  model.whitened = linalg_aligned(model.stride * (capacity + 1));
  model.root = model.whitened + model.stride;
  model.probed = linalg_aligned(capacity + 1);
  model.gathered = host_alloc(data->n * model.gather_limit, sizeof(double));
  model.low_rank = host_zeros(data->sparse.rank * (data->sparse.rank + capacity + 2));
  return model;
}

const double *marginal_plain_column(const marginal *model, const size_t j) {
  return design_column(model->data, model->la.kernel, j, model->scratch);
}

const double *marginal_column(const marginal *model, const size_t j) {
  const double *column = marginal_plain_column(model, j);
  if (!model->rows) {
    return column;
  }
  whiten(model->rows, column, model->scratch);
  return model->scratch;
}

double marginal_misfit(const marginal *model, const double *w, double *residual) {
  const size_t n = model->data->n;
  memcpy(residual, model->data->y, n * sizeof *residual);
  for (size_t a = 0; a < model->count; a++) {
    const size_t j = model->active[a];
    model->la.kernel->axpy(n, -w[j], marginal_column(model, j), residual);
  }
  return model->la.kernel->dot(n, residual, residual);
}

matrix_view marginal_gather(const marginal *model) {
  const size_t n = model->data->n;
  for (size_t a = 0; a < model->count; a++) {
    memcpy(model->gathered + a * n, marginal_column(model, model->active[a]), n * sizeof(double));
  }
  return view_of(model->gathered, n, model->count);
}

static void activate(marginal *model, const size_t j) {
  model->place[j] = model->count;
  model->active[model->count++] = j;
}

enum { SKIP = 8 };

/* Among thousands of predictors nearly all are inactive, and are best passed over together. */
static bool are_all_zero(const double *values) {
  uint64_t bits[SKIP];
  memcpy(bits, values, sizeof bits);
  return (bits[0] | bits[1] | bits[2] | bits[3] | bits[4] | bits[5] | bits[6] | bits[7]) == 0;
}

void marginal_choose(marginal *model, const double *local, const double global,
                     const double noise) {
  const size_t predictors = model->data->d - model->flat;
  model->noise = noise;
  for (size_t a = 0; a < model->count; a++) {
    model->variance[model->active[a]] = 0.0;
  }
  model->count = 0;
  for (size_t first = 0; first < predictors; first += SKIP) {
    if (first + SKIP <= predictors && are_all_zero(local + first)) {
      continue;
    }
    for (size_t j = first; j < min_size(first + SKIP, predictors); j++) {
      if (global * local[j] > 0.0) {
        model->variance[j] = global * local[j];
        activate(model, j);
      }
    }
  }
  for (size_t j = predictors; j < model->data->d; j++) {
    model->variance[j] = model->flat_variance[j - predictors];
    activate(model, j);
  }
}

static double factorize(marginal *model) {
  const bool few = model->count <= model->most_few;
  if (!few && model->data->n == 0) {
    return -INFINITY;
  }
  model->form = few ? &active_form : &n_space_form;
  model->order = few ? model->count : model->data->n;
  const double log_density = model->form->factorize(model);
  return isfinite(log_density) ? log_density : -INFINITY;
}

double marginal_evaluate(marginal *model, const double *local, const double global,
                         const double noise) {
  marginal_choose(model, local, global, noise);
  return factorize(model);
}

static void rebuild(marginal *model) {
  if (!isfinite(factorize(model))) {
    model->broken = true;
    return;
  }
  const size_t order = model->order;
  model->la.ops->invert(&model->la, order, model->factor);
  memcpy(model->whitened, model->work, order * sizeof(double));
  for (size_t j = 0; j < order; j++) {
    memcpy(model->root + j * model->stride, model->factor + j * order, order * sizeof(double));
  }
}

void marginal_build(marginal *model, const double *local, const double global, const double noise) {
  marginal_choose(model, local, global, noise);
  rebuild(model);
}

void marginal_retune(marginal *model, const double *local, const double global,
                     const double noise) {
  const size_t predictors = model->data->d - model->flat;
  model->noise = noise;
  for (size_t a = 0; a < model->count; a++) {
    const size_t j = model->active[a];
    model->variance[j] = j < predictors ? global * local[j] : model->flat_variance[j - predictors];
  }
  rebuild(model);
}

void marginal_note(marginal *model, const size_t j, const double variance) {
  if (model->variance[j] == 0.0) {
    activate(model, j);
  } else if (variance == 0.0) {
    const size_t moved = model->active[--model->count];
    model->place[moved] = model->place[j];
    model->active[model->place[j]] = moved;
  }
  model->variance[j] = variance;
}

void marginal_rebuild(marginal *model, const size_t j, const double variance) {
  marginal_note(model, j, variance);
  rebuild(model);
}

void marginal_prefetch(const marginal *model, const size_t j) {
  const problem *data = model->data;
  const size_t doubles_a_line = 8;
  if (data->gram) {
    for (size_t a = 0; a < model->count; a++) {
      __builtin_prefetch(data->gram + model->active[a] * data->d + j);
    }
  } else if (data->x) {
    /* The processor follows a longer column by itself. */
    for (size_t i = 0; i < min_size(data->n, 128); i += doubles_a_line) {
      __builtin_prefetch(data->x + j * data->n + i);
    }
  }
}

sparsity_quality marginal_probe(marginal *model, const size_t j) {
  model->has_pull = false;
  model->last = model->broken ? (sparsity_quality){0.0, 0.0} : model->form->probe(model, j);
  return model->last;
}

sparsity_quality marginal_probe_closely(marginal *model, const size_t j) {
  const sparsity_quality evidence = marginal_probe(model, j);
  if (model->form != &active_form || model->variance[j] * evidence.s >= LEAST_DIFFERENCE) {
    return evidence;
  }
  /* The prior's precision hides that of the data, which is found with the predictor left out. */
  marginal_change(model, j, 0.0);
  return marginal_probe(model, j);
}

void marginal_change(marginal *model, const size_t j, const double variance) {
  const double before = model->variance[j];
  if (variance == before || model->broken) {
    return;
  }
  if (model->form == &active_form && before == 0.0 && model->count == model->capacity) {
    marginal_rebuild(model, j, variance);
    return;
  }
  model->form->change(model, j, variance);
  marginal_note(model, j, variance);
}

void marginal_overlaps(marginal *model, const size_t j, double *out) {
  memset(out, 0, model->data->d * sizeof *out);
  if (!model->broken) {
    model->form->overlaps(model, j, out);
  }
}

size_t marginal_normals(const marginal *model) {
  return model->count + (model->form == &n_space_form ? model->order : 0);
}

double marginal_draw(marginal *model, const double *normals, double *mean, double *draw) {
  for (size_t a = 0; a < model->count; a++) {
    mean[model->active[a]] = draw[model->active[a]] = 0.0;
  }
  return model->broken ? 0.0 : model->form->draw(model, normals, mean, draw);
}

double log_bayes_factor(const sparsity_quality evidence, const double variance) {
  const double inflation = 1.0 + variance * evidence.s;
  return (evidence.q * evidence.q * variance / inflation - log(inflation)) / 2.0;
}
