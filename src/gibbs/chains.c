#include "chains.h"

#include "../host.h"
#include "../linalg/threads.h"
#include "uncollapsed.h"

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
  workspace **workspaces; /* One a thread. */
  size_t round;           /* Sweeps between checks for an interrupt. */
} chains_state;

/* Equation (60), for each adjacent pair from hot to cold, so that a good state can fall far. */
static void exchange(const chains_job *job, replica *replicas, random_stream *stream) {
  for (size_t level = job->levels - 1; level > 0; level--) {
    replica *cold = &replicas[level - 1];
    replica *hot = &replicas[level];
    const double gap = 1.0 / job->temperatures[level - 1] - 1.0 / job->temperatures[level];
    if (log(random_uniform(stream)) < gap * (hot->log_likelihood - cold->log_likelihood)) {
      swap_values(job->prior.d, cold->local, hot->local);
      swap_values(job->data->d, cold->coefficients, hot->coefficients);
      swap_values(job->prior.count, cold->hyper, hot->hyper);
      swap_values(1, &cold->log_likelihood, &hot->log_likelihood);
    }
  }
}

static void record(const chains_job *job, const size_t index, const chain *current,
                   const workspace *work) {
  const marginal *model = &work->model;
  const replica *state = current->replicas;
  const size_t d = job->prior.d;
  const bool kept = (current->sweeps + 1) % job->thin == 0;
  const size_t draw = index * job->kept + current->sweeps / job->thin;
  const size_t cuts = latent_cut_count(job->latent);
  const size_t flat = job->latent ? job->latent->flat : 0;
  const size_t width = latent_draw_width(job->latent);
  draw_list list = job->draws[index];
  for (size_t a = 0; a < model->count; a++) {
    const size_t j = model->active[a];
    if (j < d) {
      job->mean[index * d + j] += work->mean[j];
    }
    if (j < d && kept) {
      list.predictor[list.used] = (int)j + 1;
      list.value[list.used++] = work->draw[j];
    } else if (kept && j < d + flat) {
      job->flat[draw * width + j - d] = work->draw[j];
    }
  }
  if (kept) {
    job->draws[index] = list;
    for (size_t k = 0; k < cuts; k++) {
      job->flat[draw * width + flat + k] = state->predictor[model->data->n + k];
    }
    for (size_t k = flat + cuts; k < width; k++) {
      job->flat[draw * width + k] = recorded_effects(work)[k - flat - cuts];
    }
    memcpy(job->hyper_trace + draw * job->prior.count, state->hyper,
           job->prior.count * sizeof(double));
    double *trace = job->trace + draw * TRACE_LENGTH;
    trace[TRACE_LIKELIHOOD] = state->log_likelihood;
    trace[TRACE_COUNT] = (double)(model->count - model->flat);
    trace[TRACE_GAIN] = work->gain;
    trace[TRACE_LOG_RATIO] = latent_log_ratio(work, state);
  }
}

/* Works on copies, so that two threads do not write to one cache line. */
static void advance(const void *context, const size_t index, const size_t thread) {
  const chains_state *state = context;
  const chains_job *job = state->job;
  const size_t d = job->prior.d;
  const size_t hyper_bytes = job->prior.count * sizeof(double);
  chain current = state->chains[index];
  workspace *work = state->workspaces[thread];
  work->stream = &current.stream;
  work->visits = job->visits + index * d;
  work->conditional_var = job->conditional_var + index * d;
  if (job->row_moments) {
    work->latent->rows.moments = job->row_moments + index * ROW_MOMENTS * job->data->n;
  }
  const size_t before = current.sweeps;
  const size_t stop = min_size(current.sweeps + state->round, job->kept * job->thin);
  for (; current.sweeps < stop && draws_have_room(&job->draws[index], d); current.sweeps++) {
    work->next_hyper = job->path ? job->path + current.sweeps * job->prior.count : NULL;
    for (size_t level = job->levels; level-- > 0;) {
      work->temperature = job->temperatures[level];
      work->inclusion = level == 0 ? job->inclusion + index * d : NULL;
      replica held = current.replicas[level];
      held.hyper = memcpy(work->held_hyper, held.hyper, hyper_bytes);
      sweep(job->moves, work, &held);
      memcpy(current.replicas[level].hyper, held.hyper, hyper_bytes);
      current.replicas[level].log_likelihood = held.log_likelihood;
      current.replicas[level].direction = held.direction;
    }
    record(job, index, &current, work);
    exchange(job, current.replicas, &current.stream);
  }
  if (job->latent_rows && current.sweeps == job->kept * job->thin && current.sweeps > before) {
    latent_residuals(work, current.replicas, job->latent_rows + index * 2 * job->data->n);
  }
  current.broken = work->model.broken;
  work->stream = NULL;
  state->chains[index] = current;
}

