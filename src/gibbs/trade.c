/* Births, deaths and swaps, at O(count^2) each, in a walk that keeps its direction.
 *
 * Going up, a ticket from the urn names a newcomer, which joins the model. Going down, a member
 * leaves. Either way each member of the larger model has a weight: the posterior probability of the
 * model without it, times the tickets that would bring it back. The leaver is chosen by those
 * weights, so the Metropolis ratio is just their sum over the tickets of those outside.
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
  double *mean, *var; /* Of the coefficients. */
  double *appeal;     /* Tickets times the slab's sd, over the predictor's odds; 0 if flat. */
  double *weight;     /* Of leaving, summed up to here. */
  double outside;     /* The tickets that name no member. */
  /* A learnt rate follows the size of the model, with its odds in this ratio to the model's own. */
  double odds_ratio;
  bool rate_follows;
  double *against; /* By the count of a model: the prior odds of one fewer, or NaN until needed. */
} walk;

static double tickets_of(const workspace *work, const size_t j) {
  return j < work->prior->d ? work->effort->tickets[j] : 0.0;
}

static double appeal_of(const walk *own, const size_t j) {
  const double tickets = tickets_of(own->work, j);
  return tickets > 0.0 ? tickets * sqrt(own->slab_var) / odds_of(own->work, j) : 0.0;
}

static double model_odds(const workspace *work, const size_t count) {
  const double included = (double)(count - work->model.flat);
  return (included + 1.0) / ((double)work->prior->d - included + 1.0);
}

static double rate_at_count(const walk *own, const size_t count) {
  return rate_with_odds(0.5, own->odds_ratio * model_odds(own->work, count));
}

static double log_prior_at_count(const walk *own, const size_t count) {
  const hyperprior *prior = own->work->prior;
  double *hyper = propose_hyper(own->work, own->state);
  hyper[prior->place[RATE]] = rate_at_count(own, count);
  return log_prior_with_indicators(prior, hyper, (double)(count - own->work->model.flat));
}

static double odds_of_fewer(const walk *own, const size_t count) {
  if (!own->rate_follows) {
    return odds_against_at(rate_of(own->work, own->state));
  }
  if (isnan(own->against[count])) {
    own->against[count] = exp(log_prior_at_count(own, count - 1) - log_prior_at_count(own, count));
  }
  return own->against[count];
}

/* Adds or takes away what the root's row `last` contributes to the moments of `count` members. */
static void count_row(const walk *own, const size_t last, const size_t count, const double sign) {
  const marginal *model = &own->work->model;
  const double fit = sign * model->whitened[last];
  for (size_t a = 0; a < count; a++) {
    const double entry = model->root[a * model->stride + last];
    own->mean[a] += entry * fit;
    own->var[a] += sign * entry * entry;
  }
}

/* For the predictor that was last probed. */
static void join(walk *own, const size_t j) {
  const size_t k = own->work->model.count;
  set_included(own->work, own->state, j, true);
  own->mean[k] = own->var[k] = 0.0;
  own->appeal[k] = appeal_of(own, j);
  own->outside -= tickets_of(own->work, j);
  count_row(own, k, k + 1, 1.0);
}

/* The last member takes the leaver's place. */
static void leave(walk *own, const size_t place) {
  marginal *model = &own->work->model;
  const size_t j = model->active[place];
  const size_t last = model->count - 1;
  marginal_probe(model, j);
  set_included(own->work, own->state, j, false);
  own->mean[place] = own->mean[last];
  own->var[place] = own->var[last];
  own->appeal[place] = own->appeal[last];
  own->outside += tickets_of(own->work, j);
  count_row(own, last, last, -1.0);
}

/* Sums up the members' weights, beside a newcomer whose coefficient has this mean and variance. The
 * Bayes factor against a coefficient is its posterior density at zero over its prior's. */
static double weigh_members(const walk *own, const double *pull, const double mean,
                            const double var) {
  const marginal *model = &own->work->model;
  model->la.kernel->at_zero(model->count, own->mean, own->var, pull, mean, var, own->weight);
  double total = 0.0;
  for (size_t a = 0; a < model->count; a++) {
    total += own->appeal[a] * own->weight[a];
    own->weight[a] = total;
  }
  return total;
}

