/* Rows whose noises differ in size and are shared within groups, made independent and alike.
 *
 * Row i has noise of variance noise / precision_roots[i]^2, plus loading[i] times an effect of its
 * group that has the variance `variance`. With S = diag(scale), and C a symmetric matrix that takes
 * part of each group's weighted mean off its rows, C S times those noises has the covariance noise
 * * I. */
#ifndef SLABEP_WHITEN_H
#define SLABEP_WHITEN_H

#include "kernel.h"

#include <stddef.h>

/* What rows have besides their own noise. */
typedef struct {
  size_t n, groups;
  const int *group; /* n, from 1; or NULL without groups. */
  /* n, or NULL for ones. If they are given, group i has no row with any but row i. */
  const double *loading;
} row_effects;

typedef struct {
  row_effects effects;
  const kernel *ops;
  double ratio;     /* The groups' variance over the noise. */
  double log_det;   /* log |C|. */
  double *scale;    /* n */
  double *along;    /* n: the scales times the loadings. Those of one group are called s. */
  double *diagonal; /* n: C S, if no two rows share an effect; or else NULL. */
  double *total;    /* groups: s's. */
  double *shrink;   /* groups: C = I - shrink s s' within a group. */
  double *sums;     /* groups: s'v for the vector that was last summed. */
} whitener;

/* Main thread. */
whitener whitener_new(row_effects effects);

/* `precision_roots` has n entries, and may be the whitener's `scale`. */
void whitener_set(whitener *rows, const double *precision_roots, double noise, double variance);

/* Sets `sums`. */
void whitener_sum(const whitener *rows, const double *v);

/* v = C v. */
void whitener_centre(const whitener *rows, double *v);

/* to = C S from. They may be the same. */
void whiten(const whitener *rows, const double *from, double *to);

/* The lower triangle of C S A S C, in place of that of a symmetric A. */
void whiten_square(const whitener *rows, double *a);

#endif
