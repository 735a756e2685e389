/* Births, deaths and swaps in one move, at O(count^2) each.
 *
 * A ticket is drawn from the urn, and its predictor joins the model if it is not there. Given that
 * union, a Gibbs step chooses who leaves, if anyone. Each outcome has its posterior probability
 * times the tickets that would lead from it to the union. A newcomer can so displace whichever
 * member it makes redundant, which single flips cannot do for a strong signal. */
#include "sampler.h"

#include <math.h>

/* One entry for each active predictor. */
typedef struct {
  double *mean, *var; /* Of the coefficients. */
  double *appeal;     /* Tickets times the prior odds against and the slab's sd; 0 if flat. */
  double *pull;       /* How far each mean falls for a unit of the newcomer's coefficient. */
  double *weight;     /* Of leaving, summed up to here. */
  double stay;        /* Tickets that bring no newcomer. */
} members;

static void survey(const workspace *work, const replica *state, members *in) {
  const marginal *model = &work->model;
  const size_t k = model->count;
  model->la.kernel->cross(k, k, model->root, model->stride, model->whitened, in->mean);
  const double slab_sd = sqrt(size_of(work, state));
  const double against = odds_against_at(rate_of(work, state));
  in->stay = work->effort->blanks;
  for (size_t a = 0; a < k; a++) {
    const size_t j = model->active[a];
    const double *column = model->root + a * model->stride;
    const double tickets = j < work->prior->d ? work->effort->tickets[j] : 0.0;
    in->var[a] = model->la.kernel->dot(k, column, column);
    in->appeal[a] = tickets > 0.0 ? tickets * slab_sd * against / odds_of(work, j) : 0.0;
    in->stay += tickets;
  }
}

/* The Bayes factor against a coefficient: its posterior density at zero over its prior's. */
static double factor_against(const double slab_var, const double mean, const double var) {
  const double precision = 1.0 / var;
  const double squared_score = mean * mean * precision;
  return squared_score < 100.0 ? sqrt(slab_var * precision) * exp(-squared_score / 2.0) : 0.0;
}

/* Whether the model changed. */
static bool trade(workspace *work, replica *state, const members *in) {
  marginal *model = &work->model;
  const focus *effort = work->effort;
  const double slab_var = size_of(work, state);
  const size_t k = model->count;
  const size_t j = effort->urn[random_index(work->stream, effort->size)];
  const bool joins = j < work->prior->d && state->local[j] == 0.0;
  if (joins && k == model->most_few) {
    return false;
  }
  double mean = 0.0;
  double var = 0.0;
  double rejection = 0.0;
  if (joins) {
    const sparsity_quality evidence = marginal_probe(model, j);
    var = 1.0 / (evidence.s + 1.0 / slab_var);
    mean = var * evidence.q;
    rejection =
        effort->tickets[j] * odds_against(work, state, j) * factor_against(slab_var, mean, var);
    model->la.kernel->cross(k, k, model->root, model->stride, model->probed, in->pull);
  }
  model->la.kernel->at_zero(k, in->mean, in->var, in->pull, mean, var, in->weight);
  double total = rejection;
  for (size_t a = 0; a < k; a++) {
    total += in->appeal[a] * in->weight[a];
    in->weight[a] = total;
  }
  const double point =
      random_uniform(work->stream) * (total + in->stay + (joins ? effort->tickets[j] : 0.0));
  if (!(point >= rejection) || (!joins && point >= total)) {
    return false;
  }
  size_t leaver = 0;
  while (leaver < k && in->weight[leaver] <= point) {
    leaver++;
  }
  if (joins) {
    set_included(work, state, j, true);
  }
  if (leaver < k) {
    marginal_probe(model, model->active[leaver]);
    set_included(work, state, model->active[leaver], false);
  }
  return true;
}

void trade_predictors(workspace *work, replica *state) {
  const size_t room = work->model.capacity + 4;
  double *space = work->trade;
  members in = {space, space + room, space + 2 * room, space + 3 * room, space + 4 * room, 0.0};
  bool changed = true;
  for (size_t step = 0; step < work->effort->trades && !work->model.broken; step++) {
    if (changed) {
      survey(work, state, &in);
    }
    changed = trade(work, state, &in);
  }
}
