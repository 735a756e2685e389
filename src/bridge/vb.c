#include "../vb/vb.h"
#include "bridge.h"

#include <math.h>
#include <string.h>

/* SS-VB from the posterior means `start`, for a model as in call_ep(). */
SEXP call_vb(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback) {
  const problem input = read_problem(data);
  const double *values = read_doubles(list_get(model, "hyper"), 2);
  vb_job job = {.data = &input,
                .kernel = backend_kernel(read_backend(settings)),
                .rate = values[0],
                .slab_var = values[1],
                .noise = list_double(model, "noise"),
                .odds = list_doubles_or_null(model, "data", input.d),
                .tol = list_double(settings, "tol"),
                .max_iter = max_size(list_size(settings, "max_iter"), 1),
                .progress = read_progress(callback)};
  job.bounds = host_alloc(job.max_iter, sizeof(double));
  list_builder out = list_start();
  job.mean = memcpy(list_add_doubles(&out, "mean", input.d), read_doubles(start, input.d),
                    input.d * sizeof(double));
  job.var = list_add_doubles(&out, "var", input.d);
  job.inclusion = list_add_doubles(&out, "inclusion", input.d);
  vb_run(&job);
  const double bound = job.bounds[job.iterations - 1];
  list_add(&out, "converged", Rf_ScalarLogical(job.last_move <= job.tol && isfinite(bound)));
  list_add(&out, "iterations", Rf_ScalarInteger((int)job.iterations));
  list_add_double(&out, "mismatch", job.last_move);
  list_add_double(&out, "log_evidence", bound);
  list_add_copy(&out, "bounds", job.bounds, job.iterations);
  list_add_copy(&out, "gradient", job.gradient, 3);
  return list_finish(&out);
}
