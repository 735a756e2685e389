#include "latent.h"

#include <math.h>
#include <string.h>

enum { VARIANCE_ROUNDS = 2 };

size_t first_variance(const workspace *work) {
  return work->prior->count - (work->latent ? work->latent->model->random.terms : 0);
}

/* Gives the effects their variances, and the rows the whitening that goes with those. */
static void set_variances(const workspace *work, const double *hyper) {
  latent_work *latent = work->latent;
  const random_terms *random = &latent->model->random;
  const double *variance = hyper + first_variance(work);
  double grouped = 0.0;
  double *column = latent->flat_variance + latent->model->flat;
  for (size_t k = 0; k < random->terms; k++) {
    grouped = random->widths[k] == 0.0 ? variance[k] : grouped;
    for (size_t c = 0; c < (size_t)random->widths[k]; c++) {
      *column++ = variance[k];
    }
  }
  if (work->model.rows) {
    whitener_set(&latent->whitening, latent->scale, role_value(work->prior, hyper, NOISE), grouped);
  }
}

double effects_whiten(workspace *work, const double *hyper) {
  set_variances(work, hyper);
  if (!work->model.rows) {
    return 0.0;
  }
  latent_work *latent = work->latent;
  const size_t n = latent->data.n;
  whiten(&latent->whitening, latent->value, latent->y);
  latent->data.yty = work->model.la.kernel->dot(n, latent->y, latent->y);
  return latent->whitening.log_det;
}

bool moves_given_latents(const workspace *work, const size_t h) {
  const hyper_declaration *declared = work->prior->declared + h;
  /* Latent values depend on a likelihood's other hyperparameters, so metropolis.c moves those. The
   * same holds for the noise of weighted rows, since one latent value stands for many. */
  const bool moves_with_rows =
      work->latent && h < first_variance(work) &&
      (declared->role == OTHER || (declared->role == NOISE && work->latent->model->has_weights));
  return declared->is_free && declared->role != RATE && !moves_with_rows;
}

/* The log posterior of effects_move(), with the signal multiplied by `times`. */
static double integrated_density(workspace *work, const double *hyper, const double *values,
                                 const double *signal, const double times) {
  const latent_work *latent = work->latent;
  const kernel *ops = work->model.la.kernel;
  const size_t n = latent->data.n;
  set_variances(work, hyper);
  const double noise = role_value(work->prior, hyper, NOISE);
  double *residual = memcpy(latent->proposed, values, n * sizeof(double));
  ops->axpy(n, -times, signal, residual);
  whiten(&latent->whitening, residual, residual);
  return log_hyperprior(work->prior, hyper) + latent->whitening.log_det -
         ((double)n * log(noise) + ops->dot(n, residual, residual) / noise) / 2.0;
}

double effects_move(workspace *work, replica *state, const double *values, const double *signal) {
  const hyperprior *prior = work->prior;
  const random_terms *random = &work->latent->model->random;
  const size_t first = first_variance(work);
  double times = 1.0;
  if (!random->rows.group) {
    return times;
  }
  double density = integrated_density(work, state->hyper, values, signal, times);
  for (size_t round = 0; round < VARIANCE_ROUNDS; round++) {
    for (size_t h = 0; h < prior->count; h++) {
      if (!moves_given_latents(work, h) || (h >= first && random->widths[h - first] > 0.0)) {
        continue;
      }
      const double growth = exp(random_step(work->stream, 2.0));
      const double scaled = h == prior->place[PRIOR_VAR] ? times * sqrt(growth) : times;
      double *hyper = propose_hyper(work, state);
      hyper[h] *= growth;
      const double proposed = integrated_density(work, hyper, values, signal, scaled);
      if (log(random_uniform(work->stream)) < proposed - density) {
        density = proposed;
        times = scaled;
        state->hyper[h] = hyper[h];
      }
    }
  }
  effects_whiten(work, state->hyper);
  return times;
}

const double *recorded_effects(const workspace *work) {
  const latent_work *latent = work->latent;
  const random_terms *random = &latent->model->random;
  return random->widths[0] > 0.0 ? work->draw + latent->data.d - random->columns : latent->grouped;
}

/* Adds each group's effect to `effects`, and gives the sum of their squares. */
static double draw_groups(const workspace *work, const replica *state) {
  const latent_work *latent = work->latent;
  const whitener *rows = &latent->whitening;
  for (size_t i = 0; i < latent->data.n; i++) {
    latent->proposed[i] = rows->scale[i] * (latent->value[i] - state->predictor[i]);
  }
  whitener_sum(rows, latent->proposed);
  double squares = 0.0;
  for (size_t g = 0; g < rows->effects.groups; g++) {
    const double share = rows->ratio / (1.0 + rows->ratio * rows->total[g]);
    latent->grouped[g] =
        share * rows->sums[g] + sqrt(share * noise_of(work, state)) * random_normal(work->stream);
    squares += latent->grouped[g] * latent->grouped[g];
  }
  for (size_t i = 0; i < latent->data.n; i++) {
    const double effect =
        latent->grouped[rows->effects.group[i] - 1] * rows->along[i] / rows->scale[i];
    latent->effects[i] += effect;
    state->predictor[i] += effect;
  }
  return squares;
}

static double level_count(const random_terms *random, const size_t k) {
  return random->widths[k] > 0.0 ? random->widths[k] : (double)random->rows.groups;
}

void effects_draw(workspace *work, replica *state) {
  const latent_work *latent = work->latent;
  const random_terms *random = &latent->model->random;
  const double *draw = work->draw + latent->data.d - random->columns;
  for (size_t k = 0; k < random->terms; k++) {
    const size_t width = (size_t)random->widths[k];
    latent->squares[k] =
        width > 0 ? work->model.la.kernel->dot(width, draw, draw) : draw_groups(work, state);
    draw += width;
    draw_variance(work->prior, work->stream, state->hyper, first_variance(work) + k,
                  level_count(random, k), latent->squares[k]);
  }
}

double effects_density(const workspace *work, const double *hyper) {
  const random_terms *random = &work->latent->model->random;
  const double *variance = hyper + first_variance(work);
  double sum = 0.0;
  for (size_t k = 0; k < random->terms; k++) {
    sum -= (level_count(random, k) * log(variance[k]) + work->latent->squares[k] / variance[k]);
  }
  return sum / 2.0;
}
