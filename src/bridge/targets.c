#include "../ep/targets.h"
#include "bridge.h"

/* EP for each column of `data$y` on `data$x`, less its `data$as_regulator` column. See targets_job.
 */
SEXP call_ep_targets(SEXP data, SEXP model, SEXP start, SEXP settings) {
  const matrix_view x = read_matrix(list_get(data, "x"));
  const size_t d = x.cols;
  const size_t targets = read_matrix(list_get(data, "y")).cols;
  targets_job job = {.shared = {.observations = x.rows,
                                .n = x.rows,
                                .d = d,
                                .x = x.values,
                                .gram = list_doubles_or_null(data, "gram", d * d)},
                     .targets = targets,
                     .y = read_doubles(list_get(data, "y"), x.rows * targets),
                     .as_regulator = read_doubles(list_get(data, "as_regulator"), targets),
                     .prior = read_sites(model, d, d * targets),
                     .noise = list_double(model, "noise"),
                     .settings = read_ep_settings(settings, R_NilValue),
                     .start = read_ep_start(start, d * targets),
                     .backend = read_backend(settings),
                     .threads = (int)list_size(settings, "threads")};
  job.settings.progress = (progress){0};
  list_builder out = list_start();
  job.mean = list_add_matrix(&out, "mean", d, targets);
  job.inclusion = list_add_matrix(&out, "inclusion", d, targets);
  job.cavity_mean = list_add_matrix(&out, "cavity_mean", d, targets);
  job.cavity_var = list_add_matrix(&out, "cavity_var", d, targets);
  job.summary = list_add_matrix(&out, "summary", TARGET_SUMMARY, targets);
  name_axis(list_get(out.list, "summary"), 0,
            (const char *[]){"status", "log_evidence", "freedom", "noise_gradient"});
  targets_run(&job);
  return list_finish(&out);
}
