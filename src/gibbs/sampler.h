/* What the collapsed samplers share: w_j ~ N(0, size * local[j]), where local[j] is 0 or 1
 * under the spike-and-slab prior and lambda_j^2 under the horseshoe. */
#ifndef SLABEP_SAMPLER_H
#define SLABEP_SAMPLER_H

#include "../marginal/marginal.h"
#include "focus.h"
#include "hyperprior.h"
#include "neighbours.h"

#include <string.h>

/* One chain's state at one temperature. */
typedef struct {
  double *local;        /* d */
  double *hyper;        /* As the hyperprior declares them. */
  double *predictor;    /* With latent values: the linear predictor, n, and then any cuts. */
  double *coefficients; /* Of every column, for the uncollapsed sweeps. */
  double direction;     /* 1 or -1: the way in which those carry the rate. */
  double log_likelihood;
} replica;

typedef struct latent_work latent_work;
typedef struct uncollapsed_work uncollapsed_work;

/* One thread's scratch space, with the job it is on. Nothing in it outlasts a sweep but caches. */
typedef struct {
  marginal model;
  neighbours graph;
  const hyperprior *prior;
  const focus *effort;
  latent_work *latent;           /* NULL for a Gaussian response. */
  uncollapsed_work *uncollapsed; /* NULL if there are no such sweeps. */
  random_stream *stream;
  double temperature;
  const double *next_hyper; /* Values to move to as the sweep ends, or NULL. */
  double gain;              /* The log density that this move gained. */
  double log_density;       /* Of the replica, with w integrated out, during the collapsed moves. */
  double *proposal;         /* d */
  double *trial_hyper;      /* Proposed hyperparameters. */
  double *held_hyper;       /* The replica's, during its sweep. */
  double *normals;          /* 2 d */
  double *mean, *draw;      /* d: of the active part of w, given the rest. */
  double *birth_death;      /* 5 (capacity + 4), for birth_death_moves(). */
  /* d each, or NULL at a hot level: sums of a predictor's probability given the others, and how
   * many terms they have. */
  double *inclusion, *visits;
  double *conditional_var; /* d: sums of an indicator's variance given the other coefficients. */
} workspace;

typedef struct {
  const char *name;
  /* A move on hyperparameters and locals together, before the model is built. */
  void (*move_jointly)(workspace *work, replica *state);
  /* Moves on a built model that cost nothing for each inactive predictor; or NULL. */
  void (*move_quickly)(workspace *work, replica *state);
  /* A sweep over the locals of a built model. */
  void (*move_locals)(workspace *work, replica *state);
} sampler;

extern const sampler spike_slab_sampler, horseshoe_sampler, group_sampler;

/* One sweep, which leaves the tempered posterior (59) as it is. */
void sweep(const sampler *moves, workspace *work, replica *state);

/* For a Gaussian response, given the residual sum of squares of a draw of the coefficients. */
void draw_noise(const workspace *work, replica *state, double rss);
void set_log_likelihood(const workspace *work, replica *state, double rss);

/* Makes the workspace's draw the state's coefficients. */
void keep_coefficients(const workspace *work, const replica *state);

/* Births, deaths and swaps under the spike-and-slab prior, in the active-set form. */
void birth_death_moves(workspace *work, replica *state);

/* The sum of the drawn coefficients' squares, each over its local variance. */
double coefficient_squares(const workspace *work, const replica *state);

/* Collapsed moves keep to the models of at most so many predictors. They leave larger ones to the
 * uncollapsed sweeps, and never lead to one, so they are exact within that set. */
static inline bool has_room(const workspace *work) {
  return work->model.count - work->model.flat < work->effort->largest;
}

static inline double rate_of(const workspace *work, const replica *state) {
  return role_value(work->prior, state->hyper, RATE);
}

static inline double prior_var_of(const workspace *work, const replica *state) {
  return role_value(work->prior, state->hyper, PRIOR_VAR);
}

static inline double noise_of(const workspace *work, const replica *state) {
  return role_value(work->prior, state->hyper, NOISE);
}

/* A copy of the state's hyperparameters, to be changed and proposed. */
static inline double *propose_hyper(const workspace *work, const replica *state) {
  return memcpy(work->trial_hyper, state->hyper, work->prior->count * sizeof(double));
}

static inline void tally(const workspace *work, const size_t j, const double probability) {
  /* An estimate must not depend on the size of the model at which it was made. */
  if (work->inclusion && work->effort->largest >= work->prior->d) {
    work->inclusion[j] += probability;
    work->visits[j] += 1.0;
  }
}

static inline double odds_against_at(const double rate) {
  return (1.0 - rate) / rate;
}

/* What multiplies the prior odds of predictor j. */
static inline double odds_of(const workspace *work, const size_t j) {
  return work->prior->odds ? work->prior->odds[j] : 1.0;
}

static inline double odds_against(const workspace *work, const replica *state, const size_t j) {
  return odds_against_at(rate_of(work, state)) / odds_of(work, j);
}

/* For the predictor that was last probed. */
static inline void set_included(workspace *work, replica *state, const size_t j,
                                const bool included) {
  state->local[j] = included ? 1.0 : 0.0;
  marginal_change(&work->model, j, state->local[j] * prior_var_of(work, state));
}

/* The Metropolis test of a proposal. `log_ratio` is for all but the likelihood and hyperprior. */
void try_collapsed(workspace *work, replica *state, const double *local, const double *hyper,
                   double log_ratio);

static inline void swap_values(const size_t count, double *a, double *b) {
  for (size_t i = 0; i < count; i++) {
    const double held = a[i];
    a[i] = b[i];
    b[i] = held;
  }
}

#endif
