/* Reversible jumps (Green 1995) under the likelihood itself, at O(n) each. */
#include "metropolis.h"

#include <math.h>
#include <string.h>

static void set_coefficient(workspace *work, replica *state, const size_t j, const bool included,
                            const double value) {
  state->local[j] = included ? 1.0 : 0.0;
  work->draw[j] = value;
  marginal_note(&work->model, j, state->local[j] * prior_var_of(work, state));
}

/* Where a column best parts the classes: as many standard deviations from the one as the other. */
static double boundary(const workspace *work, const size_t j) {
  const marginal *model = &work->model;
  const latent_work *latent = work->latent;
  if (isnan(latent->boundary[j])) {
    const double *column = marginal_plain_column(model, j);
    double count[2] = {1e-9, 1e-9};
    double sum[2] = {0.0, 0.0};
    double squares[2] = {0.0, 0.0};
    for (size_t i = 0; i < model->data->n; i++) {
      const size_t side = latent->model->signs[i] > 0.0;
      count[side] += 1.0;
      sum[side] += column[i];
      squares[side] += column[i] * column[i];
    }
    double weighted = 0.0;
    double total = 0.0;
    for (size_t side = 0; side < 2; side++) {
      const double mean = sum[side] / count[side];
      const double weight = 1.0 / sqrt(fmax(squares[side] / count[side] - mean * mean, 0.01));
      weighted += weight * mean;
      total += weight;
    }
    latent->boundary[j] = weighted / total;
  }
  return latent->boundary[j];
}

/* try_proposed() with any intercept moved as well, so that rows near the boundary stay there. */
static bool try_shifted(workspace *work, replica *state, const double shift,
                        const double log_ratio) {
  if (!work->latent->model->intercept) {
    return try_proposed(work, state, log_ratio);
  }
  double *intercept = work->draw + work->prior->d;
  add_column(work, work->prior->d, shift, work->latent->proposed);
  const double prior = -shift * (*intercept + shift / 2.0) / work->latent->model->flat_variance;
  const bool accepted = try_proposed(work, state, log_ratio + prior);
  *intercept += accepted ? shift : 0.0;
  return accepted;
}

/* A newcomer's coefficient is a draw from the slab. */
static void flip(workspace *work, replica *state, const size_t j) {
  const bool is_in = state->local[j] > 0.0;
  if (!is_in && (work->model.count == work->model.most_few || !has_room(work))) {
    return;
  }
  const double amount =
      is_in ? -work->draw[j] : sqrt(prior_var_of(work, state)) * random_normal(work->stream);
  const double log_against = log(odds_against(work, state, j));
  propose_coefficient(work, state, j, amount);
  if (try_shifted(work, state, -amount * boundary(work, j), is_in ? log_against : -log_against)) {
    set_coefficient(work, state, j, !is_in, amount);
  }
}

/* Or it takes over a member's, with the sign of their correlation. */
static void take_over(workspace *work, replica *state, const size_t from, const size_t to) {
  const marginal *model = &work->model;
  const size_t n = model->data->n;
  const double *weights = work->effort->proposal_weights;
  add_column(work, to, 1.0, memset(model->residual, 0, n * sizeof(double)));
  const double product =
      model->la.kernel->dot(n, model->residual, marginal_plain_column(model, from));
  const double value = product < 0.0 ? -work->draw[from] : work->draw[from];
  propose_coefficient(work, state, from, -work->draw[from]);
  model->la.kernel->axpy(n, value, model->residual, work->latent->proposed);
  const double ratio = weights[from] * odds_against(work, state, from) /
                       (weights[to] * odds_against(work, state, to));
  const double shift = work->draw[from] * boundary(work, from) - value * boundary(work, to);
  if (try_shifted(work, state, shift, log(ratio))) {
    set_coefficient(work, state, from, false, 0.0);
    set_coefficient(work, state, to, true, value);
  }
}

void latent_jump(workspace *work, replica *state, const size_t moves) {
  const marginal *model = &work->model;
  const focus *effort = work->effort;
  /* This share of the moves use the proposed predictor: half flip it, and half swap it for a
   * member. The rest perturb a member. */
  const double named_share = 0.75;
  for (size_t move = 0; move < moves; move++) {
    const size_t j = propose_predictor(effort, work->stream);
    const double kind = random_uniform(work->stream);
    const bool is_named = j < work->prior->d && kind < named_share;
    if (is_named && kind < named_share / 2.0) {
      flip(work, state, j);
    } else if (model->count > 0) {
      const size_t member = model->active[random_index(work->stream, model->count)];
      if (!is_named && member < fixed_columns(work)) {
        random_walk_step(work, state, member);
      } else if (is_named && member < work->prior->d && state->local[j] == 0.0) {
        take_over(work, state, member, j);
      }
    }
  }
}
