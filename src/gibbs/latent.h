/* The samplers under a likelihood of links.h. They see the regression of its latent values, whose
 * last columns are the flat ones and those of effects.h, and a chain's state includes its linear
 * predictor and any cuts.
 */
#ifndef SLABEP_GIBBS_LATENT_H
#define SLABEP_GIBBS_LATENT_H

#include "../sites/cuts.h"
#include "effects.h"
#include "links.h"

typedef struct {
  const link_function *link;
  link_rows rows;
  const double *signs;    /* n: whether each response is high or low. */
  const cut_points *cuts; /* NULL without ordered classes. */
  size_t flat;
  double flat_variance;
  bool intercept;   /* Whether the first flat column is all ones. */
  bool has_weights; /* If not, the rows' are all 1. */
  random_terms random;
} latent_model;

/* If so, the regression has no use for X'X. */
static inline bool latent_whitens(const latent_model *model) {
  return model->link->weighs || model->has_weights || model->random.rows.group;
}

static inline size_t latent_cut_count(const latent_model *model) {
  return model && model->cuts ? model->cuts->count : 0;
}

/* What a draw keeps besides the predictors' coefficients: the flat ones, the cuts and any effects.
 */
static inline size_t latent_draw_width(const latent_model *model) {
  return model ? model->flat + latent_cut_count(model) + model->random.recorded : 0;
}

/* One thread's regression. */
struct latent_work {
  const latent_model *model;
  problem data;
  link_rows rows; /* At the state's hyperparameters and cuts. */
  cut_points cuts;
  risk_sets sets;
  double *offset;        /* n: that of the latent rows, which includes any baseline hazard. */
  double constant;       /* Of the log likelihood, there. */
  double *y, *xty;       /* Those of `data`. */
  double *value, *scale; /* n each: the latent rows, less the offset. */
  whitener whitening;
  double *flat_variance; /* Of the flat columns, and then of the random terms'. */
  double *effects;       /* n: the part of the linear predictor that is random effects. */
  double *grouped;       /* Each group's effect. */
  double *squares;       /* Of each random term's effects. */
  double *proposed;      /* n: a proposed linear predictor, or scratch. */
  double *boundary;      /* d: a cache, NaN until it is needed. */
};

static inline bool has_row_effects(const workspace *work) {
  return work->latent && has_effects(&work->latent->model->random);
}

/* The predictors and the flat columns, which come before those of random terms. */
static inline size_t fixed_columns(const workspace *work) {
  return work->prior->d + work->latent->model->flat;
}

static inline void add_column(const workspace *work, const size_t j, const double amount,
                              double *to) {
  work->model.la.kernel->axpy(work->model.data->n, amount, marginal_plain_column(&work->model, j),
                              to);
}

/* Main thread. */
latent_work *latent_new(const latent_model *model, const problem *data);

/* Draws the latent values, after which the model must be built again. Without any, does nothing. */
void latent_augment(workspace *work, const replica *state);

/* Draws them, and gives their n residuals from the linear predictor and then their n precisions. */
void latent_residuals(workspace *work, const replica *state, double *out);

/* The link's log_ratio() at the state, or 0 if it has none. */
double latent_log_ratio(const workspace *work, const replica *state);

/* After a draw of the coefficients: draws any effects, and sets the linear predictor and the log
 * likelihood. */
void latent_follow(workspace *work, replica *state);

/* Follows a change in the likelihood's hyperparameters or the cuts. */
void latent_set_likelihood(const workspace *work, const replica *state);

/* At a linear predictor. It may stop early once it is below `least`. */
double latent_log_likelihood(const latent_work *latent, const double *predictor, double least);

/* Moves to `next_hyper` with the coefficients in proportion; the log likelihood that this gains. */
double latent_anneal(workspace *work, replica *state);

#endif
