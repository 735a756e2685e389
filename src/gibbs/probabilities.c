#include "probabilities.h"

#include "../linalg/threads.h"
#include "cubics.h"

#include <math.h>
#include <string.h>

/* Rows go through all the draws in blocks that stay in the cache. */
enum { BLOCK = 128 };

typedef struct {
  const probabilities_job *job;
  const kernel *ops;
  margin_function probability;
  const double *cubics;
  double *out;
} block_job;

static double logistic(const double margin) {
  return 1.0 / (1.0 + exp(-margin));
}

static double normal_below(const double margin) {
  return margin > 9.0 ? 1.0 : erfc(-margin / sqrt(2.0)) / 2.0;
}

static void average_block(const void *context, const size_t block, const size_t thread) {
  (void)thread;
  const block_job *shared = context;
  const probabilities_job *job = shared->job;
  const size_t first = block * BLOCK;
  const size_t rows = min_size(BLOCK, job->x.rows - first);
  double sums[BLOCK] = {0};
  double predictor[BLOCK];
  for (size_t draw = 0; draw < job->draws; draw++) {
    memset(predictor, 0, sizeof predictor);
    for (int e = job->start[draw]; e < job->start[draw + 1]; e++) {
      shared->ops->axpy(rows, job->value[e],
                        job->x.values + (size_t)job->column[e] * job->x.rows + first, predictor);
    }
    for (size_t i = 0; i < rows; i++) {
      sums[i] +=
          cubics_at(shared->cubics, shared->probability, job->sign[first + i] * predictor[i]);
    }
  }
  for (size_t i = 0; i < rows; i++) {
    const double mean = sums[i] / (double)job->draws;
    shared->out[first + i] = mean > 1.0 ? 1.0 : mean;
  }
}

void average_probabilities(const probabilities_job *job, const linalg *la, double *out) {
  const margin_function probability = job->is_logit ? logistic : normal_below;
  const block_job shared = {job, la->kernel, probability, cubics_new(probability), out};
  const double flops = (double)job->x.rows * (50.0 * (double)job->draws + job->start[job->draws]);
  threads_run(threads_for(la->threads, flops), (job->x.rows + BLOCK - 1) / BLOCK, average_block,
              &shared);
}
