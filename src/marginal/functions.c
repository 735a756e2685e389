#include "functions.h"

#include <string.h>

/* With L the factor, function a has the mean (L^-1 a)' work and the variance |L^-1 a|^2. */
static void gather_slopes(const marginal *model, const linear_functions *functions) {
  for (size_t a = 0; a < model->count; a++) {
    const double *slopes = functions->slopes + model->active[a] * functions->count;
    for (size_t i = 0; i < functions->count; i++) {
      functions->scratch[i * model->count + a] = slopes[i];
    }
  }
}

/* In n-space X V a takes the place of a, and its square is taken from the `prior` variance. */
static void pull_slopes(const marginal *model, const linear_functions *functions, double *prior) {
  const size_t n = model->order;
  memset(functions->scratch, 0, n * functions->count * sizeof(double));
  memset(prior, 0, functions->count * sizeof *prior);
  for (size_t a = 0; a < model->count; a++) {
    const size_t j = model->active[a];
    const double *column = marginal_column(model, j);
    const double *slopes = functions->slopes + j * functions->count;
    for (size_t i = 0; i < functions->count; i++) {
      const double amount = model->variance[j] * slopes[i];
      model->la.kernel->axpy(n, amount, column, functions->scratch + i * n);
      prior[i] += amount * slopes[i];
    }
  }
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
