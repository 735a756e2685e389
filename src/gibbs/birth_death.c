/* Births, deaths and swaps, at O(count^2) each, in a walk that keeps its direction.
 *
 * Going up, a predictor is proposed and joins the model. Going down, a member leaves. Either way
 * each member of the larger model has a weight: the posterior probability of the model without it,
 * times its proposal weight. The leaver is chosen by those weights, so the Metropolis ratio is just
 * their sum over the proposal weight of all that are outside.
 *
 * A refusal turns the walk round. Between refusals the size of the model moves steadily, where a
 * random walk would take the square of the steps. A newcomer that is refused may still displace a
 * member that it makes redundant, which single flips cannot do for a strong signal. */
#include "sampler.h"

#include <math.h>

typedef struct {
  workspace *work;
  replica *state;
  double slab_var;
  /* One entry for each active predictor. */
  double *mean, *var;  /* Of the coefficients. */
  double *death_scale; /* Proposal weight times the slab's sd, over the odds; 0 if flat. */
  double *weight;      /* Of leaving, summed up to here. */
  double outside;      /* The proposal weight of all but the members. */
  /* A learnt rate follows the size of the model, with its odds in this ratio to the model's own. */
  double odds_ratio;
  bool rate_follows;
  double *against; /* By the count of a model: the prior odds of one fewer, or NaN until needed. */
} walk;

static double proposal_weight(const workspace *work, const size_t j) {
  return j < work->prior->d ? work->effort->proposal_weights[j] : 0.0;
}

static double death_scale_of(const walk *moves, const size_t j) {
  const double weight = proposal_weight(moves->work, j);
  return weight > 0.0 ? weight * sqrt(moves->slab_var) / odds_of(moves->work, j) : 0.0;
}

static double model_odds(const workspace *work, const size_t count) {
  const double included = (double)(count - work->model.flat);
  return (included + 1.0) / ((double)work->prior->d - included + 1.0);
}

static double rate_at_count(const walk *moves, const size_t count) {
  return rate_with_odds(0.5, moves->odds_ratio * model_odds(moves->work, count));
}

static double log_prior_at_count(const walk *moves, const size_t count) {
  const hyperprior *prior = moves->work->prior;
  double *hyper = propose_hyper(moves->work, moves->state);
  hyper[prior->place[RATE]] = rate_at_count(moves, count);
  return log_prior_with_indicators(prior, hyper, (double)(count - moves->work->model.flat));
}

static double odds_of_fewer(const walk *moves, const size_t count) {
  if (!moves->rate_follows) {
    return odds_against_at(rate_of(moves->work, moves->state));
  }
  if (isnan(moves->against[count])) {
    moves->against[count] =
        exp(log_prior_at_count(moves, count - 1) - log_prior_at_count(moves, count));
  }
  return moves->against[count];
}

/* Adds or takes away what the root's row `last` contributes to the moments of `count` members. */
static void count_row(const walk *moves, const size_t last, const size_t count, const double sign) {
  const marginal *model = &moves->work->model;
  const double fit = sign * model->whitened[last];
  for (size_t a = 0; a < count; a++) {
    const double entry = model->root[a * model->stride + last];
    moves->mean[a] += entry * fit;
    moves->var[a] += sign * entry * entry;
  }
}

/* For the predictor that was last probed. */
static void join(walk *moves, const size_t j) {
  const size_t k = moves->work->model.count;
  set_included(moves->work, moves->state, j, true);
  moves->mean[k] = moves->var[k] = 0.0;
  moves->death_scale[k] = death_scale_of(moves, j);
  moves->outside -= proposal_weight(moves->work, j);
  count_row(moves, k, k + 1, 1.0);
}

/* The last member takes the leaver's place. */
static void leave(walk *moves, const size_t place) {
  marginal *model = &moves->work->model;
  const size_t j = model->active[place];
  const size_t last = model->count - 1;
  marginal_probe(model, j);
  set_included(moves->work, moves->state, j, false);
  moves->mean[place] = moves->mean[last];
  moves->var[place] = moves->var[last];
  moves->death_scale[place] = moves->death_scale[last];
  moves->outside += proposal_weight(moves->work, j);
  count_row(moves, last, last, -1.0);
}

/* Sums up the members' weights, beside a newcomer whose coefficient has this mean and variance. The
 * Bayes factor against a coefficient is its posterior density at zero over its prior's. */
