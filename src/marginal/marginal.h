/* The linear model with its coefficients integrated out, under independent N(0, variance[j]) priors
 * whose variances change one at a time. A predictor is active if its variance is positive.
 *
 * Both forms keep a square root of an inverse, so a change costs one rank-one product and the
 * condition number is halved in digits:
 *   active-set form  root'root = (X'X / noise + diag(1 / variance))^-1 on the active predictors
 *   n-space form     root'root = C^-1, for C = noise I + X diag(variance) X'
 * The active-set form reads X'X if the problem holds it, and otherwise the active columns of X.
 * Nothing here calls R once marginal_new() has returned. */
#ifndef SLABEP_MARGINAL_H
#define SLABEP_MARGINAL_H

#include "../linalg/design.h"
#include "../linalg/whiten.h"

/* What the data say of one coefficient with the others integrated out: equation (52). */
typedef struct {
  double s, q;
} sparsity_quality;

typedef struct marginal marginal;

typedef struct {
  /* Cholesky factor into `factor` and the whitened response into `work`; the log density of y. */
  double (*factorize)(marginal *model);
  sparsity_quality (*probe)(marginal *model, size_t j);
  void (*change)(marginal *model, size_t j, double variance);
  void (*overlaps)(marginal *model, size_t j, double *out);
  double (*draw)(marginal *model, const double *normals, double *mean, double *draw);
} marginal_form;

extern const marginal_form active_form, n_space_form;

struct marginal {
  const problem *data;
  linalg la;
  const marginal_form *form;
  bool broken; /* Set for good when rounding makes a needed factorization fail. */
  /* For the caller to set: the last `flat` columns always have their `flat_variance`, and X is
   * whitened by `rows` unless that is NULL, as it must be with X'X. */
  size_t flat;
  const double *flat_variance;
  const whitener *rows;
  double noise;
  double *variance;       /* d */
  size_t count;           /* Active predictors. */
  size_t *active;         /* Which they are. */
  size_t *place;          /* d: each active predictor's position in `active`. */
  size_t order, capacity; /* Rows of the root: now, and at most. */
  size_t most_few;        /* Up to this count, a build gives the active-set form. */
  size_t stride;
  double *whitened; /* root * y, or root * X'y / noise; the column before the root. */
  double *root;
  double *factor;        /* capacity x capacity */
  double *work, *probed; /* Over capacity each; `probed` is root times the last column probed. */
  sparsity_quality last; /* Of that column. */
  bool has_pull;         /* Whether `work` holds its marginal_pull(). */
  double *scale;         /* d, scratch. */
  double *scratch;       /* For the design. */
  double *residual;      /* n, scratch. */
  double *gathered;      /* n x gather_limit: the active columns. */
  size_t gather_limit;
  /* For a sparse X, U' times each of: the columns of U, y, and the gathered columns. */
  double *low_rank;
};

enum { MOST_WITHOUT_ROWS = 400 };

/* A subtraction that leaves less than this share of its terms has lost too many digits to use. */
#define LEAST_DIFFERENCE 1e-7

/* Main thread. A problem that has X'X and no rows breaks down with about MOST_WITHOUT_ROWS active
 * predictors. Any other needs X if it is wide or lacks X'X. The active-set form serves for up
 * to `extra` more predictors than there are rows. */
marginal marginal_new(const problem *data, backend_id backend, size_t extra);

/* Notes the variances global * local[j] and the active predictors, without factorizing. */
void marginal_choose(marginal *model, const double *local, double global, double noise);

/* The log density of y at variances global * local[j], or -Inf if it cannot be computed.
 * Nothing else may follow but marginal_build(). */
double marginal_evaluate(marginal *model, const double *local, double global, double noise);

/* Factorizes afresh, in the cheaper form, which also clears all drift. */
void marginal_build(marginal *model, const double *local, double global, double noise);

/* The same without a look at the inactive predictors, which stay so. */
void marginal_retune(marginal *model, const double *local, double global, double noise);

/* Asks the processor for the memory that a probe of this predictor will read. */
void marginal_prefetch(const marginal *model, size_t j);

sparsity_quality marginal_probe(marginal *model, size_t j);

/* The same for a variance that may then grow by many orders of magnitude. */
sparsity_quality marginal_probe_closely(marginal *model, size_t j);

/* Sets the variance of the predictor that was last probed. A probe may have set it to zero, so an
 * active predictor needs this call even to stay as it was. */
void marginal_change(marginal *model, size_t j, double variance);

/* Brings any predictor in or out, in the books alone: the model must then be built or retuned. */
void marginal_note(marginal *model, size_t j, double variance);

/* In the active-set form: how far each active coefficient's mean falls for a unit of the inactive
 * predictor that was last probed. Valid until the next call on the model. */
const double *marginal_pull(marginal *model);

/* X' C^-1 x_j, of length d, for the predictor that was last probed. */
void marginal_overlaps(marginal *model, size_t j, double *out);

/* The conditional posterior: its mean, and a draw made from marginal_normals() standard normals.
 * Both have length d, but only the active entries are set. Returns the draw's residual sum of
 * squares. */
double marginal_draw(marginal *model, const double *normals, double *mean, double *draw);
size_t marginal_normals(const marginal *model);

/* The log density of y gained by giving a predictor this variance rather than none: (51), (63). */
double log_bayes_factor(sparsity_quality evidence, double variance);

/* Column j of X, as it is or whitened. Valid until the next call of either. */
const double *marginal_plain_column(const marginal *model, size_t j);
const double *marginal_column(const marginal *model, size_t j);

/* For the two forms: refactorizes with one variance changed; copies out the active columns; and
 * sets `residual` to y - X w, giving its sum of squares. */
void marginal_rebuild(marginal *model, size_t j, double variance);
matrix_view marginal_gather(const marginal *model);
double marginal_misfit(const marginal *model, const double *w, double *residual);

#endif
