/* The posterior of a factor model's scores in rows that lack some variables. */
#ifndef SLABEP_IMPUTE_SCORES_H
#define SLABEP_IMPUTE_SCORES_H

#include <stddef.h>

typedef struct {
  size_t n, d, factors;
  const double *z;          /* n x d, NaN where missing. */
  const double *loadings;   /* factors x d */
  const double *uniqueness; /* d: the residual variances. */
  const double *slopes;     /* d */
  const double *whole;      /* factors x factors: the scores' precision in a complete row. */
  double *scores;           /* factors x n: from the precision times their mean, to that mean. */
  double *variance;         /* n x d: what the scores' variance gives each missing value. */
  double *shared;           /* n: what it gives the sum of the missing values times the slopes. */
} factor_scores;

/* Main thread. */
void find_scores(const factor_scores *job);

#endif
