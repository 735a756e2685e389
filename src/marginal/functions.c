#include "functions.h"

#include "../host.h"

#include <string.h>

/* With L the factor, function a has the mean (L^-1 a)' work and the variance |L^-1 a|^2. */
static void gather_slopes(const marginal *model, const linear_functions *functions) {
  for (size_t a = 0; a < model->count; a++) {
    const double *slopes = functions->slopes + model->active[a] * functions->stride;
    for (size_t i = 0; i < functions->count; i++) {
      functions->scratch[i * model->count + a] = slopes[i];
    }
  }
}

/* In n-space X V a takes the place of a, and its square is taken from the `prior` variance. */
static void pull_slopes(const marginal *model, const linear_functions *functions, double *prior) {
  const size_t n = model->order;
  const size_t count = functions->count;
  const size_t batch = min_size(model->gather_limit, model->count);
  const void *mark = host_mark();
  double *scaled = host_alloc(count * batch, sizeof *scaled);
  double *part = host_alloc(n * count, sizeof *part);
  memset(functions->scratch, 0, n * count * sizeof(double));
  memset(prior, 0, count * sizeof *prior);
  for (size_t first = 0; first < model->count; first += batch) {
    const size_t columns = min_size(batch, model->count - first);
    for (size_t a = 0; a < columns; a++) {
      const size_t j = model->active[first + a];
      const double *slopes = functions->slopes + j * functions->stride;
      memcpy(model->gathered + a * n, marginal_column(model, j), n * sizeof(double));
      for (size_t i = 0; i < count; i++) {
        scaled[a * count + i] = model->variance[j] * slopes[i];
        prior[i] += scaled[a * count + i] * slopes[i];
      }
    }
    builtin_product(functions->backend, model->la.threads, view_of(model->gathered, n, columns),
                    view_of(scaled, count, columns), part);
    model->la.kernel->axpy(n * count, 1.0, part, functions->scratch);
  }
  host_release(mark);
}

void marginal_functions(marginal *model, const linear_functions *functions, double *mean,
                        double *variance) {
  const size_t order = model->order;
  const size_t count = functions->count;
  double *prior = functions->scratch + model->capacity * count;
  const bool is_wide = model->form == &n_space_form;
  if (is_wide) {
    pull_slopes(model, functions, prior);
  } else {
    gather_slopes(model, functions);
  }
  model->la.ops->solve(&model->la, order, model->factor, count, functions->scratch,
                       functions->scratch, variance);
  model->la.kernel->cross(order, count, functions->scratch, order, model->work, mean);
  for (size_t i = 0; is_wide && i < count; i++) {
    variance[i] = prior[i] - variance[i];
  }
}
