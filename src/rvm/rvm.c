#include "rvm.h"

#include <math.h>

enum { STEPS_A_REFRESH = 500 };

typedef struct {
  marginal model;
  double *s, *q;    /* d: S and Q of (53) and (54), with each predictor's own term left in C. */
  double *overlaps; /* d */
} rvm_state;

/* The variance that maximizes (51) for one predictor. */
static double best_variance(const sparsity_quality evidence) {
  const double excess = evidence.q * evidence.q - evidence.s;
  return excess > 0.0 && evidence.s > 0.0 ? excess / (evidence.s * evidence.s) : 0.0;
}

static double gain_of(const sparsity_quality evidence, const double variance) {
  return log_bayes_factor(evidence, best_variance(evidence)) - log_bayes_factor(evidence, variance);
}

static void store(const rvm_state *state, const size_t j, const sparsity_quality evidence,
                  const double variance) {
  state->s[j] = evidence.s / (1.0 + variance * evidence.s);
  state->q[j] = evidence.q / (1.0 + variance * evidence.s);
}

/* Recomputes S and Q without drift. Returns the largest gain on offer. */
static double refresh(const rvm_job *job, rvm_state *state) {
  double best = 0.0;
  marginal_build(&state->model, job->variance, 1.0, job->noise);
  for (size_t j = 0; j < job->data->d; j++) {
    const sparsity_quality evidence = marginal_probe(&state->model, j);
    marginal_change(&state->model, j, job->variance[j]);
    store(state, j, evidence, job->variance[j]);
    best = fmax(best, gain_of(evidence, job->variance[j]));
  }
  return best;
}

/* The predictor with the largest gain, or d if none reaches the tolerance. */
static size_t choose(const rvm_job *job, const rvm_state *state) {
  size_t chosen = job->data->d;
  double best = job->tol / 2.0;
  for (size_t j = 0; j < job->data->d; j++) {
    const double left = 1.0 - job->variance[j] * state->s[j];
    if (left > 0.0 && (job->variance[j] > 0.0 || state->q[j] * state->q[j] > state->s[j])) {
      const double gain =
          gain_of((sparsity_quality){state->s[j] / left, state->q[j] / left}, job->variance[j]);
      chosen = gain > best ? j : chosen;
      best = fmax(best, gain);
    }
  }
  return chosen;
}

/* Gives j its best variance, a rank-one change of C. False if S and Q could not follow. */
static bool step(const rvm_job *job, rvm_state *state, const size_t j) {
  const sparsity_quality evidence = marginal_probe(&state->model, j);
  const double before = job->variance[j];
  const bool in_step = state->model.variance[j] == before;
  const double after = job->variance[j] = best_variance(evidence);
  marginal_overlaps(&state->model, j, state->overlaps);
  marginal_change(&state->model, j, after);
  const double weight = (after - before) / (1.0 + after * evidence.s);
  for (size_t i = 0; i < job->data->d; i++) {
    state->s[i] -= weight * (1.0 + before * evidence.s) * state->overlaps[i] * state->overlaps[i];
    state->q[i] -= weight * evidence.q * state->overlaps[i];
  }
  store(state, j, evidence, after);
  return in_step;
}

bool rvm_run(rvm_job *job) {
  const size_t d = job->data->d;
  rvm_state state = {marginal_new(job->data, job->backend, 0), host_zeros(d), host_zeros(d),
                     host_zeros(d)};
  job->steps = 0;
  for (;;) {
    job->best_gain = refresh(job, &state);
    const size_t first = job->steps;
    while (job->best_gain > job->tol &&
           job->steps < min_size(first + STEPS_A_REFRESH, job->max_steps)) {
      progress_report(job->progress, job->steps);
      const size_t j = choose(job, &state);
      job->steps += j < d;
      if (j == d || !step(job, &state, j)) {
        break;
      }
    }
    if (job->steps == first || state.model.broken) {
      break;
    }
  }
  job->log_evidence = marginal_evaluate(&state.model, job->variance, 1.0, job->noise);
  return !state.model.broken && isfinite(job->log_evidence);
}
