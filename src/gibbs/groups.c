/* SS-MCMC for groups of predictors that enter or leave together. */
#include "sampler.h"

#include <math.h>

enum { SWAPS = 4 };

/* Moves a whole group in or out, one member at a time. Returns its log Bayes factor. */
static double set_group(workspace *work, replica *state, const size_t g, const bool included) {
  double log_factor = 0.0;
  for (size_t j = work->prior->first[g]; j < work->prior->first[g + 1]; j++) {
    log_factor += log_bayes_factor(marginal_probe(&work->model, j), prior_var_of(work, state));
    set_included(work, state, j, included);
  }
  return log_factor;
}

static size_t group_width(const hyperprior *prior, const size_t g) {
  return prior->first[g + 1] - prior->first[g];
}

/* As has_room(), for so many predictors to enter as so many leave. */
static bool has_room_for(const workspace *work, const size_t entering, const size_t leaving) {
  return work->model.count - work->model.flat + entering <= work->effort->largest + leaving;
}

/* Trades an included group for the excluded group of one of its members' neighbours. */
static void swap_groups(workspace *work, replica *state) {
  marginal *model = &work->model;
  const hyperprior *prior = work->prior;
  const size_t before = model->count;
  const size_t from = model->active[random_index(work->stream, before)];
  if (from >= prior->d) {
    return;
  }
  const neighbourhood *near = neighbours_of(&work->graph, model, from);
  if (near->count == 0) {
    return;
  }
  const size_t to = near->index[random_index(work->stream, near->count)];
  const neighbourhood *back = neighbours_of(&work->graph, model, to);
  if (state->local[to] > 0.0 || !neighbourhood_has(back, from) ||
      !has_room_for(work, group_width(prior, group_of(prior, to)),
                    group_width(prior, group_of(prior, from)))) {
    return;
  }
  double log_ratio = -set_group(work, state, group_of(prior, from), false);
  log_ratio += set_group(work, state, group_of(prior, to), true);
  log_ratio += log(odds_of(work, to) / odds_of(work, from));
  log_ratio += log((double)(before * near->count) / (double)(model->count * back->count));
  if (!(log(random_uniform(work->stream)) < log_ratio)) {
    set_group(work, state, group_of(prior, to), false);
    set_group(work, state, group_of(prior, from), true);
  }
}

static void move_groups(workspace *work, replica *state) {
  const hyperprior *prior = work->prior;
  const size_t phase = random_index(work->stream, LONGEST_PERIOD);
  for (size_t g = 0; g < prior->units; g++) {
    const bool was = state->local[prior->first[g]] > 0.0;
    if (((g + phase) & (work->effort->period[prior->first[g]] - 1U)) != 0 ||
        (!was && !has_room_for(work, group_width(prior, g), 0))) {
      continue;
    }
    const double log_factor = set_group(work, state, g, !was);
    const double probability =
        1.0 / (1.0 + exp(log(odds_against(work, state, prior->first[g])) - log_factor));
    if ((random_uniform(work->stream) < probability) == was) {
      set_group(work, state, g, was);
    }
    for (size_t j = prior->first[g]; j < prior->first[g + 1]; j++) {
      tally(work, j, probability);
    }
  }
  /* Not always an even number, which would undo itself between two copies of a group. */
  const size_t swaps = SWAPS + random_index(work->stream, 2);
  for (size_t swap = 0; swap < swaps && work->model.count > 0 && !work->model.broken; swap++) {
    swap_groups(work, state);
  }
}

static void move_group_rate(workspace *work, replica *state) {
  double included = 0.0;
  for (size_t g = 0; g < work->prior->units; g++) {
    included += state->local[work->prior->first[g]];
  }
  move_rate(work->prior, work->stream, state->hyper, included);
}

const sampler group_sampler = {"groups", move_group_rate, NULL, move_groups};
