/* The moves that leave the same predictors in the model. */
#include "chain.h"

#include <math.h>
#include <string.h>

/* The coefficients of a basis and their momenta, both size x classes. The root whitens the momenta.
 */
typedef struct {
  double *position, *momentum;
} phase;

/* Minus the log of the prior and of the momenta's density. */
static double energy(const class_chain *chain, const phase state) {
  const basis *base = &chain->base;
  double sum = 0.0;
  for (size_t e = 0; e < base->size * chain->job->classes; e++) {
    const double variance = class_variance(chain, base->index[e % base->size]);
    sum += state.position[e] * state.position[e] / variance + state.momentum[e] * state.momentum[e];
  }
  return sum / 2.0;
}

/* Adds so much `time` of the log posterior's gradient to the momenta. */
static void kick(const class_chain *chain, const phase state, const fitted_rows *rows,
                 const double time) {
  const basis *base = &chain->base;
  const kernel *ops = chain->la.kernel;
  double *gradient = chain->by_basis;
  double *force = gradient + base->capacity;
  for (size_t c = 0; c < chain->job->classes; c++) {
    const double *expected = rows->probabilities + c * chain->rows;
    for (int twice = 0; chain->root_totals && twice < 2; twice++) {
      ops->multiply(chain->rows, expected, chain->root_totals, chain->by_row);
      expected = chain->by_row;
    }
    memcpy(chain->column, chain->seen + c * chain->rows, chain->rows * sizeof(double));
    ops->axpy(chain->job->data->n, -1.0, expected, chain->column);
    ops->cross(chain->rows, base->size, base->columns, chain->rows, chain->column, gradient);
    for (size_t a = 0; a < base->size; a++) {
      gradient[a] -= state.position[c * base->size + a] / class_variance(chain, base->index[a]);
    }
    ops->times(base->size, base->size, base->root, base->size, gradient, force);
    ops->axpy(base->size, time, force, state.momentum + c * base->size);
  }
}

/* Lets the coefficients and the trial's scores follow the momenta for so much `time`. */
static void drift(class_chain *chain, const phase state, const double time) {
  const basis *base = &chain->base;
  const kernel *ops = chain->la.kernel;
  double *velocity = chain->by_basis;
  for (size_t c = 0; c < chain->job->classes; c++) {
    ops->cross(base->size, base->size, base->root, base->size, state.momentum + c * base->size,
               velocity);
    ops->axpy(base->size, time, velocity, state.position + c * base->size);
    ops->times(chain->rows, base->size, base->columns, chain->rows, velocity, chain->column);
    ops->axpy(chain->rows, time, chain->column, chain->trial.scores + c * chain->rows);
  }
  evaluate(chain, &chain->trial);
}

/* The weights are only a guess at the curvature, so the step size is drawn over a tenfold range. */
void hmc_step(class_chain *chain) {
  enum { STEPS = 6 };
  const basis *base = &chain->base;
  const size_t classes = chain->job->classes;
  if (base->size == 0 || chain->broken) {
    return;
  }
  const phase state = {chain->by_basis + 2 * base->capacity,
                       chain->by_basis + (2 + classes) * base->capacity};
  for (size_t a = 0; a < base->size; a++) {
    centred_normals(chain, base->size, state.momentum + a);
    for (size_t c = 0; c < classes; c++) {
      state.position[c * base->size + a] = coefficients_of(chain, base->index[a])[c];
    }
  }
  const double before = energy(chain, state);
  const double uniform = random_uniform(&chain->stream);
  const double time = 0.6 * pow(0.1, uniform * uniform);
  memcpy(chain->trial.scores, chain->now.scores, chain->rows * classes * sizeof(double));
  kick(chain, state, &chain->now, time / 2.0);
  for (int step = 1; step <= STEPS; step++) {
    drift(chain, state, time);
    kick(chain, state, &chain->trial, step < STEPS ? time : time / 2.0);
  }
  if (accept_trial(chain, before - energy(chain, state))) {
    for (size_t e = 0; e < base->size * classes; e++) {
      coefficients_of(chain, base->index[e % base->size])[e / base->size] = state.position[e];
    }
  }
}

/* Column number `a` among the members and then the flat ones. */
static size_t column_in_model(const class_chain *chain, const size_t a) {
  return a < chain->count ? chain->members[a] : chain->job->prior.d + a - chain->count;
}

/* Of those from the `first` up to the `last`, each over its variance. */
static double scaled_squares(const class_chain *chain, const size_t first, const size_t last) {
  double sum = 0.0;
  for (size_t a = first; a < last; a++) {
    const size_t j = column_in_model(chain, a);
    const double *coefficients = coefficients_of(chain, j);
    sum += chain->la.kernel->dot(chain->job->classes, coefficients, coefficients) /
           class_variance(chain, j);
  }
  return sum;
}

/* Where the classes can be separated the data say little of the scale, but the coefficients pin a
 * free prior variance and it pins them. So this multiplies both. */
static void rescale(class_chain *chain) {
  const multiclass_job *job = chain->job;
  const size_t total = chain->count + job->flat;
  const bool is_free = is_learnt(&job->prior, PRIOR_VAR);
  const size_t first_held = is_free ? chain->count : 0;
  const double log_times = random_step(&chain->stream, 1.0);
  const double times = exp(log_times);
  double log_ratio = (double)((total - first_held) * (job->classes - 1)) * log_times -
                     (times * times - 1.0) * scaled_squares(chain, first_held, total) / 2.0 -
                     log_hyperprior(&job->prior, chain->hyper);
  double *size = chain->hyper + job->prior.place[PRIOR_VAR];
  const double before = *size;
  *size *= is_free ? times * times : 1.0;
  log_ratio += log_hyperprior(&job->prior, chain->hyper);
  for (size_t e = 0; e < chain->rows * job->classes; e++) {
    chain->trial.scores[e] = times * chain->now.scores[e];
  }
  evaluate(chain, &chain->trial);
  if (!accept_trial(chain, log_ratio)) {
    *size = before;
    return;
  }
  for (size_t a = 0; a < total; a++) {
    scale_coefficients(chain, column_in_model(chain, a), times);
  }
}

void move_scales(class_chain *chain) {
  const hyperprior *prior = &chain->job->prior;
  draw_variance(prior, &chain->stream, chain->hyper, prior->place[PRIOR_VAR],
                (double)(chain->count * (chain->job->classes - 1)),
                role_value(prior, chain->hyper, PRIOR_VAR) *
                    scaled_squares(chain, 0, chain->count));
  size_t included = prior->first ? 0 : chain->count;
  for (size_t g = 0; prior->first && g < prior->units; g++) {
    included += chain->is_in[prior->first[g]];
  }
  move_rate(prior, &chain->stream, chain->hyper, (double)included);
  move_effect_variances(chain);
  rescale(chain);
  rescale(chain);
}
