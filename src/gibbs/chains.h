/* Runs tempered chains side by side. Results depend on R's seed and not on the threads. */
#ifndef SLABEP_CHAINS_H
#define SLABEP_CHAINS_H

#include "probit.h"

enum { TRACE_LENGTH = HYPER_COUNT + 1 }; /* The hyperparameters, then the log likelihood. */

typedef struct {
  const problem *data;
  const sampler *moves;
  const probit_model *probit; /* NULL for a Gaussian response. Needs one level. */
  hyperprior prior;
  backend_id backend;
  int threads;
  size_t chains, levels;
  const double *temperatures; /* levels, increasing from 1 */
  size_t kept, thin;          /* Each chain makes kept * thin sweeps. */
  /* Updated in place. */
  double *local;  /* d x levels x chains */
  double *hyper;  /* HYPER_COUNT x levels x chains */
  double *latent; /* n x chains, for probit classes. */
  /* Outputs, of the coldest level. */
  double *draws;            /* d x kept x chains */
  double *trace;            /* TRACE_LENGTH x kept x chains */
  double *flat;             /* probit->flat x kept x chains */
  double *mean, *inclusion; /* d x chains: Rao-Blackwellized averages over all sweeps. */
} chains_job;

/* False if a factorization broke down. Main thread. */
bool chains_run(const chains_job *job);

#endif
