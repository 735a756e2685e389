#include "residual.h"

#include "../host.h"
#include "../linalg/design.h"

#include <string.h>

static void prepare_sparse(const residual *state) {
  const problem *data = state->data;
  const sparse_design *x = &data->sparse;
  double *between = host_zeros(x->rank * x->rank);
  for (size_t r = 0; r < x->rank; r++) {
    state->kernel->cross(data->n, x->rank, x->u, data->n, x->u + r * data->n,
                         between + r * x->rank);
  }
  state->kernel->cross(data->n, x->rank, x->u, data->n, data->y, state->along);
  for (size_t j = 0; j < data->d; j++) {
    const double *values = x->value + x->start[j];
    state->norms[j] = state->kernel->dot((size_t)(x->start[j + 1] - x->start[j]), values, values);
    for (size_t r = 0; r < x->rank; r++) {
      const double stored = sparse_dot(x, j, x->u + r * data->n);
      double whole = stored;
      for (size_t other = 0; other < x->rank; other++) {
        whole -= between[r * x->rank + other] * x->b[other * data->d + j];
      }
      state->stored_along[j * x->rank + r] = stored;
      state->whole_along[j * x->rank + r] = whole;
      state->norms[j] -= x->b[r * data->d + j] * (stored + whole);
    }
  }
}

residual residual_new(const problem *data, const kernel *ops) {
  const size_t length = data->gram ? data->d : data->n;
  const size_t rank = data->sparse.rank;
  const residual state = {data,
                          ops,
                          host_zeros(data->d),
                          host_zeros(length),
                          host_zeros(rank * data->d),
                          host_zeros(rank * data->d),
                          host_zeros(rank),
                          host_zeros(rank)};
  memcpy(state.left, data->gram ? data->xty : data->y, length * sizeof(double));
  if (!data->gram && !data->x) {
    prepare_sparse(&state);
    return state;
  }
  for (size_t j = 0; j < data->d; j++) {
    state.norms[j] = data->gram ? data->gram[j * length + j]
                                : ops->dot(length, data->x + j * length, data->x + j * length);
  }
  return state;
}

double residual_overlap(const residual *state, const size_t j) {
  const problem *data = state->data;
  const sparse_design *x = &data->sparse;
  if (data->gram) {
    return state->left[j];
  }
  if (data->x) {
    return state->kernel->dot(data->n, data->x + j * data->n, state->left);
  }
  double overlap = sparse_dot(x, j, state->left);
  for (size_t r = 0; r < x->rank; r++) {
    overlap += state->stored_along[j * x->rank + r] * state->pull[r] -
               x->b[r * data->d + j] * state->along[r];
  }
  return overlap;
}

void residual_move(const residual *state, const size_t j, const double amount) {
  const problem *data = state->data;
  const sparse_design *x = &data->sparse;
  if (data->gram) {
    state->kernel->axpy(data->d, -amount, data->gram + j * data->d, state->left);
  } else if (data->x) {
    state->kernel->axpy(data->n, -amount, data->x + j * data->n, state->left);
  } else {
    sparse_add(x, j, -amount, state->left);
    for (size_t r = 0; r < x->rank; r++) {
      state->pull[r] += amount * x->b[r * data->d + j];
      state->along[r] -= amount * state->whole_along[j * x->rank + r];
    }
  }
}

double residual_squares(const residual *state, const double *w) {
  const problem *data = state->data;
  const kernel *ops = state->kernel;
  if (data->gram) {
    return data->yty - ops->dot(data->d, w, data->xty) - ops->dot(data->d, w, state->left);
  }
  double squares = ops->dot(data->n, state->left, state->left);
  for (size_t r = 0; r < data->sparse.rank; r++) {
    squares += state->pull[r] *
               (ops->dot(data->n, data->sparse.u + r * data->n, state->left) + state->along[r]);
  }
  return squares;
}
