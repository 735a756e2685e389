#include "view.h"

#include "../problem.h"
#include "../sites/gamma.h"

#include <math.h>

static const double NOISE_SHAPE = 1e-3, NOISE_RATE = 1e-3;
static const double INTERCEPT_PRECISION = 0.01;

/* A precision under a gamma prior, after `count` normal values with the given sum of squares. */
typedef struct {
  double mean, log_mean; /* The second is the expected log. */
  double divergence;     /* From the prior. */
} precision_fit;

static precision_fit fit_precision(const double prior_shape, const double prior_rate,
                                   const double count, const double squares) {
  const double shape = prior_shape + count / 2.0;
  const double rate = prior_rate + squares / 2.0;
  const double psi = digamma_of(shape);
  return (precision_fit){shape / rate, psi - log(rate),
                         (shape - prior_shape) * psi - lgamma(shape) + lgamma(prior_shape) +
                             prior_shape * log(rate / prior_rate) +
                             shape * (prior_rate / rate - 1.0)};
}

/* One factor's prior in this view. */
typedef struct {
  precision_fit precision;
  double log_in, log_out; /* Expected logs of the inclusion rate, whose own prior is uniform. */
  double divergence;
} slab_fit;

static slab_fit fit_slab(const factor_side *loadings, const size_t width, const size_t k) {
  if (k == 0) {
    return (slab_fit){{INTERCEPT_PRECISION, log(INTERCEPT_PRECISION), 0.0}, 0.0, -INFINITY, 0.0};
  }
  double in = 0.0;
  double squares = 0.0;
  for (size_t j = 0; j < loadings->count; j++) {
    in += loadings->inclusion[j * width + k];
    squares += loadings->pairs[j * pair_count(width) + pair_index(k, k)];
  }
  const double out = (double)loadings->count - in;
  slab_fit slab = {fit_precision(SLAB_SHAPE, SLAB_RATE, in, squares),
                   digamma_of(1.0 + in) - digamma_of(2.0 + in + out),
                   digamma_of(1.0 + out) - digamma_of(2.0 + in + out), 0.0};
  slab.divergence = slab.precision.divergence + lgamma(2.0 + in + out) - lgamma(1.0 + in) -
                    lgamma(1.0 + out) + in * slab.log_in + out * slab.log_out;
  return slab;
}

/* The sum over all pairs, from two packed triangles. */
static double sum_pairs(const size_t width, const double *a, const double *b) {
  double sum = 2.0 * kernel_widest()->dot(pair_count(width), a, b);
  for (size_t k = 0; k < width; k++) {
    sum -= a[pair_index(k, k)] * b[pair_index(k, k)];
  }
  return sum;
}

/* Sets the weights to those of the tightest Jaakkola bound, which touches the logistic likelihood
 * at the root of E f^2. Returns the bound's constant. */
static double fit_pseudo_data(const factor_model *model, const factor_view *view) {
  const size_t samples = model->scores.count;
  const size_t features = view->loadings.count;
  const size_t pairs = pair_count(model->width);
  double *doubled = host_alloc(pairs * features, sizeof *doubled);
  for (size_t j = 0; j < features; j++) {
    for (size_t p = j * pairs; p < (j + 1) * pairs; p++) {
      doubled[p] = 2.0 * view->loadings.pairs[p];
    }
    for (size_t k = 0; k < model->width; k++) {
      doubled[j * pairs + pair_index(k, k)] /= 2.0;
    }
  }
  builtin_product(model->backend, model->threads,
                  view_transposed(view_of(model->scores.pairs, pairs, samples)),
                  view_transposed(view_of(doubled, pairs, features)), view->weight);
  double constant = 0.0;
  for (size_t at = 0; at < samples * features; at++) {
    if (isnan(view->y[at])) {
      view->weight[at] = 0.0;
      continue;
    }
    const double touch = sqrt(fmax(view->weight[at], 1e-10));
    const double tail = expm1(-touch);
    view->weight[at] = -tail / ((2.0 + tail) * 2.0 * touch);
    constant += (view->weight[at] * touch - 1.0) * touch / 2.0 - log(2.0 + tail);
  }
  return constant;
}

