/* Runs tempered chains side by side. Results depend on R's seed and not on the threads. */
#ifndef SLABEP_CHAINS_H
#define SLABEP_CHAINS_H

#include "draws.h"
#include "latent.h"

typedef struct {
  const problem *data;
  const sampler *moves;
  const latent_model *latent; /* NULL for a Gaussian response. Needs one level. */
  hyperprior prior;
  focus effort;
  backend_id backend;
  int threads;
  size_t chains, levels;
  const double *temperatures; /* levels, increasing from 1 */
  size_t kept, thin;          /* Each chain makes kept * thin sweeps. */
  const double *path;         /* prior.count x sweeps: values to anneal through, or NULL. */
  /* Updated in place. */
  double *local;        /* d x levels x chains */
  double *hyper;        /* prior.count x levels x chains */
  double *coefficients; /* data->d x levels x chains */
  double *predictor;    /* (n + cuts) x chains, with latent values. */
  /* Outputs, of the coldest level. */
  draw_list *draws;    /* chains, empty at first. */
  double *trace;       /* TRACE_LENGTH x kept x chains */
  double *hyper_trace; /* prior.count x kept x chains */
  double *flat;        /* latent_draw_width() x kept x chains */
  double *row_moments; /* ROW_MOMENTS x n x chains, zero at first, if the link has a log_ratio(). */
  /* 2 n x chains, or NULL: the residuals of a last draw of the latent values, then their
   * precisions. */
  double *latent_rows;
  /* Rao-Blackwellized sums, zero at first, d x chains each. */
  double *mean, *inclusion, *visits;
  double *conditional_var; /* The same, of the indicators' variances in uncollapsed sweeps. */
} chains_job;

/* False if a factorization broke down. Main thread. */
bool chains_run(const chains_job *job);

#endif
