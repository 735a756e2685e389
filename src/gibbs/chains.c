#include "chains.h"

#include "../host.h"
#include "../linalg/threads.h"

#include <math.h>
#include <string.h>

typedef struct {
  random_stream stream;
  replica *replicas;
  size_t sweeps;
  bool broken;
} chain;

typedef struct {
  const chains_job *job;
  chain *chains;
  workspace *workspaces; /* One a thread. */
  probit_work **probits; /* The same, or NULLs. */
  size_t reserve;        /* Uniforms that a sweep at every level may take. */
  size_t round;          /* Sweeps between checks for an interrupt. */
} chains_state;

/* Equation (60), for each adjacent pair from hot to cold, so that a good state can fall far. */
static void exchange(const chains_job *job, replica *replicas, random_stream *stream) {
  for (size_t level = job->levels - 1; level > 0; level--) {
    replica *cold = &replicas[level - 1];
    replica *hot = &replicas[level];
    const double gap = 1.0 / job->temperatures[level - 1] - 1.0 / job->temperatures[level];
    if (log(random_uniform(stream)) < gap * (hot->log_likelihood - cold->log_likelihood)) {
      swap_values(job->data->d, cold->local, hot->local);
      swap_values(HYPER_COUNT, cold->hyper, hot->hyper);
      swap_values(1, &cold->log_likelihood, &hot->log_likelihood);
    }
  }
}

static void record(const chains_job *job, const size_t index, const chain *own,
                   const workspace *work, const probit_work *probit) {
  const size_t d = job->data->d;
  const double weight = 1.0 / (double)(job->kept * job->thin);
  work->model.la.kernel->axpy(d, weight, work->mean, job->mean + index * d);
  work->model.la.kernel->axpy(d, weight, work->inclusion, job->inclusion + index * d);
  if ((own->sweeps + 1) % job->thin == 0) {
    const size_t draw = index * job->kept + own->sweeps / job->thin;
    memcpy(job->draws + draw * d, work->draw, d * sizeof(double));
    memcpy(job->trace + draw * TRACE_LENGTH, own->replicas[0].hyper, HYPER_COUNT * sizeof(double));
    job->trace[draw * TRACE_LENGTH + HYPER_COUNT] = own->replicas[0].log_likelihood;
    if (probit) {
      memcpy(job->flat + draw * job->probit->flat, probit->g, job->probit->flat * sizeof(double));
    }
  }
}

/* Works on copies, so that two threads do not write to one cache line. */
static void advance(const void *context, const size_t index, const size_t thread) {
  const chains_state *state = context;
  const chains_job *job = state->job;
  chain own = state->chains[index];
  workspace work = state->workspaces[thread];
  probit_work *probit = state->probits[thread];
  work.stream = &own.stream;
  const size_t stop = min_size(own.sweeps + state->round, job->kept * job->thin);
  for (; own.sweeps < stop && random_has(&own.stream, state->reserve); own.sweeps++) {
    for (size_t level = job->levels; level-- > 0;) {
      work.temperature = job->temperatures[level];
      if (probit) {
        probit_sweep(probit, job->moves, &work, own.replicas, job->latent + index * job->data->n);
      } else {
        sweep(job->moves, &work, &own.replicas[level]);
      }
    }
    record(job, index, &own, &work, probit);
    exchange(job, own.replicas, &own.stream);
  }
  own.broken = work.model.broken;
  state->chains[index] = own;
}

static workspace workspace_new(const chains_job *job, const problem *data) {
  const size_t d = job->data->d;
  return (workspace){.model = marginal_new(data, job->backend),
                     .graph = neighbours_new(d),
                     .prior = &job->prior,
                     .proposal = host_zeros(d),
                     .normals = host_zeros(2 * d),
                     .mean = host_zeros(d),
                     .draw = host_zeros(d),
                     .inclusion = host_zeros(d)};
}

static chain chain_new(const chains_job *job, const size_t index, const size_t capacity) {
  const chain created = {random_new(capacity), host_alloc(job->levels, sizeof(replica)), 0, false};
  for (size_t level = 0; level < job->levels; level++) {
    const size_t position = index * job->levels + level;
    created.replicas[level] =
        (replica){job->local + position * job->data->d, job->hyper + position * HYPER_COUNT, 0.0};
  }
  return created;
}

bool chains_run(const chains_job *job) {
  const size_t d = job->data->d;
  const size_t sweeps = job->kept * job->thin;
  const double order = (double)min_size(d, job->data->observations);
  const double most_flops = (double)(job->levels * d) * (6.0 * order * order + 500.0) +
                            (job->probit ? (double)job->data->n * (4.0 * (double)d + 2000.0) : 0.0);
  const int threads =
      threads_for((int)min_size((size_t)job->threads, job->chains), most_flops * (double)sweeps);
  const chains_state state = {job,
                              host_alloc(job->chains, sizeof(chain)),
                              host_alloc((size_t)threads, sizeof(workspace)),
                              host_alloc((size_t)threads, sizeof(probit_work *)),
                              job->levels * (sweep_uniforms(job->moves, job->data) + 1) +
                                  (job->probit ? probit_uniforms(job->probit, job->data->n) : 0),
                              (size_t)fmin(1.0 + 1e10 / most_flops, (double)sweeps)};
  for (int thread = 0; thread < threads; thread++) {
    state.probits[thread] = job->probit ? probit_new(job->probit, job->data) : NULL;
    state.workspaces[thread] =
        workspace_new(job, job->probit ? &state.probits[thread]->data : job->data);
  }
  const size_t spare = min_size(
      (state.round - 1) * job->levels * (4 * d + 64 + (job->probit ? 3 * job->data->n : 0)), 65536);
  for (size_t index = 0; index < job->chains; index++) {
    state.chains[index] = chain_new(job, index, state.reserve + spare);
  }
  memset(job->mean, 0, d * job->chains * sizeof(double));
  memset(job->inclusion, 0, d * job->chains * sizeof(double));

  for (bool finished = false; !finished;) {
    for (size_t index = 0; index < job->chains; index++) {
      random_refill(&state.chains[index].stream);
    }
    threads_run(threads, job->chains, advance, &state);
    host_poll();
    finished = true;
    for (size_t index = 0; index < job->chains; index++) {
      if (state.chains[index].broken) {
        return false;
      }
      finished = finished && state.chains[index].sweeps == sweeps;
    }
  }
  return true;
}