/* The place of the member whose weight holds this point, or `count` if it is beyond them all. */
static size_t place_at(const walk *own, const double point) {
  size_t place = 0;
  for (size_t a = 0; a < own->work->model.count; a++) {
    place += own->weight[a] <= point;
  }
  return place;
}

/* Each step gives whether the walk may go on in its direction. */
static bool step_up(walk *own, const size_t j) {
  workspace *work = own->work;
  marginal *model = &work->model;
  const size_t k = model->count;
  if (j == work->prior->d || k == model->most_few || !has_room(work)) {
    return false;
  }
  const sparsity_quality evidence = marginal_probe(model, j);
  const double var = 1.0 / (evidence.s + 1.0 / own->slab_var);
  const double mean = var * evidence.q;
  const double total = weigh_members(own, marginal_pull(model), mean, var) +
                       appeal_of(own, j) * exp(-mean * evidence.q / 2.0) / sqrt(var);
  const double against = total * odds_of_fewer(own, k + 1);
  const bool is_born = random_uniform(work->stream) * against < own->outside - tickets_of(work, j);
  const size_t displaced = is_born ? k : place_at(own, random_uniform(work->stream) * total);
  if (is_born || displaced < k) {
    join(own, j);
  }
  if (displaced < k) {
    leave(own, displaced);
  }
  return is_born;
}

static bool step_down(walk *own) {
  workspace *work = own->work;
  const size_t k = work->model.count;
  const double total = weigh_members(own, own->mean, 0.0, 0.0);
  if (!(total > 0.0)) {
    return false;
  }
  /* One uniform says both whether a member leaves, and which. */
  const double range = fmax(total, own->outside / odds_of_fewer(own, k));
  const size_t leaver = place_at(own, random_uniform(work->stream) * range);
  if (leaver < k) {
    leave(own, leaver);
  }
  return leaver < k;
}

static walk walk_start(workspace *work, replica *state) {
  const marginal *model = &work->model;
  const size_t room = model->capacity + 4;
  const size_t k = model->count;
  double *space = work->trade;
  walk own = {.work = work,
              .state = state,
              .slab_var = size_of(work, state),
              .mean = space,
              .var = space + room,
              .appeal = space + 2 * room,
              .weight = space + 3 * room,
              .against = space + 4 * room,
              .outside = (double)work->effort->size,
              .odds_ratio = 1.0 / (odds_against_at(rate_of(work, state)) * model_odds(work, k)),
              /* With unequal odds, a step of the rate has to visit every predictor. */
              .rate_follows = is_learnt(work->prior, RATE) && !work->prior->odds};
  model->la.kernel->cross(k, k, model->root, model->stride, model->whitened, own.mean);
  for (size_t a = 0; a < k; a++) {
    const double *column = model->root + a * model->stride;
    own.var[a] = model->la.kernel->dot(k, column, column);
    own.appeal[a] = appeal_of(&own, model->active[a]);
    own.outside -= tickets_of(work, model->active[a]);
  }
  for (size_t count = 0; count < room; count++) {
    own.against[count] = NAN;
  }
  return own;
}

void trade_predictors(workspace *work, replica *state) {
  const focus *effort = work->effort;
  walk own = walk_start(work, state);
  const size_t count = work->model.count;
  bool is_rising = random_uniform(work->stream) < 0.5;
  size_t next = draw_ticket(effort, work->stream);
  for (size_t step = 0; step < effort->trades && !work->model.broken; step++) {
    const size_t j = next;
    next = draw_ticket(effort, work->stream);
    if (is_rising && next < work->prior->d) {
      marginal_prefetch(&work->model, next);
    }
    /* A member's ticket is a rest in either direction, which keeps the two in balance. */
    if (j == work->prior->d || state->local[j] == 0.0) {
      is_rising = is_rising ? step_up(&own, j) : !step_down(&own);
    }
  }
  if (own.rate_follows) {
    if (work->model.count != count) {
      state->hyper[work->prior->place[RATE]] = rate_at_count(&own, work->model.count);
    }
    move_rate(work->prior, work->stream, state->hyper,
              (double)(work->model.count - work->model.flat));
  }
}
