/* A sampler for several classes without an order. Row i is of class c with a probability that is
 * proportional to exp(score[i, c]). A predictor's coefficients are zero for all the classes or for
 * none, and sum to zero. The difference between any two has the prior variance. */
#ifndef SLABEP_MULTICLASS_RUN_H
#define SLABEP_MULTICLASS_RUN_H

#include "../gibbs/draws.h"
#include "../gibbs/focus.h"
#include "../gibbs/hyperprior.h"
#include "../linalg/linalg.h"
#include "../problem.h"

typedef struct {
  const problem *data; /* Its columns are the prior's d predictors, and then the flat ones,
                          which here include those of random terms. */
  size_t classes, flat;
  const double *counts; /* n x classes: the weight of each row's observations in each class. */
  double flat_variance;
  /* flat: for a column of a random term, which hyperparameter is its variance; otherwise 0. */
  const size_t *variance_place;
  const double *weights; /* n guesses at the rows' curvature, which shape the proposals alone. */
  hyperprior prior;
  focus effort;      /* A round makes `jumps`, and `birth_deaths` more for each predictor that is
                        expected. */
  size_t rate_moves; /* In each round. */
  backend_id backend;
  int threads;
  size_t chains, kept, thin; /* Each chain makes kept * thin sweeps, of effort.rounds each. */
  /* Updated in place. */
  double *coefficients; /* classes x (d + flat) x chains */
  double *hyper;        /* prior.count x chains */
  /* Outputs, zero at first. */
  draw_list *draws;    /* chains */
  double *trace;       /* TRACE_LENGTH x kept x chains */
  double *hyper_trace; /* prior.count x kept x chains */
  double *flat_draws;  /* classes x flat x kept x chains */
  double *inclusion;   /* d x chains: the rounds after which each predictor was in. */
  double *curvature;   /* n x chains: its mean over the draws. */
} multiclass_job;

/* False if a factorization broke down. Main thread. */
bool multiclass_run(const multiclass_job *job);

#endif
