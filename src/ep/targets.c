#include "targets.h"

#include "../linalg/threads.h"

#include <math.h>
#include <string.h>

/* One thread's copy of the problem without the target's own column. */
typedef struct {
  problem data;
  linalg la;
  ep_block block;
  scalar_ep ep;
  double *matrix, *xty, *odds, *start_mean, *start_var;
} worker;

typedef struct {
  const targets_job *job;
  worker *workers;
  size_t first;
} targets_round;

/* Copies `count` runs of `length` values, less run `itself`; itself = count leaves none out. */
static const double *without(const double *from, const size_t length, const size_t count,
                             const size_t itself, double *to) {
  memcpy(to, from, itself * length * sizeof *to);
  if (itself < count) {
    memcpy(to + itself * length, from + (itself + 1) * length,
           (count - itself - 1) * length * sizeof *to);
  }
  return to;
}

static void load_problem(const targets_job *job, worker *self, const size_t target,
                         const size_t itself) {
  const problem *shared = &job->shared;
  const size_t n = shared->n;
  const size_t d = shared->d;
  const kernel *ops = self->la.kernel;
  const double *y = job->y + target * n;
  ops->cross(n, d, shared->x, n, y, self->odds);
  self->data = *shared;
  self->data.y = y;
  self->data.yty = ops->dot(n, y, y);
  self->data.xty = without(self->odds, 1, d, itself, self->xty);
  self->data.d = self->block.sites = itself < d ? d - 1 : d;
  if (itself < d && !shared->gram) {
    self->data.x = without(shared->x, n, d, itself, self->matrix);
  } else if (itself < d) {
    for (size_t j = 0; j + 1 < d; j++) {
      without(shared->gram + (j < itself ? j : j + 1) * d, 1, d, itself,
              self->matrix + j * (d - 1));
    }
    self->data.gram = self->matrix;
  }
}

static void store_result(const targets_job *job, const size_t target, const size_t itself,
                         const scalar_ep *result) {
  const size_t d = job->shared.d;
  const bool sound = result->loop.status != EP_BROKE_DOWN;
  for (size_t j = 0; j < d; j++) {
    const size_t at = target * d + j;
    const size_t site = j < itself ? j : j - 1;
    if (!sound || j == itself) {
      job->mean[at] = job->inclusion[at] = job->cavity_mean[at] = sound ? 0.0 : NAN;
      job->cavity_var[at] = sound ? INFINITY : NAN;
      continue;
    }
    job->mean[at] = result->moments[site].mean;
    job->inclusion[at] = result->moments[site].inclusion;
    job->cavity_mean[at] = result->cavities.mean[site];
    job->cavity_var[at] = result->cavities.var[site];
  }
  double *summary = job->summary + target * TARGET_SUMMARY;
  summary[TARGET_STATUS] = result->loop.status;
  summary[TARGET_EVIDENCE] = result->loop.log_evidence;
  summary[TARGET_FREEDOM] = scalar_ep_freedom(result);
  summary[TARGET_NOISE_GRADIENT] = result->cavities.noise_gradient;
}

static void fit_target(const void *context, const size_t item, const size_t thread) {
  const targets_round *round = context;
  const targets_job *job = round->job;
  worker *self = &round->workers[thread];
  const size_t d = job->shared.d;
  const size_t target = round->first + item;
  const size_t itself =
      job->as_regulator[target] >= 1.0 ? min_size((size_t)job->as_regulator[target] - 1, d) : d;
  load_problem(job, self, target, itself);

  site_run prior = job->prior;
  prior.count = self->data.d;
  prior.data = prior.data ? without(prior.data + target * d, 1, d, itself, self->odds) : NULL;
  ep_start start = {0};
  if (job->start.mean && !isnan(job->start.var[target * d])) {
    start.mean = without(job->start.mean + target * d, 1, d, itself, self->start_mean);
    start.var = without(job->start.var + target * d, 1, d, itself, self->start_var);
  }
  scalar_ep_run(&self->ep, &self->block, &prior, 1, start, &job->settings);
  store_result(job, target, itself, &self->ep);
}

static void worker_init(const targets_job *job, worker *self, const size_t order) {
  const size_t d = job->shared.d;
  *self = (worker){.data = job->shared,
                   .la = linalg_for_worker(job->backend, order),
                   .ep = scalar_ep_new(d, job->prior.family->hyper_count),
                   .matrix = host_alloc(order * d, sizeof(double)),
                   .xty = host_zeros(d),
                   .odds = host_zeros(d),
                   .start_mean = host_zeros(d),
                   .start_var = host_zeros(d)};
  self->block = (job->shared.gram ? block_d_space : block_n_space)(&self->data, &self->la);
  self->block.noise = job->noise;
}

void targets_run(const targets_job *job) {
  const size_t order = job->shared.gram ? job->shared.d : job->shared.n;
  const double flops_a_target = 20.0 * (double)job->shared.d * ((double)(order * order) + 200.0);
  const int threads = threads_for(job->threads, flops_a_target * (double)job->targets);
  const size_t a_round = (size_t)fmin(threads * (1.0 + 1e10 / flops_a_target), 1e6);
  targets_round round = {job, host_alloc((size_t)threads, sizeof(worker)), 0};
  for (int thread = 0; thread < threads; thread++) {
    worker_init(job, &round.workers[thread], order);
  }
  for (; round.first < job->targets; round.first += a_round) {
    threads_run(threads, min_size(a_round, job->targets - round.first), fit_target, &round);
    host_poll();
  }
}
