/* The probability of each row's class, averaged over the draws of a fit of two classes. */
#ifndef SLABEP_PROBABILITIES_H
#define SLABEP_PROBABILITIES_H

#include "../linalg/linalg.h"

typedef struct {
  matrix_view x; /* Rows by coefficients. */
  size_t draws;
  const int *start;    /* draws + 1: where each draw's entries begin. */
  const int *column;   /* Of each entry, from 0. */
  const double *value; /* Of each entry. */
  const double *sign;  /* One a row: 1 for the second class, and -1 for the first. */
  bool is_logit;       /* Or else probit. */
} probabilities_job;

/* Main thread. */
void average_probabilities(const probabilities_job *job, const linalg *la, double *out);

#endif
