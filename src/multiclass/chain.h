/* One chain of the sampler for several classes, and its moves. Any thread may run these. */
#ifndef SLABEP_MULTICLASS_CHAIN_H
#define SLABEP_MULTICLASS_CHAIN_H

#include "run.h"

/* Up to about so many predictors in the model move together. */
enum { LARGEST_BLOCK = 96 };

/* The rows under one set of coefficients. Matrices are `rows` x classes. */
typedef struct {
  double *scores, *probabilities;
  double log_likelihood;
} fitted_rows;

/* The flat columns and some members, with the inverse of X'WX plus their prior precisions, for the
 * rows' weights W. It stands for their posterior covariance in each class. */
typedef struct {
  size_t size, capacity;
  size_t *index;   /* Their columns of the data. */
  double *columns; /* rows x capacity */
  double *root;    /* size x size, as last built: its cross-product is the inverse. */
  double *inverse; /* capacity x capacity */
} basis;

/* A line along which a predictor's coefficient grows while those of the basis make up for it. */
typedef struct {
  double *others; /* basis.size: their change for each unit of its own. */
  double *scores; /* rows: the same of the scores. */
  double precision;
} direction;

typedef struct {
  const multiclass_job *job;
  linalg la;
  random_stream stream;
  size_t rows;               /* n, rounded up to a multiple of four. The extra rows stay zero. */
  const double *seen;        /* rows x classes: the job's counts. */
  const double *root_totals; /* rows: the root of each one's sum of those; or NULL if all are 1. */
  double *coefficients, *hyper;
  size_t *members, count; /* The predictors that are in the model. */
  bool *is_in;            /* d */
  fitted_rows now, trial;
  /* For groups, what a rejected jump restores: the rows, and the coefficients of the basis. */
  fitted_rows saved;
  double *saved_coefficients;
  size_t *saved_index;
  basis base;
  direction entering, leaving;
  double *column, *tops, *totals; /* rows each */
  double *by_row;                 /* rows x classes */
  double *by_basis;               /* capacity x (2 classes + 2) */
  double *by_class;               /* classes x (classes + 3) */
  size_t rounds;                  /* Made so far. */
  bool broken;
} class_chain;

static inline double *coefficients_of(const class_chain *chain, const size_t j) {
  return chain->coefficients + j * chain->job->classes;
}

static inline void scale_coefficients(const class_chain *chain, const size_t j,
                                      const double times) {
  for (size_t c = 0; c < chain->job->classes; c++) {
    coefficients_of(chain, j)[c] *= times;
  }
}

static inline void swap_members(const class_chain *chain, const size_t a, const size_t b) {
  const size_t held = chain->members[a];
  chain->members[a] = chain->members[b];
  chain->members[b] = held;
}

/* The variance of column j's coefficients before they are centred. */
static inline double class_variance(const class_chain *chain, const size_t j) {
  const multiclass_job *job = chain->job;
  const size_t place =
      j < job->prior.d ? job->prior.place[PRIOR_VAR] : job->variance_place[j - job->prior.d];
  return (j < job->prior.d || place > 0 ? chain->hyper[place] : job->flat_variance) / 2.0;
}

/* scores.c ------------------------------------------------------------------------------------ */

/* Copies column j into the first n entries of `to`. */
void copy_column(const class_chain *chain, size_t j, double *to);

/* to = from + column amounts', for one amount a class. */
void shift_scores(const class_chain *chain, const double *from, const double *column,
                  const double *amounts, double *to);

/* Adds so many `times` column j's part to the trial's scores. */
void add_part(class_chain *chain, size_t j, double times);

/* Finds the probabilities and the log likelihood that go with the scores. */
void evaluate(const class_chain *chain, fitted_rows *rows);

/* Makes `trial` the rows `now`, and gives the log likelihood that this gains. */
double adopt_trial(class_chain *chain);

/* The Metropolis test of `trial`, which becomes `now` if it passes. `log_ratio` is for all but the
 * likelihood. */
bool accept_trial(class_chain *chain, double log_ratio);

/* Standard normals, one a class and `step` apart, less their mean. */
void centred_normals(class_chain *chain, size_t step, double *out);

/* basis.c ------------------------------------------------------------------------------------- */

/* Of the flat columns and `count` members from the `first`. It sets the root, not the inverse. */
void basis_build(class_chain *chain, size_t first, size_t count);
void basis_invert(class_chain *chain);

/* The direction of a predictor outside the basis, and of the one at a `place` in it. */
void direction_outside(const class_chain *chain, size_t j, direction *out);
void direction_inside(const class_chain *chain, size_t place, direction *out);

/* The last takes the place of one that is removed. */
void basis_add(class_chain *chain, size_t j, const direction *along);
void basis_remove(class_chain *chain, size_t place);

/* hmc.c --------------------------------------------------------------------------------------- */

/* A step of Hamiltonian Monte Carlo on the coefficients of a basis that was just built. */
void hmc_step(class_chain *chain);

/* Updates the free hyperparameters, and the size of all the coefficients together. */
void move_scales(class_chain *chain);

/* effects.c ----------------------------------------------------------------------------------- */

/* Updates the variance of each random term. */
void move_effect_variances(class_chain *chain);

/* jumps.c ------------------------------------------------------------------------------------- */

/* Brings predictors in and takes them out, `moves` times. The basis holds all the members if they
 * are at most `limit`, and else none; their number stays on its side of that. */
void jump(class_chain *chain, size_t moves, size_t limit);

/* The steps of a birth and of a death, made whatever their ratio: predictor j comes in, or member
 * number `member` goes out. Each gives its log Metropolis ratio, but for the prior odds. */
double force_birth(class_chain *chain, size_t j, bool in_basis);
double force_death(class_chain *chain, size_t member, bool in_basis);

/* The bookkeeping of those, without any change to the rows or to the other coefficients. The first
 * needs the predictor's direction to be `entering`, if it goes into the basis. */
void admit(class_chain *chain, size_t j, const double *amounts, bool to_basis);
void dismiss(class_chain *chain, size_t member, bool from_basis);

/* groups.c ------------------------------------------------------------------------------------ */

/* As jump(), for predictors that come and go in groups. A `limit` of 0 says that the basis holds no
 * member, and lets their number be any. */
void jump_groups(class_chain *chain, size_t moves, size_t limit);

/* rate.c -------------------------------------------------------------------------------------- */

/* A Metropolis step on a free rate and many predictors at once. Their prior odds must be equal. */
void joint_rate_move(class_chain *chain);

#endif
