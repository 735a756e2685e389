/* design.h for a borrowed X. Cubic work is done on a few columns at a time, written out. */
#ifndef SLABEP_BORROWED_H
#define SLABEP_BORROWED_H

#include "../problem.h"
#include "linalg.h"

/* The length of `scratch` below. */
size_t borrowed_scratch(const problem *data);

const double *borrowed_column(const problem *data, size_t j, double *out);
void borrowed_times(const problem *data, const linalg *la, const double *w, double *out);
void borrowed_cross(const problem *data, const linalg *la, const double *v, double *out);
void borrowed_outer(const problem *data, const linalg *la, const double *scale, double *scratch,
                    double *out);

/* The sum of squares of each column of L^-1 X. */
void borrowed_solve(const problem *data, const linalg *la, const double *l, double *scratch,
                    double *norms);

#endif
