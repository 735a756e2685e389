/* HS-MCMC, Appendix 2. */
#include "sampler.h"

#include <math.h>

enum { MOST_TRIES = 60, SCALE_MOVES = 3, LEADERS = 12, EXCHANGES = 3 };

/* Moves the global scale with the small variances, while those above a random pivot stay put.
 * Moving none of them is held back by the prior of the many small ones, and moving all by the
 * likelihood of the few large ones. Below the pivot the odds v / (pivot - v) are multiplied. */
static void move_global_scale(workspace *work, replica *state) {
  const size_t d = work->prior->d;
  for (size_t move = 0; move < SCALE_MOVES && is_learnt(work->prior, PRIOR_VAR); move++) {
    const double expected_above = pow((double)min_size(d, work->model.data->observations) + 1.0,
                                      random_uniform(work->stream));
    const double pivot = work->prior->declared[work->prior->place[PRIOR_VAR]].centre *
                         pow(0.5 * (double)d / expected_above, 2.0) / prior_var_of(work, state);
    const double growth = exp(random_step(work->stream, 3.0));
    double *hyper = propose_hyper(work, state);
    hyper[work->prior->place[PRIOR_VAR]] *= growth;
    double log_ratio = 0.0;
    for (size_t j = 0; j < d; j++) {
      const double local = state->local[j];
      const bool below = local < pivot;
      const double divisor = below ? 1.0 + (growth - 1.0) * local / pivot : growth;
      work->proposal[j] = local / divisor;
      /* The density 1 / (sqrt(local) (1 + local)) of a squared half-Cauchy, and the Jacobian. */
      log_ratio += log(sqrt(divisor) * (1.0 + local) / (divisor + local) / (below ? divisor : 1.0));
    }
    try_collapsed(work, state, work->proposal, hyper, log_ratio);
  }
}

/* A draw of lambda^2 from its prior restricted to a slice of (63). The prior is uniform in the
 * angle atan(1 / lambda) and the slice is an interval, so shrinking a bracket on each miss gives
 * the paper's draw without finding the interval's ends. */
static double slice(workspace *work, const sparsity_quality evidence, const double global,
                    const double local) {
  const double level =
      log_bayes_factor(evidence, global * local) + log(random_uniform(work->stream));
  double low = 0.0;
  double high = PI_VALUE / 2.0;
  for (size_t tries = 0; tries < MOST_TRIES; tries++) {
    const double angle = low + (high - low) * random_uniform(work->stream);
    const double tangent = tan(angle);
    const double candidate = 1.0 / (tangent * tangent);
    if (log_bayes_factor(evidence, global * candidate) > level) {
      return candidate;
    }
    *(candidate > local ? &low : &high) = angle;
  }
  return local;
}

/* The predictors with the largest locals, in order. Returns how many. */
static size_t find_leaders(const size_t d, const double *local, size_t *leaders) {
  size_t count = 0;
  for (size_t j = 0; j < d; j++) {
    size_t place = count;
    for (; place > 0 && local[leaders[place - 1]] < local[j]; place--) {
      leaders[place] = leaders[place - 1];
    }
    leaders[place] = j;
    count = min_size(count + 1, LEADERS);
  }
  return count;
}

/* Proposes that two predictors trade locals, which the prior does not notice. */
static bool try_exchange(workspace *work, replica *state, const size_t from, const size_t to,
                         double log_ratio) {
  marginal *model = &work->model;
  const double large = prior_var_of(work, state) * state->local[from];
  const double small = prior_var_of(work, state) * state->local[to];
  const sparsity_quality leaving = marginal_probe_closely(model, from);
  marginal_change(model, from, small);
  const sparsity_quality arriving = marginal_probe_closely(model, to);
  log_ratio += log_bayes_factor(leaving, small) - log_bayes_factor(leaving, large) +
               log_bayes_factor(arriving, large) - log_bayes_factor(arriving, small);
  const bool accept = log(random_uniform(work->stream)) < log_ratio;
  marginal_change(model, to, accept ? large : small);
  if (accept) {
    swap_values(1, &state->local[from], &state->local[to]);
  } else {
    marginal_probe_closely(model, from);
    marginal_change(model, from, large);
  }
  return accept;
}

/* Lets a strong signal pass to a correlated predictor in one step. Choosing by rank is reversible,
 * since an exchange moves the locals but not their order. */
static void exchange_leaders(workspace *work, replica *state) {
  size_t leaders[LEADERS + 1];
  const size_t count = find_leaders(work->prior->d, state->local, leaders);
  for (size_t move = 0; move < EXCHANGES * count; move++) {
    const size_t from = leaders[move % count];
    const neighbourhood *near = neighbours_of(&work->graph, &work->model, from);
    if (near->count == 0) {
      continue;
    }
    const size_t to = near->index[random_index(work->stream, near->count)];
    const neighbourhood *back = neighbours_of(&work->graph, &work->model, to);
    if (!neighbourhood_has(back, from) ||
        !try_exchange(work, state, from, to, log((double)near->count / (double)back->count))) {
      continue;
    }
    for (size_t rank = 0; rank < count; rank++) {
      leaders[rank] = leaders[rank] == to ? from : leaders[rank];
    }
    leaders[move % count] = to;
  }
}

static void move_scales(workspace *work, replica *state) {
  const double global = prior_var_of(work, state);
  for (size_t j = 0; j < work->prior->d; j++) {
    state->local[j] = slice(work, marginal_probe_closely(&work->model, j), global, state->local[j]);
    marginal_change(&work->model, j, global * state->local[j]);
  }
  exchange_leaders(work, state);
}

const sampler horseshoe_sampler = {"horseshoe", move_global_scale, NULL, move_scales};
