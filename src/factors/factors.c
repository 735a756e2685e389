#include "factors.h"

#include "view.h"

#include <math.h>

static void view_start(factor_view *view, const size_t samples, const size_t width) {
  const size_t features = view->loadings.count;
  view->weight = host_zeros(samples * features);
  view->target = host_zeros(samples * features);
  view->observed = host_zeros(features);
  view->squares = host_zeros(features);
  view->slab_precision = host_zeros(width);
  side_start(&view->loadings, width);
  for (size_t j = 0; j < features; j++) {
    for (size_t at = j * samples; at < (j + 1) * samples; at++) {
      if (!isnan(view->y[at])) {
        view->weight[at] = 1.0;
        view->target[at] = view->y[at] - (view->is_binary ? 0.5 : 0.0);
        view->observed[j] += 1.0;
        view->squares[j] += view->y[at] * view->y[at];
      }
    }
  }
}

/* Adds values diag(precision) entries' to `sums`, which is rows x samples. */
static void add_view(const factor_model *model, const factor_view *view, const size_t rows,
                     const double *values, const double *entries, double *sums) {
  const kernel *ops = backend_kernel(model->backend);
  const size_t samples = model->scores.count;
  const size_t features = view->loadings.count;
  const void *mark = host_mark();
  double *scaled = host_zeros(rows * features);
  double *part = host_alloc(rows * samples, sizeof *part);
  for (size_t j = 0; j < features; j++) {
    ops->axpy(rows, view->precision[j], values + j * rows, scaled + j * rows);
  }
  builtin_product(model->backend, model->threads, view_of(scaled, rows, features),
                  view_of(entries, samples, features), part);
  ops->axpy(rows * samples, 1.0, part, sums);
  host_release(mark);
}

static void update_scores(const factor_model *model) {
  const factor_side *scores = &model->scores;
  const size_t width = model->width;
  const size_t pairs = pair_count(width);
  double *linear = host_zeros(width * scores->count);
  double *gram = host_zeros(pairs * scores->count);
  for (const factor_view *view = model->views; view < model->views + model->view_count; view++) {
    add_view(model, view, width, view->loadings.first, view->target, linear);
    add_view(model, view, pairs, view->loadings.pairs, view->weight, gram);
  }
  for (size_t i = 0; i < scores->count; i++) {
    for (size_t k = 1; k < width; k++) {
      const size_t at = i * width + k;
      scores->var[at] = 1.0 / (1.0 + gram[i * pairs + pair_index(k, k)]);
      scores->mean[at] = scores->var[at] * side_pull(width, k, linear + i * width, gram + i * pairs,
                                                     scores->first + i * width);
      side_expect_first(scores, at);
    }
  }
}

static void stretch(const factor_side *side, const size_t width, const size_t k,
                    const double times) {
  for (size_t at = k; at < width * side->count; at += width) {
    side->mean[at] *= times;
    side->var[at] *= times * times;
  }
}

/* Trades size between a factor's scores and its loadings, whose slabs go along. The likelihood does
 * not notice, so the other updates only creep that way; this is the best such trade for the bound.
 */
static void balance(const factor_model *model, const size_t k) {
  const factor_side *scores = &model->scores;
  double squares = 0.0;
  for (size_t at = k; at < model->width * scores->count; at += model->width) {
    squares += scores->mean[at] * scores->mean[at] + scores->var[at];
  }
  for (size_t v = 0; v < model->view_count; v++) {
    squares += 2.0 * SLAB_RATE * model->views[v].slab_precision[k];
  }
  const double size =
      sqrt(squares / ((double)scores->count + 2.0 * SLAB_SHAPE * (double)model->view_count));
  stretch(scores, model->width, k, 1.0 / size);
  for (size_t v = 0; v < model->view_count; v++) {
    stretch(&model->views[v].loadings, model->width, k, size);
  }
}

static double score_divergence(const factor_model *model) {
  const factor_side *scores = &model->scores;
  double sum = 0.0;
  for (size_t at = 0; at < model->width * scores->count; at++) {
    if (at % model->width > 0) {
      sum += scores->mean[at] * scores->mean[at] + scores->var[at] - 1.0 - log(scores->var[at]);
    }
  }
  return sum / 2.0;
}

/* The first sweep leaves the scores alone: they need the precisions that it sets. */
static double sweep(const factor_model *model, const bool is_first) {
  if (!is_first) {
    update_scores(model);
    for (size_t k = 1; k < model->width; k++) {
      balance(model, k);
    }
    side_expect_all(&model->scores, model->width);
  }
  double bound = -score_divergence(model);
  for (size_t v = 0; v < model->view_count; v++) {
    side_expect_all(&model->views[v].loadings, model->width);
    bound += view_update(model, &model->views[v]);
  }
  return bound;
}

size_t factors_run(factor_model *model, const size_t most, const double tol, const progress meter,
                   double *bounds) {
  side_start(&model->scores, model->width);
  for (size_t v = 0; v < model->view_count; v++) {
    view_start(&model->views[v], model->scores.count, model->width);
  }
  size_t done = 0;
  while (done < most && (done < 2 || bounds[done - 1] - bounds[done - 2] >= tol)) {
    progress_report(meter, done);
    const void *mark = host_mark();
    bounds[done] = sweep(model, done == 0);
    host_release(mark);
    done++;
  }
  return done;
}
