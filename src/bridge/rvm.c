#include "../rvm/rvm.h"
#include "bridge.h"

#include <string.h>

/* The RVM at a fixed noise, from the prior variances `start`. NULL after a breakdown. */
SEXP call_rvm(SEXP data, SEXP noise, SEXP start, SEXP settings, SEXP callback) {
  const problem input = read_marginal_problem(data);
  rvm_job job = {.data = &input,
                 .backend = read_backend(settings),
                 .tol = list_double(settings, "tol"),
                 .max_steps = list_size(settings, "max_iter"),
                 .progress = read_progress(callback),
                 .noise = *read_doubles(noise, 1)};
  list_builder out = list_start();
  job.variance = memcpy(list_add_doubles(&out, "variance", input.d), read_doubles(start, input.d),
                        input.d * sizeof(double));
  const bool sound = rvm_run(&job);
  list_add(&out, "converged", Rf_ScalarLogical(job.best_gain <= job.tol));
  list_add(&out, "iterations", Rf_ScalarInteger((int)job.steps));
  list_add_double(&out, "log_evidence", job.log_evidence);
  SEXP result = list_finish(&out);
  return sound ? result : R_NilValue;
}
