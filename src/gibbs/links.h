/* Likelihoods that latent values turn into a regression. */
#ifndef SLABEP_LINKS_H
#define SLABEP_LINKS_H

#include "cubics.h"
#include "random.h"

/* A row of that regression: `value` is the linear predictor plus noise of variance
 * `noise` / scale^2. */
typedef struct {
  double value, scale;
} latent_row;

/* What a link reads. */
typedef struct {
  size_t n;
  const double *data; /* The link's `width` x n. */
  const double *offset;
  const double *hyper;  /* The likelihood's hyperparameters. */
  double noise;         /* The one of them that is a noise's variance, or 1. */
  const double *cubics; /* Of the link's `tabulated` function. */
  const double *anchor; /* A linear predictor that is typical of the posterior. */
} link_rows;

typedef struct {
  const char *name;
  size_t width; /* Of a row's data. */
  /* Whether the scales differ. If not, they are all 1. */
  bool weighs;
  /* The log likelihood has terms that are never positive, so a sum that has fallen below `least`
   * need not be finished; and a `constant`, or NULL for none, that depends on `hyper` alone. */
  double (*sum)(const link_rows *rows, const double *predictor, double least);
  double (*constant)(const link_rows *rows);
  latent_row (*augment)(const link_rows *rows, size_t i, double predictor, random_stream *stream);
  margin_function tabulated; /* A log probability that `sum` reads from a table, or NULL. */
} link_function;

/* NULL if there is no such link. */
const link_function *link_named(const char *name);

#endif
