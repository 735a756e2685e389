/* The leaders are followed through S = X'C^-1 X and Q = X'C^-1 (y - X site means), where
 * C = noise I + X diag(site variances) X'. Unlike the covariance, these survive a spike. */
#include "leaders.h"

#include "../host.h"
#include "../linalg/threads.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef struct {
  double mean, var;
} normal;

/* One thread's particle. */
typedef struct {
  double *s, *q;         /* count: the diagonal of S, and Q. */
  double *variance;      /* count: of the component that was drawn. */
  double *columns;       /* count x count: column j of S when it was j's turn. */
  double *factors;       /* count: what S then lost, in units of that column's square. */
  double *scratch;       /* count */
  double *probabilities; /* components */
} particle;

typedef struct {
  const leader_model *model;
  const kernel *ops;
  const double *s, *q; /* At EP's sites. The first is the whole matrix. */
  double log_gain;     /* The sum of replacement_gain() there. */
  const particle *particles;
  const double *uniforms;
  double *log_weight, *presence;
} leader_job;

static normal site_of(const leader_model *model, const size_t j) {
  return (normal){model->site_shift[j] / model->site_precision[j], 1.0 / model->site_precision[j]};
}

static normal cavity_of(const double s, const double q, const normal site) {
  return (normal){site.mean + q / s, fmax(1.0 / s - site.var, DBL_EPSILON / s)};
}

/* Sets the posterior `probabilities` of leader j's components, and returns the log of their
 * normalizer, but for a constant. */
static double tilt(const leader_model *model, const size_t j, const normal cavity,
                   double *probabilities) {
  double largest = -INFINITY;
  for (size_t k = 0; k < model->components; k++) {
    probabilities[k] = -cavity.mean * cavity.mean / (cavity.var + model->variance[k]) / 2.0;
    largest = fmax(largest, probabilities[k]);
  }
  double total = 0.0;
  for (size_t k = 0; k < model->components; k++) {
    probabilities[k] = model->weight[j * model->components + k] * exp(probabilities[k] - largest) /
                       sqrt(cavity.var + model->variance[k]);
    total += probabilities[k];
  }
  for (size_t k = 0; k < model->components; k++) {
    probabilities[k] /= total;
  }
  return largest + log(total);
}

/* The log evidence gained by giving leader j its prior in place of its site. */
static double replacement_gain(const leader_model *model, const size_t j, const double s,
                               const double q, double *probabilities) {
  return tilt(model, j, cavity_of(s, q, site_of(model, j)), probabilities) +
         (q * q / s - log(s)) / 2.0;
}

static size_t draw_component(const size_t components, const double *probabilities, double uniform) {
  size_t k = 0;
  for (; k + 1 < components && uniform > probabilities[k]; k++) {
    uniform -= probabilities[k];
  }
  return k;
}

/* Puts a normal of mean zero and this variance in place of leader j's site. */
static void replace_site(const leader_job *job, const particle *current, const size_t j,
                         const double variance) {
  const size_t count = job->model->count;
  const normal site = site_of(job->model, j);
  const normal cavity = cavity_of(current->s[j], current->q[j], site);
  double *column = current->columns + j * count;
  for (size_t earlier = 0; earlier < j; earlier++) {
    current->scratch[earlier] = -current->factors[earlier] * current->columns[earlier * count + j];
  }
  job->ops->times(count, j, current->columns, count, current->scratch, column);
  job->ops->axpy(count, 1.0, job->s + j * count, column);

  const double change = (variance - site.var) / (cavity.var + variance);
  current->factors[j] = change / current->s[j];
  current->variance[j] = variance;
  job->ops->axpy(count, site.mean - change * cavity.mean, column, current->q);
  for (size_t i = 0; i < count; i++) {
    current->s[i] -= current->factors[j] * column[i] * column[i];
  }
}

static void run_particle(const void *context, const size_t index, const size_t thread) {
  const leader_job *job = context;
  const leader_model *model = job->model;
  const particle *current = job->particles + thread;
  const size_t count = model->count;
  memcpy(current->q, job->q, count * sizeof *current->q);
  for (size_t j = 0; j < count; j++) {
    current->s[j] = job->s[j * count + j];
  }
  double log_weight = -job->log_gain;
  for (size_t j = 0; j < count; j++) {
    log_weight += replacement_gain(model, j, current->s[j], current->q[j], current->probabilities);
    const size_t k =
        draw_component(model->components, current->probabilities, job->uniforms[index * count + j]);
    replace_site(job, current, j, model->variance[k]);
  }
  job->log_weight[index] = log_weight;
  for (size_t j = 0; j < count; j++) {
    tilt(model, j, cavity_of(current->s[j], current->q[j], (normal){0.0, current->variance[j]}),
         current->probabilities);
    job->presence[index * count + j] = job->ops->dot(model->components, current->probabilities,
                                                     model->presence + j * model->components);
  }
}

static particle particle_new(const leader_model *model) {
  const size_t count = model->count;
  return (particle){.s = linalg_aligned(count),
                    .q = linalg_aligned(count),
                    .variance = linalg_aligned(count),
                    .columns = linalg_aligned(count * count),
                    .factors = linalg_aligned(count),
                    .scratch = linalg_aligned(count),
                    .probabilities = linalg_aligned(model->components + 8)};
}

void sample_leaders(const leader_model *model, const linalg *la, const size_t particles,
                    const double *uniforms, double *log_weight, double *presence) {
  const size_t count = model->count;
  const double flops = (double)(particles * count) * (double)(count * count + 2000);
  const int threads = threads_for(la->threads, flops);
  particle *current = host_alloc((size_t)threads, sizeof *current);
  for (int thread = 0; thread < threads; thread++) {
    current[thread] = particle_new(model);
  }
  double *s = host_zeros(count * count);
  double *q = host_zeros(count);
  double log_gain = 0.0;
  for (size_t j = 0; j < count; j++) {
    for (size_t i = 0; i < count; i++) {
      s[j * count + i] =
          -model->site_precision[i] * model->covariance[j * count + i] * model->site_precision[j];
    }
    const normal site = site_of(model, j);
    s[j * count + j] = 1.0 / (model->cavity_var[j] + site.var);
    q[j] = (model->cavity_mean[j] - site.mean) * s[j * count + j];
    log_gain += replacement_gain(model, j, s[j * count + j], q[j], current->probabilities);
  }
  const leader_job job = {model,   la->kernel, s,          q,       log_gain,
                          current, uniforms,   log_weight, presence};
  threads_run(threads, particles, run_particle, &job);
}
