/* Gibbs updates of one spike-and-slab coefficient at a time, with X in single precision.
 *
 * The coefficients stay in double precision, and the caller starts the residual from them. Rounding
 * is therefore relative to the changes, which are of the size of the posterior's spread. */
#ifndef SLABEP_SINGLE_H
#define SLABEP_SINGLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Every array of floats is padded with zeros to a multiple of this many. */
enum { SINGLE_PADDING = 16 };

static inline size_t single_padded(const size_t count) {
  return (count + SINGLE_PADDING - 1) / SINGLE_PADDING * SINGLE_PADDING;
}

/* A regression whose first `predictors` columns have the spike-and-slab prior. The others are
 * always in the model, with normal priors. With `weights` W, every product of rows has them, and
 * `residual` is W times the residual. */
typedef struct {
  size_t d, predictors;
  bool is_gram;            /* If so, `columns` is X'X, and `residual` is X' times the residual. */
  size_t length;           /* Of a column and of the residual, with their padding. */
  const float *columns;    /* length x d */
  const float *weights;    /* length, or NULL. */
  float *norms;            /* d: x'x. */
  const float *log_odds;   /* predictors: what is added to the log prior odds of each. */
  const double *variances; /* d - predictors: of the other columns' priors. */
  double *coefficients;    /* d */
  float *residual;         /* length */
  float *scores;           /* d: x'(residual + x coefficient), when each was last updated. */
  float *thresholds;       /* d, scratch. */
  float *shrinkage;        /* d, scratch. */
} single_regression;

/* The hyperparameters of a sweep. */
typedef struct {
  double log_odds; /* Of inclusion. */
  double slab_var, noise_var;
} single_prior;

/* What a sweep leaves. */
typedef struct {
  size_t included;   /* Of the predictors. */
  size_t units;      /* The same, with a group counted once. */
  double squares;    /* Of their coefficients. */
  double rss_change; /* In the residual sum of squares. */
} single_summary;

typedef struct {
  /* Sets `norms` to go with `weights`. */
  void (*set_norms)(const single_regression *model);
  /* Column j times the residual; and a change in its coefficient, carried into the residual. */
  float (*product)(const single_regression *model, size_t j);
  void (*follow_change)(const single_regression *model, size_t j, float change);
  /* Updates every coefficient. The `key` gives its random numbers, and whether it goes forward or
   * backward, which makes it reversible. */
  single_summary (*sweep)(const single_regression *model, single_prior prior, uint64_t key);
  /* Adds each predictor's probability of inclusion given its score to `sums`, and the variance of
   * that indicator to `variances`. */
  void (*add_probabilities)(const single_regression *model, single_prior prior, float *sums,
                            float *variances);
  /* The sum over the predictors of log(1 + posterior odds given the score) under `to`, less that
   * under `from`, which has the same noise. */
  double (*log_normalizer_ratio)(const single_regression *model, single_prior from,
                                 single_prior to);
} single_kernel;

#endif
