#include "latent.h"

#include "../host.h"

#include <math.h>
#include <string.h>

latent_work *latent_new(const latent_model *model, const problem *data) {
  latent_work *latent = host_alloc(1, sizeof *latent);
  const size_t n = data->n;
  *latent = (latent_work){.model = model,
                          .data = *data,
                          .rows = model->rows,
                          .y = host_zeros(n),
                          .xty = host_zeros(data->d),
                          .value = host_zeros(n),
                          .scale = host_zeros(n),
                          .whitening = whitener_new(model->random.rows),
                          .flat_variance = host_zeros(model->flat + model->random.columns),
                          .effects = host_zeros(n),
                          .grouped = host_zeros(model->random.rows.groups),
                          .squares = host_zeros(model->random.terms),
                          .other = host_zeros(n),
                          .boundary = host_zeros(data->d)};
  latent->offset = memcpy(host_zeros(n), model->rows.offset, n * sizeof(double));
  if (model->rows.sets) {
    latent->sets = risk_sets_copy(model->rows.sets);
    latent->rows.sets = &latent->sets;
  }
  if (model->cuts) {
    latent->cuts = *model->cuts;
    latent->rows.data = latent->cuts.ends = host_zeros(2 * n);
  }
  for (size_t j = 0; j < data->d; j++) {
    latent->boundary[j] = NAN;
  }
  for (size_t j = 0; j < model->flat; j++) {
    latent->flat_variance[j] = model->flat_variance;
  }
  latent->data.y = latent_whitens(model) ? latent->y : latent->value;
  latent->data.xty = latent->xty;
  latent->data.gram = latent_whitens(model) ? NULL : data->gram;
  return latent;
}

/* Follows a change in the state's hyperparameters or its cuts. */
static void set_rows(const workspace *work, const replica *state) {
  latent_work *latent = work->latent;
  latent->rows.noise = noise_of(work, state);
  latent->rows.hyper = state->hyper + likelihood_place(work->prior);
  if (latent->model->cuts) {
    latent->cuts.values = state->predictor + latent->data.n;
    cuts_place(&latent->cuts);
  }
}

/* The state's rows, given a new draw of any baseline hazard. */
static link_rows rows_given_baseline(const workspace *work, const replica *state) {
  const latent_work *latent = work->latent;
  set_rows(work, state);
  if (latent->model->link->draw_offset) {
    latent->model->link->draw_offset(&latent->rows, state->predictor, work->stream, latent->offset);
  }
  link_rows rows = latent->rows;
  rows.offset = latent->offset;
  return rows;
}

double latent_log_ratio(const workspace *work, const replica *state) {
  const latent_work *latent = work->latent;
  if (!latent || !latent->model->link->log_ratio) {
    return 0.0;
  }
  const link_rows rows = rows_given_baseline(work, state);
  return latent->model->link->log_ratio(&rows, state->predictor);
}

void latent_augment(workspace *work, const replica *state) {
  latent_work *latent = work->latent;
  if (!latent) {
    return;
  }
  const link_function *link = latent->model->link;
  const link_rows rows = rows_given_baseline(work, state);
  const double *offset = latent->offset;
  for (size_t i = 0; i < latent->data.n; i++) {
    const latent_row row = link->augment(&rows, i, offset[i] + state->predictor[i], work->stream);
    latent->scale[i] = row.scale;
    latent->value[i] = row.value - offset[i];
  }
  latent->data.yty = work->model.la.kernel->dot(latent->data.n, latent->value, latent->value);
  effects_whiten(work, state->hyper);
  if (latent->data.gram) {
    design_cross(&latent->data, &work->model.la, latent->value, latent->xty);
  }
}

void latent_residuals(workspace *work, const replica *state, double *out) {
  const latent_work *latent = work->latent;
  latent_augment(work, state);
  for (size_t i = 0; i < latent->data.n; i++) {
    out[i] = latent->value[i] - state->predictor[i];
    out[latent->data.n + i] = latent->scale[i] * latent->scale[i] / noise_of(work, state);
  }
}

/* It may stop early once it is below `least`. */
static double log_likelihood(const latent_work *latent, const double *predictor,
                             const double least) {
  return latent->constant +
         latent->model->link->sum(&latent->rows, predictor, least - latent->constant);
}

/* set_rows(), and the constant that goes with them. */
static void set_likelihood(const workspace *work, const replica *state) {
  latent_work *latent = work->latent;
  set_rows(work, state);
  latent->constant =
      latent->model->link->constant ? latent->model->link->constant(&latent->rows) : 0.0;
}

/* The Metropolis test of `other`. */
static bool try_other(const workspace *work, replica *state, const double log_ratio) {
  const latent_work *latent = work->latent;
  const double least = state->log_likelihood + log(random_uniform(work->stream)) - log_ratio;
  const double proposed = log_likelihood(latent, latent->other, least);
  if (!(proposed > least)) {
    return false;
  }
  state->log_likelihood = proposed;
  memcpy(state->predictor, latent->other, latent->data.n * sizeof(double));
  return true;
}

static void add_column(const workspace *work, const size_t j, const double amount, double *to) {
  const marginal *model = &work->model;
  model->la.kernel->axpy(model->data->n, amount,
                         design_column(model->data, model->la.kernel, j, model->scratch), to);
}