static double weigh_members(const walk *moves, const double *pull, const double mean,
                            const double var) {
  const marginal *model = &moves->work->model;
  model->la.kernel->at_zero(model->count, moves->mean, moves->var, pull, mean, var, moves->weight);
  double total = 0.0;
  for (size_t a = 0; a < model->count; a++) {
    total += moves->death_scale[a] * moves->weight[a];
    moves->weight[a] = total;
  }
  return total;
}

/* The place of the member whose weight holds this point, or `count` if it is beyond them all. */
static size_t place_at(const walk *moves, const double point) {
  size_t place = 0;
  for (size_t a = 0; a < moves->work->model.count; a++) {
    place += moves->weight[a] <= point;
  }
  return place;
}

/* Each step gives whether the walk may go on in its direction. */
static bool step_up(walk *moves, const size_t j) {
  workspace *work = moves->work;
  marginal *model = &work->model;
  const size_t k = model->count;
  if (j == work->prior->d || k == model->most_few || !has_room(work)) {
    return false;
  }
  const sparsity_quality evidence = marginal_probe(model, j);
  const double var = 1.0 / (evidence.s + 1.0 / moves->slab_var);
  const double mean = var * evidence.q;
  const double total = weigh_members(moves, marginal_pull(model), mean, var) +
                       death_scale_of(moves, j) * exp(-mean * evidence.q / 2.0) / sqrt(var);
  const double against = total * odds_of_fewer(moves, k + 1);
  const bool is_born =
      random_uniform(work->stream) * against < moves->outside - proposal_weight(work, j);
  const size_t displaced = is_born ? k : place_at(moves, random_uniform(work->stream) * total);
  if (is_born || displaced < k) {
    join(moves, j);
  }
  if (displaced < k) {
    leave(moves, displaced);
  }
  return is_born;
}

static bool step_down(walk *moves) {
  workspace *work = moves->work;
  const size_t k = work->model.count;
  const double total = weigh_members(moves, moves->mean, 0.0, 0.0);
  if (!(total > 0.0)) {
    return false;
  }
  /* One uniform says both whether a member leaves, and which. */
  const double range = fmax(total, moves->outside / odds_of_fewer(moves, k));
  const size_t leaver = place_at(moves, random_uniform(work->stream) * range);
  if (leaver < k) {
    leave(moves, leaver);
  }
  return leaver < k;
}

static walk walk_start(workspace *work, replica *state) {
  const marginal *model = &work->model;
  const size_t room = model->capacity + 4;
  const size_t k = model->count;
  double *space = work->birth_death;
  walk moves = {.work = work,
                .state = state,
                .slab_var = prior_var_of(work, state),
                .mean = space,
                .var = space + room,
                .death_scale = space + 2 * room,
                .weight = space + 3 * room,
                .against = space + 4 * room,
                .outside = (double)work->effort->total_weight,
                .odds_ratio = 1.0 / (odds_against_at(rate_of(work, state)) * model_odds(work, k)),
                /* With unequal odds, a step of the rate has to visit every predictor. */
                .rate_follows = is_learnt(work->prior, RATE) && !work->prior->odds};
  model->la.kernel->cross(k, k, model->root, model->stride, model->whitened, moves.mean);
  for (size_t a = 0; a < k; a++) {
    const double *column = model->root + a * model->stride;
    moves.var[a] = model->la.kernel->dot(k, column, column);
    moves.death_scale[a] = death_scale_of(&moves, model->active[a]);
    moves.outside -= proposal_weight(work, model->active[a]);
  }
  for (size_t count = 0; count < room; count++) {
    moves.against[count] = NAN;
  }
  return moves;
}

void birth_death_moves(workspace *work, replica *state) {
  const focus *effort = work->effort;
  walk moves = walk_start(work, state);
  const size_t count = work->model.count;
  bool is_rising = random_uniform(work->stream) < 0.5;
  size_t next = propose_predictor(effort, work->stream);
  for (size_t step = 0; step < effort->birth_deaths && !work->model.broken; step++) {
    const size_t j = next;
    next = propose_predictor(effort, work->stream);
    if (is_rising && next < work->prior->d) {
      marginal_prefetch(&work->model, next);
    }
    /* Proposing a member changes nothing in either direction, which keeps the two in balance. */
    if (j == work->prior->d || state->local[j] == 0.0) {
      is_rising = is_rising ? step_up(&moves, j) : !step_down(&moves);
    }
  }
  if (moves.rate_follows) {
    if (work->model.count != count) {
      state->hyper[work->prior->place[RATE]] = rate_at_count(&moves, work->model.count);
    }
    move_rate(work->prior, work->stream, state->hyper,
              (double)(work->model.count - work->model.flat));
  }
}
