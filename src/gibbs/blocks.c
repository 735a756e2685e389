#include "blocks.h"

#include "../host.h"

#include <math.h>
#include <string.h>

struct block_work {
  size_t count, groups;  /* Of all blocks, and of those that are groups of predictors. */
  size_t *first;         /* count + 1: where each starts among the columns. */
  double **grams;        /* count: each one's X'X. */
  double *probabilities; /* groups: of inclusion, in the last sweep. */
  /* Scratch for one block. */
  double *columns, *factor, *products, *scores, *solved;
};

static size_t width_of(const block_work *blocks, const size_t b) {
  return blocks->first[b + 1] - blocks->first[b];
}

block_work *blocks_new(const workspace *work) {
  const hyperprior *prior = work->prior;
  const problem *data = work->model.data;
  const size_t count = prior->units + data->d - prior->d;
  block_work *blocks = host_alloc(1, sizeof *blocks);
  *blocks = (block_work){.count = count,
                         .groups = prior->units,
                         .first = host_alloc(count + 1, sizeof(size_t)),
                         .grams = host_alloc(count, sizeof(double *)),
                         .probabilities = host_zeros(prior->units)};
  for (size_t b = 0; b <= count; b++) {
    blocks->first[b] = b < prior->units ? prior->first[b] : prior->d + b - prior->units;
  }
  size_t widest = 1;
  for (size_t b = 0; b < count; b++) {
    const size_t width = width_of(blocks, b);
    blocks->grams[b] = host_zeros(width * width);
    widest = max_size(width, widest);
  }
  blocks->columns = host_zeros(data->gram ? 0 : data->n * widest);
  blocks->factor = host_zeros(widest * widest);
  blocks->products = host_zeros(widest);
  blocks->scores = host_zeros(widest);
  blocks->solved = host_zeros(widest);
  return blocks;
}

void blocks_refresh(block_work *blocks, const marginal *model) {
  const problem *data = model->data;
  const size_t n = data->n;
  for (size_t b = 0; b < blocks->count; b++) {
    const size_t first = blocks->first[b];
    const size_t width = width_of(blocks, b);
    double *gram = blocks->grams[b];
    for (size_t j = 0; j < width; j++) {
      const double *stored = data->gram ? data->gram + (first + j) * data->d + first : NULL;
      if (!stored) {
        memcpy(blocks->columns + j * n, marginal_column(model, first + j), n * sizeof(double));
      }
      for (size_t i = 0; i <= j; i++) {
        gram[j * width + i] = gram[i * width + j] =
            stored ? stored[i]
                   : model->la.kernel->dot(n, blocks->columns + j * n, blocks->columns + i * n);
      }
    }
  }
}

/* Factorizes X'X + ridge I = L L', with L by rows and its diagonal inverted, and sets `solved` to
 * L^-1 scores. Gives the block's log Bayes factor, or NaN if rounding left no factor. Most blocks
 * are too small to gain from the kernels. */
static double factorize(const block_work *blocks, const size_t b, const double ridge,
                        const double noise) {
  const size_t width = width_of(blocks, b);
  double squares = 0.0;
  log_product shrinkage = {0.0, 1.0};
  for (size_t i = 0; i < width; i++) {
    double *row = blocks->factor + i * width;
    const double *gram = blocks->grams[b] + i * width;
    double pivot = gram[i] + ridge;
    double score = blocks->scores[i];
    for (size_t j = 0; j < i; j++) {
      const double *earlier = blocks->factor + j * width;
      double entry = gram[j];
      for (size_t k = 0; k < j; k++) {
        entry -= row[k] * earlier[k];
      }
      row[j] = entry * earlier[j];
      pivot -= row[j] * row[j];
      score -= row[j] * blocks->solved[j];
    }
    if (!(pivot > 1e-13 * gram[i])) {
      return NAN;
    }
    row[i] = 1.0 / sqrt(pivot);
    blocks->solved[i] = score * row[i];
    squares += blocks->solved[i] * blocks->solved[i];
    log_product_add(&shrinkage, ridge / pivot);
  }
  return (squares / noise + log_product_value(shrinkage)) / 2.0;
}

static double log_one_plus_exp(const double x) {
  return fmax(x, 0.0) + log1p(exp(-fabs(x)));
}

static double group_log_odds(const block_work *blocks, const single_regression *regression,
                             const size_t b, const single_prior prior) {
  return prior.log_odds + regression->log_odds[blocks->first[b]] +
         factorize(blocks, b, prior.noise_var / prior.slab_var, prior.noise_var);
}

