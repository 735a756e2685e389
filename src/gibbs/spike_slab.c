/* SS-MCMC, Appendix 1. */
#include "sampler.h"

#include <math.h>
#include <string.h>

enum { RIDGE_MOVES = 2, RATE_MOVES = 3, MOST_SWAPS = 16 };

static double chance_of_flip(const double before, const double after) {
  return after > before ? (after - before) / (1.0 - before) : 1.0 - after / before;
}

/* Sets each entry that equals `from` to 1 - from with the given chance, skipping geometrically. */
static void flip_some(workspace *work, const double from, const double chance) {
  const size_t d = work->model.data->d;
  const double log_miss = log1p(-chance);
  double position = -1.0;
  while (chance > 0.0) {
    position += 1.0 + floor(log(random_uniform(work->stream)) / log_miss);
    if (!(position < (double)d)) {
      return;
    }
    if (work->proposal[(size_t)position] == from) {
      work->proposal[(size_t)position] = 1.0 - from;
    }
  }
}

/* Lets predictors enter or leave `proposal` as if their rate went from `before` to `after`. */
static void follow_rate(workspace *work, const double before, const double after) {
  const double *odds = work->prior->odds;
  const double from = after > before ? 0.0 : 1.0;
  if (!odds) {
    flip_some(work, from, chance_of_flip(before, after));
    return;
  }
  for (size_t j = 0; j < work->model.data->d; j++) {
    if (work->proposal[j] == from &&
        random_uniform(work->stream) <
            chance_of_flip(rate_with_odds(before, odds[j]), rate_with_odds(after, odds[j]))) {
      work->proposal[j] = 1.0 - from;
    }
  }
}

/* Along the ridge of constant inclusion * slab_var. Think of predictor j as included when a uniform
 * u_j is below the inclusion rate: the move holds those fixed, so predictors enter or leave with
 * the rate, which given the indicators alone could only creep. */
static void move_along_ridge(workspace *work, replica *state) {
  const double before = state->hyper[INCLUSION];
  const double after = rate_with_odds(before, exp(random_step(work->stream, 1.5)));
  const double rescale = work->prior->free[GLOBAL] ? before / after : 1.0;
  const double hyper[HYPER_COUNT] = {after, state->hyper[GLOBAL] * rescale, state->hyper[NOISE]};
  memcpy(work->proposal, state->local, work->model.data->d * sizeof(double));
  follow_rate(work, before, after);
  try_collapsed(work, state, work->proposal, hyper, 0.0);
}

/* Unequal odds leave the rate without its conjugate update, so it takes Metropolis steps. */
static void move_rate(workspace *work, replica *state) {
  const hyperprior *prior = work->prior;
  const double before = state->hyper[INCLUSION];
  const double log_growth = random_step(work->stream, 3.0);
  const double growth = exp(log_growth);
  const double after = rate_with_odds(before, growth);
  double log_ratio =
      log_hyperprior(prior, INCLUSION, after) - log_hyperprior(prior, INCLUSION, before);
  for (size_t j = 0; j < work->model.data->d; j++) {
    log_ratio += state->local[j] * log_growth -
                 log1p(rate_with_odds(before, prior->odds[j]) * (growth - 1.0));
  }
  if (log(random_uniform(work->stream)) < log_ratio) {
    state->hyper[INCLUSION] = after;
  }
}

static void move_inclusion(workspace *work, replica *state) {
  if (!work->prior->free[INCLUSION]) {
    return;
  }
  for (size_t move = 0; move < RATE_MOVES && work->prior->odds; move++) {
    move_rate(work, state);
  }
  for (size_t move = 0; move < RIDGE_MOVES; move++) {
    move_along_ridge(work, state);
  }
}

static double odds_of(const workspace *work, const size_t j) {
  return work->prior->odds ? work->prior->odds[j] : 1.0;
}

static void set_included(workspace *work, replica *state, const size_t j, const bool included) {
  state->local[j] = included ? 1.0 : 0.0;
  marginal_change(&work->model, j, state->local[j] * state->hyper[GLOBAL]);
}

/* The log of the summed posterior odds of the excluded neighbours; each one's share in `shares`. */
static double weigh_neighbours(workspace *work, const replica *state, const neighbourhood *near,
                               double *shares) {
  double largest = -INFINITY;
  for (size_t i = 0; i < near->count; i++) {
    const size_t j = near->index[i];
    shares[i] = state->local[j] > 0.0
                    ? -INFINITY
                    : log_bayes_factor(marginal_probe(&work->model, j), state->hyper[GLOBAL]) +
                          log(odds_of(work, j));
    largest = fmax(largest, shares[i]);
  }
  double total = 0.0;
  for (size_t i = 0; i < near->count; i++) {
    shares[i] = exp(shares[i] - largest);
    total += shares[i];
  }
  for (size_t i = 0; i < near->count; i++) {
    shares[i] /= total;
  }
  return largest + log(total);
}

/* Where the signal of `from`, just removed, goes next. A neighbour is proposed in proportion to its
 * odds, so the acceptance ratio is that of the two neighbourhoods' totals. */
static size_t choose_successor(workspace *work, const replica *state, const size_t from) {
  const neighbourhood *near = neighbours_of(&work->graph, &work->model, from);
  double shares[MAX_NEIGHBOURS];
  const double forward = weigh_neighbours(work, state, near, shares);
  if (!isfinite(forward)) {
    return from;
  }
  double left = random_uniform(work->stream);
  size_t to = from;
  for (size_t i = 0; i < near->count && left > 0.0; i++) {
    left -= shares[i];
    to = shares[i] > 0.0 ? near->index[i] : to;
  }
  const neighbourhood *back = neighbours_of(&work->graph, &work->model, to);
  const bool accept =
      neighbourhood_has(back, from) &&
      log(random_uniform(work->stream)) < forward - weigh_neighbours(work, state, back, shares);
  return accept ? to : from;
}

/* Single flips cannot pass a strong signal between near-duplicates: both or neither is too costly.
 */
static void swap_neighbours(workspace *work, replica *state) {
  marginal *model = &work->model;
  /* Not always an even number, which would return a lone signal to the copy that it started on. */
  const size_t swaps = min_size(model->count * (2 + random_index(work->stream, 2)), MOST_SWAPS);
  for (size_t swap = 0; swap < swaps && !model->broken; swap++) {
    const size_t from = model->active[random_index(work->stream, model->count)];
    if (neighbours_of(&work->graph, model, from)->count == 0) {
      continue;
    }
    marginal_probe(model, from);
    set_included(work, state, from, false);
    const size_t to = choose_successor(work, state, from);
    marginal_probe(model, to);
    set_included(work, state, to, true);
  }
}

static void move_indicators(workspace *work, replica *state) {
  const double slab_var = state->hyper[GLOBAL];
  const double odds_against = (1.0 - state->hyper[INCLUSION]) / state->hyper[INCLUSION];
  for (size_t j = 0; j < work->model.data->d; j++) {
    const sparsity_quality evidence = marginal_probe(&work->model, j);
    const double inflation = 1.0 + slab_var * evidence.s;
    const double fit = evidence.q * evidence.q * slab_var / inflation;
    work->inclusion[j] = 1.0 / (1.0 + odds_against / odds_of(work, j) * sqrt(inflation) *
                                          exp(-fit / 2.0)); /* (55) */
    set_included(work, state, j, random_uniform(work->stream) < work->inclusion[j]);
  }
  swap_neighbours(work, state);
}

const sampler spike_slab_sampler = {"spike_slab", RIDGE_MOVES + 1, move_inclusion, move_indicators};