/* The expected sum of target f - weight f^2 / 2 over feature j. */
static double expected_fit(const factor_side *loadings, const size_t width, const size_t j,
                           const double *linear, const double *gram) {
  return kernel_widest()->dot(width, linear, loadings->first + j * width) -
         sum_pairs(width, gram, loadings->pairs + j * pair_count(width)) / 2.0;
}

/* Updates one loading, whose log likelihood is pull w - curvature w^2 / 2. Returns its divergence.
 */
static double fit_loading(const factor_side *loadings, const size_t at, const slab_fit *slab,
                          const double pull, const double curvature) {
  const double var = 1.0 / (curvature + slab->precision.mean);
  const double mean = var * pull;
  const double log_in = slab->log_in + (slab->precision.log_mean + log(var) + pull * mean) / 2.0;
  const double log_total = fmax(log_in, slab->log_out) + log1p(exp(-fabs(log_in - slab->log_out)));
  const double in = exp(log_in - log_total);
  loadings->mean[at] = mean;
  loadings->var[at] = var;
  loadings->inclusion[at] = in;
  loadings->first[at] = in * mean;
  return in * (pull * mean - curvature * (mean * mean + var) / 2.0) - log_total;
}

/* Updates feature j's noise and loadings. Returns its part of the bound. */
static double fit_feature(const factor_view *view, const size_t width, const size_t j,
                          const slab_fit *slabs, const double *linear, const double *gram) {
  const factor_side *loadings = &view->loadings;
  double precision = 1.0;
  double bound = 0.0;
  if (!view->is_binary) {
    const double error = view->squares[j] - 2.0 * expected_fit(loadings, width, j, linear, gram);
    const precision_fit noise =
        fit_precision(NOISE_SHAPE, NOISE_RATE, view->observed[j], fmax(error, 0.0));
    precision = noise.mean;
    bound =
        (view->observed[j] * (noise.log_mean - LOG_TWO_PI) - precision * view->squares[j]) / 2.0 -
        noise.divergence;
  }
  view->precision[j] = precision;
  for (size_t k = 0; k < width; k++) {
    bound -= fit_loading(loadings, j * width + k, &slabs[k],
                         precision * side_pull(width, k, linear, gram, loadings->first + j * width),
                         precision * gram[pair_index(k, k)]);
  }
  side_expect(loadings, width, j);
  return bound + precision * expected_fit(loadings, width, j, linear, gram);
}

double view_update(const factor_model *model, const factor_view *view) {
  const size_t samples = model->scores.count;
  const size_t features = view->loadings.count;
  const size_t width = model->width;
  const size_t pairs = pair_count(width);
  double bound = view->is_binary ? fit_pseudo_data(model, view) : 0.0;
  double *linear = host_alloc(width * features, sizeof *linear);
  double *gram = host_alloc(pairs * features, sizeof *gram);
  builtin_product(model->backend, model->threads, view_of(model->scores.first, width, samples),
                  view_transposed(view_of(view->target, samples, features)), linear);
  builtin_product(model->backend, model->threads, view_of(model->scores.pairs, pairs, samples),
                  view_transposed(view_of(view->weight, samples, features)), gram);
  slab_fit *slabs = host_alloc(width, sizeof *slabs);
  for (size_t k = 0; k < width; k++) {
    slabs[k] = fit_slab(&view->loadings, width, k);
    view->slab_precision[k] = slabs[k].precision.mean;
    bound -= slabs[k].divergence;
  }
  for (size_t j = 0; j < features; j++) {
    bound += fit_feature(view, width, j, slabs, linear + j * width, gram + j * pairs);
  }
  return bound;
}