/* Sets `other` to the linear predictor with one coefficient moved by `amount`. */
static void propose(const workspace *work, const replica *state, const size_t j,
                    const double amount) {
  memcpy(work->latent->other, state->predictor, work->model.data->n * sizeof(double));
  add_column(work, j, amount, work->latent->other);
}

/* The predictors and the flat columns, which come before those of random terms. */
static size_t fixed_columns(const workspace *work) {
  return work->prior->d + work->latent->model->flat;
}

/* From the coefficients, and the effects as they stand. */
static void set_predictor(const workspace *work, const replica *state) {
  const marginal *model = &work->model;
  memcpy(state->predictor, work->latent->effects, model->data->n * sizeof(double));
  for (size_t a = 0; a < model->count; a++) {
    if (model->active[a] < fixed_columns(work)) {
      add_column(work, model->active[a], work->draw[model->active[a]], state->predictor);
    }
  }
}

static void measure(const workspace *work, replica *state) {
  set_likelihood(work, state);
  state->log_likelihood = log_likelihood(work->latent, state->predictor, -INFINITY);
}

void latent_follow(workspace *work, replica *state) {
  const problem *data = work->model.data;
  memset(work->latent->effects, 0, data->n * sizeof(double));
  for (size_t j = fixed_columns(work); j < data->d; j++) {
    add_column(work, j, work->draw[j], work->latent->effects);
  }
  set_predictor(work, state);
  effects_draw(work, state);
  measure(work, state);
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
  memcpy(latent->other, state->predictor, latent->data.n * sizeof(double));
  if (!try_other(work, state, 0.0)) {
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
  set_likelihood(work, state);
  memcpy(latent->other, state->predictor, latent->data.n * sizeof(double));
  if (!try_other(work, state, log_hyperprior(work->prior, state->hyper) - belief)) {
    state->hyper[h] = before;
    set_likelihood(work, state);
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
    latent->other[i] = latent->effects[i] + times * (state->predictor[i] - latent->effects[i]);
  }
  stretch_cuts(work->latent, 1, MOST_CUTS, times);
  if (try_other(work, state,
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

static void random_walk_step(workspace *work, replica *state, const size_t j) {
  const double variance = j < work->prior->d ? prior_var_of(work, state) * state->local[j]
                                             : work->latent->model->flat_variance;
  const double step = random_step(work->stream, 20.0) / sqrt(work->latent->rows.total_weight);
  propose(work, state, j, step);
  if (try_other(work, state, -step * (work->draw[j] + step / 2.0) / variance)) {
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
    const double *column = design_column(model->data, model->la.kernel, j, model->scratch);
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

/* try_other() with any intercept moved as well, so that rows near the boundary stay there. */
static bool try_shifted(workspace *work, replica *state, const double shift,
                        const double log_ratio) {
  if (!work->latent->model->intercept) {
    return try_other(work, state, log_ratio);
  }
  double *intercept = work->draw + work->prior->d;
  add_column(work, work->prior->d, shift, work->latent->other);
  const double prior = -shift * (*intercept + shift / 2.0) / work->latent->model->flat_variance;
  const bool accepted = try_other(work, state, log_ratio + prior);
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
  propose(work, state, j, amount);
  if (try_shifted(work, state, -amount * boundary(work, j), is_in ? log_against : -log_against)) {
    set_coefficient(work, state, j, !is_in, amount);
  }
}

/* Or it takes over a member's, with the sign of their correlation. */
static void take_over(workspace *work, replica *state, const size_t from, const size_t to) {
  const marginal *model = &work->model;
  const size_t n = model->data->n;
  const double *tickets = work->effort->tickets;
  add_column(work, to, 1.0, memset(model->residual, 0, n * sizeof(double)));
  const double product = model->la.kernel->dot(
      n, model->residual, design_column(model->data, model->la.kernel, from, model->scratch));
  const double value = product < 0.0 ? -work->draw[from] : work->draw[from];
  propose(work, state, from, -work->draw[from]);
  model->la.kernel->axpy(n, value, model->residual, work->latent->other);
  const double ratio = tickets[from] * odds_against(work, state, from) /
                       (tickets[to] * odds_against(work, state, to));
  const double shift = work->draw[from] * boundary(work, from) - value * boundary(work, to);
  if (try_shifted(work, state, shift, log(ratio))) {
    set_coefficient(work, state, from, false, 0.0);
    set_coefficient(work, state, to, true, value);
  }
}

void latent_jump(workspace *work, replica *state, const size_t moves) {
  const marginal *model = &work->model;
  const focus *effort = work->effort;
  /* This share of the moves use their ticket, half to flip it and half to take over from a member.
   * The rest perturb a member. */
  const double named_share = 0.75;
  for (size_t move = 0; move < moves; move++) {
    const size_t j = draw_ticket(effort, work->stream);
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

double latent_anneal(workspace *work, replica *state) {
  const double times =
      sqrt(role_value(work->prior, work->next_hyper, PRIOR_VAR) / prior_var_of(work, state));
  const double before = state->log_likelihood + effects_density(work, state->hyper);
  for (size_t a = 0; a < work->model.count; a++) {
    const size_t j = work->model.active[a];
    work->draw[j] *= j < work->prior->d ? times : 1.0;
  }
  memcpy(state->hyper, work->next_hyper, work->prior->count * sizeof *state->hyper);
  set_predictor(work, state);
  measure(work, state);
  return state->log_likelihood + effects_density(work, state->hyper) - before;
}
