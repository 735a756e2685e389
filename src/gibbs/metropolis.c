#include "metropolis.h"

#include <math.h>
#include <string.h>

bool try_proposed(const workspace *work, replica *state, const double log_ratio) {
  const latent_work *latent = work->latent;
  const double least = state->log_likelihood + log(random_uniform(work->stream)) - log_ratio;
  const double proposed = latent_log_likelihood(latent, latent->proposed, least);
  if (!(proposed > least)) {
    return false;
  }
  state->log_likelihood = proposed;
  memcpy(state->predictor, latent->proposed, latent->data.n * sizeof(double));
  return true;
}

void propose_coefficient(const workspace *work, const replica *state, const size_t j,
                         const double amount) {
  memcpy(work->latent->proposed, state->predictor, work->model.data->n * sizeof(double));
  add_column(work, j, amount, work->latent->proposed);
}

/* Multiplies the gaps between free cuts, from the `first` up to but not including the `last`. */
static void stretch_cuts(const latent_work *latent, const size_t first, const size_t last,
                         const double times) {
  if (!latent->cuts.are_free) {
    return;
  }
  double moved = 0.0;
  for (size_t k = first; k < latent->cuts.count; k++) {
    const double gap = latent->cuts.values[k] + moved - latent->cuts.values[k - 1];
    moved += k < last ? (times - 1.0) * gap : 0.0;
    latent->cuts.values[k] += moved;
  }
  cuts_place(&latent->cuts);
}

/* The log of each gap has a flat prior. */
static void move_cut(workspace *work, replica *state) {
  const latent_work *latent = work->latent;
  const size_t k = 1 + random_index(work->stream, latent->cuts.count - 1);
  const double spread = 6.0 * sqrt((double)latent->cuts.count / latent->rows.total_weight);
  const double times = exp(random_step(work->stream, fmin(spread, 2.0)));
  stretch_cuts(latent, k, k + 1, times);
  memcpy(latent->proposed, state->predictor, latent->data.n * sizeof(double));
  if (!try_proposed(work, state, 0.0)) {
    stretch_cuts(latent, k, k + 1, 1.0 / times);
  }
}

/* Hyperparameter h, which is one of the likelihood's. */
static void move_hyper(workspace *work, replica *state, const size_t h) {
  const latent_work *latent = work->latent;
  const double before = state->hyper[h];
  const double belief = log_hyperprior(work->prior, state->hyper);
  state->hyper[h] *=
      exp(random_step(work->stream, fmin(16.0 / sqrt(latent->rows.total_weight), 3.0)));
  latent_set_likelihood(work, state);
  memcpy(latent->proposed, state->predictor, latent->data.n * sizeof(double));
  if (!try_proposed(work, state, log_hyperprior(work->prior, state->hyper) - belief)) {
    state->hyper[h] = before;
    latent_set_likelihood(work, state);
  }
}

/* All coefficients but the random effects at once, with a free prior variance and free cuts. */
static void rescale(workspace *work, replica *state) {
  const marginal *model = &work->model;
  const hyperprior *prior = work->prior;
  const double log_times = random_step(work->stream, 1.0);
  const double times = exp(log_times);
  const size_t size = prior->place[PRIOR_VAR];
  double *hyper = propose_hyper(work, state);
  hyper[size] *= is_learnt(prior, PRIOR_VAR) ? times * times : 1.0;
  const latent_work *latent = work->latent;
  const size_t held =
      latent->model->flat + (is_learnt(prior, PRIOR_VAR) ? 0 : model->count - model->flat);
  double squares =
      is_learnt(prior, PRIOR_VAR) ? 0.0 : coefficient_squares(work, state) / hyper[size];
  for (size_t j = prior->d; j < fixed_columns(work); j++) {
    squares += work->draw[j] * work->draw[j] / latent->model->flat_variance;
  }
  for (size_t i = 0; i < model->data->n; i++) {
    latent->proposed[i] = latent->effects[i] + times * (state->predictor[i] - latent->effects[i]);
  }
  stretch_cuts(work->latent, 1, MOST_CUTS, times);
  if (try_proposed(work, state,
                   (double)held * log_times - (times * times - 1.0) * squares / 2.0 +
                       log_hyperprior(prior, hyper) - log_hyperprior(prior, state->hyper))) {
    state->hyper[size] = hyper[size];
    for (size_t a = 0; a < model->count; a++) {
      work->draw[model->active[a]] *= model->active[a] < fixed_columns(work) ? times : 1.0;
    }
  } else {
    stretch_cuts(work->latent, 1, MOST_CUTS, 1.0 / times);
  }
}

void random_walk_step(workspace *work, replica *state, const size_t j) {
  const double variance = j < work->prior->d ? prior_var_of(work, state) * state->local[j]
                                             : work->latent->model->flat_variance;
  const double step = random_step(work->stream, 20.0) / sqrt(work->latent->rows.total_weight);
  propose_coefficient(work, state, j, step);
  if (try_proposed(work, state, -step * (work->draw[j] + step / 2.0) / variance)) {
    work->draw[j] += step;
  }
}

void latent_resize(workspace *work, replica *state, const size_t moves) {
  const size_t flat = work->latent->model->flat;
  for (size_t move = 0; move < moves; move++) {
    if (flat > 0 && random_uniform(work->stream) < 0.25) {
      random_walk_step(work, state, work->prior->d + random_index(work->stream, flat));
    } else {
      rescale(work, state);
    }
  }
  for (size_t h = likelihood_place(work->prior); h < first_variance(work); h++) {
    if (work->prior->declared[h].is_free) {
      move_hyper(work, state, h);
    }
  }
  const cut_points *cuts = &work->latent->cuts;
  for (size_t k = 1; cuts->are_free && k < min_size(cuts->count, 8); k++) {
    move_cut(work, state);
  }
}
