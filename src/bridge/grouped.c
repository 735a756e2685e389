#include "../ep/grouped.h"
#include "bridge.h"

#include <string.h>

/* As call_ep(), for a model with `group_sizes`. A start is an earlier result's `sites`. */
SEXP call_ep_grouped(SEXP data, SEXP model, SEXP start, SEXP settings, SEXP callback) {
  const problem input = read_problem(data);
  if (!input.x || Rf_isNull(list_get(model, "group_sizes"))) {
    Rf_error("Internal error: groups need their sizes and a dense matrix.");
  }
  const linalg la = read_linalg(settings, input.n);
  const double *hyper = read_doubles(list_get(model, "hyper"), 2);
  grouped_ep ep = {.data = &input,
                   .la = &la,
                   .prior = {hyper[0], hyper[1], 0.0},
                   .odds = list_doubles_or_null(model, "data", input.d),
                   .noise = list_double(model, "noise")};
  ep.first = read_groups(model, input.d, &ep.groups);
  grouped_ep_init(&ep);
  run_from_sites(&ep.loop, start, settings, callback);

  list_builder out = list_start();
  if (add_outcome(&out, &ep.loop)) {
    list_add_double(&out, "freedom", ep.freedom);
    list_add_copy(&out, "gradient", ep.gradient, 3);
    list_add_copy(&out, "mean", ep.mean, input.d);
    list_add_copy(&out, "var", ep.var, input.d);
    list_add_copy(&out, "inclusion", ep.inclusion, input.d);
    list_add_copy(&out, "block_mean", ep.block_mean, input.d);
    list_add_copy(&out, "sites", ep.loop.sites, ep.loop.length);
    if (list_size(settings, "root")) {
      list_add_copy(&out, "site_roots", ep.site_roots, ep.loop.length);
      memcpy(list_add_matrix(&out, "whitened", input.n, input.d), ep.whitened,
             input.n * input.d * sizeof(double));
    }
  }
  return list_finish(&out);
}
