/* The spike-and-slab sampler: the scan of Appendix 1, with birth-death moves and moves along the
 * ridge. */
#include "sampler.h"

#include <math.h>
#include <string.h>

enum { RIDGE_MOVES = 2 };

/* The indicators are zeros and ones, so their squares count them. */
static double count_included(const workspace *work, const double *indicators) {
  return work->model.la.kernel->dot(work->prior->d, indicators, indicators);
}

static double flip_probability(const double before, const double after) {
  return after > before ? (after - before) / (1.0 - before) : 1.0 - after / before;
}

/* Brings each predictor into `proposal` with the given probability, skipping geometrically. */
static void add_some(workspace *work, const double probability) {
  const size_t d = work->prior->d;
  const double log_miss = log1p(-probability);
  double position = -1.0;
  while (probability > 0.0) {
    position += 1.0 + floor(log(random_uniform(work->stream)) / log_miss);
    if (!(position < (double)d)) {
      return;
    }
    work->proposal[(size_t)position] = 1.0;
  }
}

/* Lets predictors enter or leave `proposal` as if their rate went from `before` to `after`. */
static void follow_rate(workspace *work, const double before, const double after) {
  const double from = after > before ? 0.0 : 1.0;
  if (!work->prior->odds && after > before) {
    add_some(work, flip_probability(before, after));
    return;
  }
  for (size_t j = 0; j < work->prior->d; j++) {
    if (work->proposal[j] == from &&
        random_uniform(work->stream) < flip_probability(rate_with_odds(before, odds_of(work, j)),
                                                        rate_with_odds(after, odds_of(work, j)))) {
      work->proposal[j] = 1.0 - from;
    }
  }
}

/* Along the ridge of constant inclusion * slab_var. Think of predictor j as included when a uniform
 * u_j is below the inclusion rate: the move holds those fixed, so predictors enter or leave with
 * the rate, which given the indicators alone could only creep. */
static void move_along_ridge(workspace *work, replica *state) {
  const double before = rate_of(work, state);
  const double after = rate_with_odds(before, exp(random_step(work->stream, 1.5)));
  double *hyper = propose_hyper(work, state);
  hyper[work->prior->place[RATE]] = after;
  hyper[work->prior->place[PRIOR_VAR]] *= is_learnt(work->prior, PRIOR_VAR) ? before / after : 1.0;
  memcpy(work->proposal, state->local, work->prior->d * sizeof(double));
  follow_rate(work, before, after);
  if (count_included(work, work->proposal) <= (double)work->effort->largest) {
    try_collapsed(work, state, work->proposal, hyper, 0.0);
  }
}

static void move_inclusion(workspace *work, replica *state) {
  if (!is_learnt(work->prior, RATE)) {
    return;
  }
  move_rate(work->prior, work->stream, state->hyper, count_included(work, state->local));
  for (size_t move = 0; move < RIDGE_MOVES; move++) {
    move_along_ridge(work, state);
  }
}

static void move_indicators(workspace *work, replica *state) {
  const double slab_var = prior_var_of(work, state);
  const size_t phase = random_index(work->stream, LONGEST_PERIOD);
  for (size_t j = 0; j < work->prior->d; j++) {
    /* Eight neighbours take their turn together, since they share a cache line of X'X. */
    if (((j / 8 + phase) & (work->effort->period[j] - 1U)) != 0 ||
        (state->local[j] == 0.0 && !has_room(work))) {
      continue;
    }
    const sparsity_quality evidence = marginal_probe(&work->model, j);
    const double inflation = 1.0 + slab_var * evidence.s;
    const double fit = evidence.q * evidence.q * slab_var / inflation;
    const double probability =
        1.0 / (1.0 + odds_against(work, state, j) * sqrt(inflation) * exp(-fit / 2.0)); /* (55) */
    tally(work, j, probability);
    set_included(work, state, j, random_uniform(work->stream) < probability);
  }
}

const sampler spike_slab_sampler = {"spike_slab", move_inclusion, birth_death_moves,
                                    move_indicators};