static workspace *workspace_new(const chains_job *job, const workspace *first) {
  const size_t d = job->data->d;
  latent_work *latent = job->latent ? latent_new(job->latent, job->data) : NULL;
  /* Birth-death moves need the active-set form, which costs little more at a few times past the
   * number of rows. */
  const size_t extra = job->moves->move_quickly ? min_size(2 * job->data->observations, 128) : 0;
  workspace *work = host_alloc(1, sizeof *work);
  *work =
      (workspace){.model = marginal_new(latent ? &latent->data : job->data, job->backend, extra),
                  .graph = neighbours_new(job->moves->move_quickly ? 0 : job->prior.d, d),
                  .prior = &job->prior,
                  .effort = &job->effort,
                  .latent = latent,
                  .proposal = host_zeros(d),
                  .trial_hyper = linalg_aligned(job->prior.count + 8),
                  .held_hyper = linalg_aligned(job->prior.count + 8),
                  .normals = host_alloc(2 * d, sizeof(double)),
                  .mean = host_zeros(d),
                  .draw = host_zeros(d)};
  work->birth_death = host_zeros(5 * (work->model.capacity + 4));
  if (latent) {
    work->model.flat = job->latent->flat + job->latent->random.columns;
    work->model.flat_variance = latent->flat_variance;
    work->model.rows = latent_whitens(job->latent) ? &latent->whitening : NULL;
  }
  if (job->effort.cycles > 0) {
    work->uncollapsed = uncollapsed_new(work, first ? first->uncollapsed : NULL);
  }
  return work;
}

static chain chain_new(const chains_job *job, const size_t index) {
  chain created = {random_new(), host_alloc(job->levels, sizeof(replica)), 0, false};
  for (size_t level = 0; level < job->levels; level++) {
    const size_t position = index * job->levels + level;
    created.replicas[level] = (replica){
        job->local + position * job->prior.d,
        job->hyper + position * job->prior.count,
        job->latent ? job->predictor + index * (job->data->n + latent_cut_count(job->latent))
                    : NULL,
        job->coefficients + position * job->data->d,
        random_uniform(&created.stream) < 0.5 ? 1.0 : -1.0,
        0.0};
  }
  return created;
}

bool chains_run(const chains_job *job) {
  const size_t d = job->data->d;
  const size_t sweeps = job->kept * job->thin;
  const double order = (double)min_size(d, job->data->observations);
  const double most_flops = (double)(job->levels * d) * (6.0 * order * order + 500.0) +
                            (job->latent ? (double)job->data->n * (4.0 * (double)d + 2000.0) : 0.0);
  const int threads =
      threads_for((int)min_size((size_t)job->threads, job->chains), most_flops * (double)sweeps);
  workspace **workspaces = host_alloc((size_t)threads, sizeof(workspace *));
  for (int thread = 0; thread < threads; thread++) {
    workspaces[thread] = workspace_new(job, thread > 0 ? workspaces[0] : NULL);
  }
  const chains_state state = {job, host_alloc(job->chains, sizeof(chain)), workspaces,
                              (size_t)fmin(1.0 + 2e10 / most_flops, (double)sweeps)};
  for (size_t index = 0; index < job->chains; index++) {
    state.chains[index] = chain_new(job, index);
  }

  for (bool finished = false; !finished;) {
    for (size_t index = 0; index < job->chains; index++) {
      draws_make_room(&job->draws[index], d + 4096, 1);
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