/* Replaces `solved` by a draw of the coefficients. */
static void draw_block(const block_work *blocks, const size_t width, const double noise,
                       random_stream *stream) {
  for (size_t i = width; i-- > 0;) {
    double value = blocks->solved[i] + sqrt(noise) * random_normal(stream);
    for (size_t j = i + 1; j < width; j++) {
      value -= blocks->factor[j * width + i] * blocks->solved[j];
    }
    blocks->solved[i] = value * blocks->factor[i * width + i];
  }
}

/* Makes `solved` the block's coefficients. Gives the change in the residual sum of squares. */
static double set_block(const block_work *blocks, const single_kernel *ops,
                        const single_regression *regression, const size_t b) {
  const size_t first = blocks->first[b];
  const size_t width = width_of(blocks, b);
  double *change = blocks->scores;
  double rss_change = 0.0;
  for (size_t i = 0; i < width; i++) {
    change[i] = blocks->solved[i] - regression->coefficients[first + i];
    regression->coefficients[first + i] = blocks->solved[i];
    if (change[i] == 0.0) {
      continue;
    }
    ops->follow_change(regression, first + i, (float)change[i]);
    const double *gram = blocks->grams[b] + i * width;
    double product = blocks->products[i];
    for (size_t j = 0; j < i; j++) {
      product -= gram[j] * change[j];
    }
    rss_change += change[i] * (change[i] * gram[i] - 2.0 * product);
  }
  return rss_change;
}

/* The block's columns times the residual, and times the residual without its own part. */
static void set_scores(const block_work *blocks, const single_kernel *ops,
                       const single_regression *regression, const size_t b) {
  const size_t width = width_of(blocks, b);
  const double *coefficients = regression->coefficients + blocks->first[b];
  for (size_t i = 0; i < width; i++) {
    blocks->scores[i] = blocks->products[i] = ops->product(regression, blocks->first[b] + i);
    for (size_t j = 0; coefficients[0] != 0.0 && j < width; j++) {
      blocks->scores[i] += blocks->grams[b][i * width + j] * coefficients[j];
    }
  }
}

/* Factorizes a block, and gives its probability of being in the model, or NaN. */
static double inclusion_probability(block_work *blocks, const single_regression *regression,
                                    const size_t b, const single_prior to, const single_prior *from,
                                    double *log_ratio) {
  if (b >= blocks->groups) {
    const double ridge = to.noise_var / regression->variances[b - blocks->groups];
    return isnan(factorize(blocks, b, ridge, to.noise_var)) ? NAN : 1.0;
  }
  const double before = from ? group_log_odds(blocks, regression, b, *from) : 0.0;
  const double log_odds = group_log_odds(blocks, regression, b, to);
  if (from) {
    *log_ratio += log_one_plus_exp(log_odds) - log_one_plus_exp(before);
  }
  return 1.0 / (1.0 + exp(-log_odds));
}

single_summary blocks_sweep(block_work *blocks, const workspace *work,
                            const single_regression *regression, const single_prior to,
                            const single_prior *from, double *log_ratio) {
  const single_kernel *ops = work->model.la.kernel->single;
  const bool is_backward = random_uniform(work->stream) < 0.5;
  single_summary summary = {0, 0, 0.0, 0.0};
  for (size_t step = 0; step < blocks->count; step++) {
    const size_t b = is_backward ? blocks->count - 1 - step : step;
    const size_t width = width_of(blocks, b);
    const double *coefficients = regression->coefficients + blocks->first[b];
    set_scores(blocks, ops, regression, b);
    const double probability = inclusion_probability(blocks, regression, b, to, from, log_ratio);
    /* A block that cannot be factorized at this prior stays as it is. */
    if (!isnan(probability)) {
      if (random_uniform(work->stream) < probability) {
        draw_block(blocks, width, to.noise_var, work->stream);
      } else {
        memset(blocks->solved, 0, width * sizeof(double));
      }
      summary.rss_change += set_block(blocks, ops, regression, b);
    }
    if (b >= blocks->groups) {
      continue;
    }
    const bool is_in = coefficients[0] != 0.0;
    blocks->probabilities[b] = isnan(probability) ? (double)is_in : probability;
    summary.units += is_in;
    for (size_t i = 0; is_in && i < width; i++) {
      summary.included++;
      summary.squares += coefficients[i] * coefficients[i];
    }
  }
  return summary;
}

void blocks_add_probabilities(const block_work *blocks, float *sums, float *variances) {
  for (size_t b = 0; b < blocks->groups; b++) {
    const float probability = (float)blocks->probabilities[b];
    for (size_t j = blocks->first[b]; j < blocks->first[b + 1]; j++) {
      sums[j] += probability;
      variances[j] += probability * (1.0F - probability);
    }
  }
}
