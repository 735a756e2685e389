#include "vb.h"

#include "residual.h"

#include <math.h>
#include <string.h>

/* p log(p / prior), with 0 log 0 = 0. */
static double divergence_term(const double p, const double prior) {
  return p > 0.0 ? p * log(p / prior) : 0.0;
}

/* Maximizes over each coefficient in turn. Returns the bound. */
static double sweep(vb_job *job, const residual *state) {
  const problem *data = job->data;
  double divergence = 0.0;
  double spread = 0.0; /* Expected squared error beyond that of the mean. */
  job->last_move = 0.0;
  memset(job->gradient, 0, sizeof job->gradient);
  for (size_t j = 0; j < data->d; j++) {
    const double overlap = residual_overlap(state, j);
    const double rate = job->odds ? rate_with_odds(job->rate, job->odds[j]) : job->rate;
    const double inflation = 1.0 + job->slab_var * state->norms[j] / job->noise;
    const double slab_var = job->slab_var / inflation;
    const double slab_mean = slab_var * (overlap + state->norms[j] * job->mean[j]) / job->noise;
    const double against =
        (1.0 - rate) / rate * sqrt(inflation) * exp(-slab_mean * slab_mean / (2.0 * slab_var));
    const double in = 1.0 / (1.0 + against);
    const double out = in > 0.5 ? against * in : 1.0 - in;
    const double move = in * slab_mean - job->mean[j];
    residual_move(state, j, move);
    job->last_move =
        fmax(job->last_move, fmax(fabs(move) / sqrt(slab_var), fabs(in - job->inclusion[j])));
    job->mean[j] = in * slab_mean;
    job->var[j] = in * (slab_var + out * slab_mean * slab_mean);
    job->inclusion[j] = in;

    const double excess = in * ((slab_var + slab_mean * slab_mean) / job->slab_var - 1.0) / 2.0;
    divergence += divergence_term(in, rate) + divergence_term(out, 1.0 - rate) + excess +
                  in * log(inflation) / 2.0;
    spread += state->norms[j] * job->var[j];
    job->gradient[0] += in - rate;
    job->gradient[1] += excess;
  }
  const double rows = (double)data->observations;
  const double misfit = (residual_squares(state, job->mean) + spread) / job->noise;
  job->gradient[2] = (misfit - rows) / 2.0;
  return -(rows * (LOG_TWO_PI + log(job->noise)) + misfit) / 2.0 - divergence;
}

void vb_run(vb_job *job) {
  const residual state = residual_new(job->data, job->kernel);
  for (size_t j = 0; j < job->data->d; j++) {
    residual_move(&state, j, job->mean[j]);
    job->inclusion[j] = NAN;
  }
  job->iterations = 0;
  job->last_move = INFINITY;
  while (job->iterations < job->max_iter && job->last_move > job->tol) {
    progress_report(job->progress, job->iterations);
    job->bounds[job->iterations++] = sweep(job, &state);
  }
}
