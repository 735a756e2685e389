/* The order of a sweep, and the moves on hyperparameters that all samplers make. */
#include "metropolis.h"
#include "uncollapsed.h"

#include <math.h>
#include <string.h>

/* A tempered likelihood is one with more noise, times a power of the noise that no longer cancels.
 */
static double collapsed_density(workspace *work, const double *local, const double *hyper) {
  const double rows = (double)work->model.data->observations;
  const double density = log_hyperprior(work->prior, hyper);
  if (density == -INFINITY) {
    return density;
  }
  const double noise = role_value(work->prior, hyper, NOISE);
  const double whitening = has_row_effects(work) ? effects_whiten(work, hyper) : 0.0;
  return density + whitening +
         marginal_evaluate(&work->model, local, role_value(work->prior, hyper, PRIOR_VAR),
                           noise * work->temperature) +
         rows * (1.0 - 1.0 / work->temperature) * log(noise) / 2.0;
}

void try_collapsed(workspace *work, replica *state, const double *local, const double *hyper,
                   const double log_ratio) {
  if (isnan(work->log_density)) {
    work->log_density = collapsed_density(work, state->local, state->hyper);
  }
  const double density = collapsed_density(work, local, hyper);
  if (log(random_uniform(work->stream)) < density - work->log_density + log_ratio) {
    work->log_density = density;
    if (local != state->local) {
      memcpy(state->local, local, work->prior->d * sizeof *local);
    }
    memcpy(state->hyper, hyper, work->prior->count * sizeof *hyper);
  }
}

/* When d > n the conjugate updates crawl, since w is mostly a draw from the prior and pins the
 * variances where they are. This move has w integrated out. */
static void move_variances(workspace *work, replica *state) {
  for (size_t h = 0; h < work->prior->count; h++) {
    if (moves_given_latents(work, h)) {
      double *hyper = propose_hyper(work, state);
      hyper[h] *= exp(random_step(work->stream, 3.0));
      try_collapsed(work, state, state->local, hyper, 0.0);
    }
  }
}

/* Draws the coefficients, and then all that is easy given them. */
static void draw_rest(workspace *work, replica *state, const size_t latent_moves) {
  marginal *model = &work->model;
  random_normals(work->stream, marginal_normals(model), work->normals);
  const double rss = marginal_draw(model, work->normals, work->mean, work->draw);
  draw_variance(work->prior, work->stream, state->hyper, work->prior->place[PRIOR_VAR],
                (double)(model->count - model->flat), coefficient_squares(work, state));
  if (work->latent) {
    latent_follow(work, state);
    latent_resize(work, state, latent_moves);
    return;
  }
  draw_noise(work, state, rss);
  set_log_likelihood(work, state, rss);
}

void draw_noise(const workspace *work, replica *state, const double rss) {
  const double rows = (double)work->model.data->observations;
  draw_variance(work->prior, work->stream, state->hyper, work->prior->place[NOISE],
                rows / work->temperature, rss / work->temperature);
}

void set_log_likelihood(const workspace *work, replica *state, const double rss) {
  const double rows = (double)work->model.data->observations;
  state->log_likelihood =
      -(rows * (LOG_TWO_PI + log(noise_of(work, state))) + rss / noise_of(work, state)) / 2.0;
}

void keep_coefficients(const workspace *work, const replica *state) {
  const marginal *model = &work->model;
  memset(state->coefficients, 0, model->data->d * sizeof(double));
  for (size_t a = 0; a < model->count; a++) {
    state->coefficients[model->active[a]] = work->draw[model->active[a]];
  }
}

double coefficient_squares(const workspace *work, const replica *state) {
  double squares = 0.0;
  for (size_t a = 0; a < work->model.count; a++) {
    const size_t j = work->model.active[a];
    squares += j < work->prior->d ? work->draw[j] * work->draw[j] / state->local[j] : 0.0;
  }
  return squares;
}

/* Counts the model as it stands toward the probabilities of its likelier members, as so many
 * draws. The others are better estimated from their conditional probabilities alone. */
static void tally_model(const workspace *work, const size_t draws) {
  for (size_t a = 0; work->inclusion && a < work->model.count; a++) {
    const size_t j = work->model.active[a];
    if (j < work->prior->d && is_likely(work->effort, j)) {
      work->inclusion[j] += (double)draws;
    }
  }
}

static void collapsed_sweep(const sampler *moves, workspace *work, replica *state) {
  marginal *model = &work->model;
  latent_augment(work, state);
  work->log_density = NAN;
  moves->move_jointly(work, state);
  move_variances(work, state);
  if (has_row_effects(work)) {
    effects_whiten(work, state->hyper);
  }
  marginal_build(model, state->local, prior_var_of(work, state),
                 noise_of(work, state) * work->temperature);
  /* A quick round never takes the model out of the active-set form, so skipping it is fair. */
  const size_t rounds = work->effort->rounds;
  const bool quick = model->form == &active_form;
  tally_model(work, quick ? 0 : rounds);
  for (size_t round = 0; quick && round < rounds && !model->broken; round++) {
    moves->move_quickly(work, state);
    draw_rest(work, state, 1);
    if (work->latent) {
      latent_jump(work, state, work->effort->jumps);
    }
    tally_model(work, 1);
    latent_augment(work, state);
    marginal_retune(model, state->local, prior_var_of(work, state),
                    noise_of(work, state) * work->temperature);
  }
  if (work->effort->scans) {
    moves->move_locals(work, state);
  }
  draw_rest(work, state, moves->move_quickly ? 2 : 4);
  keep_coefficients(work, state);
}

void sweep(const sampler *moves, workspace *work, replica *state) {
  const focus *effort = work->effort;
  for (size_t cycle = 0; cycle < effort->cycles; cycle++) {
    uncollapsed_sweeps(work, state);
  }
  if (effort->cycles == 0 || work->model.count - work->model.flat <= effort->largest) {
    collapsed_sweep(moves, work, state);
  } else {
    tally_model(work, effort->rounds);
  }
  for (size_t j = 0; work->inclusion && j < work->prior->d; j++) {
    work->visits[j] += is_likely(effort, j) ? (double)effort->rounds : 0.0;
  }
  if (work->next_hyper) {
    work->gain = work->latent ? latent_anneal(work, state)
                              : collapsed_density(work, state->local, work->next_hyper) -
                                    collapsed_density(work, state->local, state->hyper);
    memcpy(state->hyper, work->next_hyper, work->prior->count * sizeof *state->hyper);
  }
}
