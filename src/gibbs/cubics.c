#include "cubics.h"

#include "../host.h"

/* Each cell's cubic goes through four evenly spaced values. */
const double *cubics_new(const margin_function exact) {
  double *cubics = host_zeros(4 * (size_t)CUBICS);
  for (size_t cell = 0; exact && cell < CUBICS; cell++) {
    double f[4];
    for (size_t i = 0; i < 4; i++) {
      f[i] = exact(((double)cell + (double)i / 3.0) / CUBICS_A_UNIT - CUBICS_REACH);
    }
    double *c = cubics + 4 * cell;
    c[0] = f[0];
    c[1] = -5.5 * f[0] + 9.0 * f[1] - 4.5 * f[2] + f[3];
    c[2] = 9.0 * f[0] - 22.5 * f[1] + 18.0 * f[2] - 4.5 * f[3];
    c[3] = 4.5 * (f[3] - f[0]) + 13.5 * (f[1] - f[2]);
  }
  return cubics;
}
