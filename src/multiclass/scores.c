/* From coefficients to the likelihood. */
#include "../linalg/design.h"
#include "chain.h"

#include <math.h>
#include <string.h>

void copy_column(const class_chain *chain, const size_t j, double *to) {
  const problem *data = chain->job->data;
  memmove(to, design_column(data, chain->la.kernel, j, to), data->n * sizeof *to);
}

void shift_scores(const class_chain *chain, const double *from, const double *column,
                  const double *amounts, double *to) {
  memmove(to, from, chain->rows * chain->job->classes * sizeof *to);
  for (size_t c = 0; c < chain->job->classes; c++) {
    chain->la.kernel->axpy(chain->rows, amounts[c], column, to + c * chain->rows);
  }
}

void add_part(class_chain *chain, const size_t j, const double times) {
  copy_column(chain, j, chain->column);
  for (size_t c = 0; c < chain->job->classes; c++) {
    chain->la.kernel->axpy(chain->rows, times * coefficients_of(chain, j)[c], chain->column,
                           chain->trial.scores + c * chain->rows);
  }
}

void evaluate(const class_chain *chain, fitted_rows *rows) {
  const multiclass_job *job = chain->job;
  const size_t n = job->data->n;
  chain->la.kernel->softmax(chain->rows, job->classes, rows->scores, rows->probabilities,
                            chain->tops, chain->totals);
  double sum = chain->la.kernel->dot(chain->rows * job->classes, chain->seen, rows->scores);
  for (size_t i = 0; chain->root_totals && i < n; i++) {
    sum -= chain->root_totals[i] * chain->root_totals[i] * (chain->tops[i] + log(chain->totals[i]));
  }
  /* Each total is from 1 to the number of classes, so one logarithm serves many rows. */
  for (size_t first = 0; !chain->root_totals && first < n; first += 64) {
    double product = 1.0;
    for (size_t i = first; i < min_size(first + 64, n); i++) {
      product *= chain->totals[i];
      sum -= chain->tops[i];
    }
    sum -= log(product);
  }
  rows->log_likelihood = sum;
}

double adopt_trial(class_chain *chain) {
  const fitted_rows before = chain->now;
  chain->now = chain->trial;
  chain->trial = before;
  return chain->now.log_likelihood - before.log_likelihood;
}

bool accept_trial(class_chain *chain, const double log_ratio) {
  const double gain = chain->trial.log_likelihood - chain->now.log_likelihood + log_ratio;
  if (!(log(random_uniform(&chain->stream)) < gain)) {
    return false;
  }
  adopt_trial(chain);
  return true;
}

void centred_normals(class_chain *chain, const size_t step, double *out) {
  const size_t classes = chain->job->classes;
  double mean = 0.0;
  for (size_t c = 0; c < classes; c++) {
    out[c * step] = random_normal(&chain->stream);
    mean += out[c * step] / (double)classes;
  }
  for (size_t c = 0; c < classes; c++) {
    out[c * step] -= mean;
  }
}
