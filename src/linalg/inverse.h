/* The inverse of a matrix too large to copy. */
#ifndef SLABEP_INVERSE_H
#define SLABEP_INVERSE_H

#include "linalg.h"

/* Overwrites L with the lower triangle of (L L')^-1. Main thread. */
void inverse_from_factor(const linalg *la, backend_id backend, size_t n, double *l);

#endif
