/* A smooth function of a margin, as a table of cubics: to about 1e-8, in a tenth of the time. */
#ifndef SLABEP_CUBICS_H
#define SLABEP_CUBICS_H

#include <stddef.h>

typedef double (*margin_function)(double margin);

enum { CUBICS_REACH = 16, CUBICS_A_UNIT = 16, CUBICS = 2 * CUBICS_REACH * CUBICS_A_UNIT };

/* Of zeros if there is no function. Main thread. */
const double *cubics_new(margin_function exact);

/* Beyond the table's reach it calls the function itself. */
static inline double cubics_at(const double *cubics, const margin_function exact,
                               const double margin) {
  const double position = (margin + CUBICS_REACH) * CUBICS_A_UNIT;
  if (!(position >= 0.0 && position < CUBICS)) {
    return exact(margin);
  }
  const int cell = (int)position;
  const double t = position - cell;
  const double *c = cubics + 4 * (size_t)cell;
  return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
}

#endif
