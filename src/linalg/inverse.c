#include "inverse.h"

#include "../host.h"

#include <string.h>

/* With M = L^-1, a band of rows of M'M needs only that band of M and those below it. */
void inverse_from_factor(const linalg *la, const backend_id backend, const size_t n, double *l) {
  const size_t band = 240;
  la->ops->invert(la, n, l);
  double *rows = host_zeros(band * n);
  for (size_t first = 0; first < n; first += band) {
    const size_t count = min_size(band, n - first);
    const matrix_view own = {l + first * n + first, count, n - first, n, 1};
    const matrix_view left = {l + first, first + count, n - first, n, 1};
    const void *mark = host_mark();
    builtin_product(backend, la->threads, own, left, rows);
    host_release(mark);
    for (size_t j = 0; j < first + count; j++) {
      memcpy(l + j * n + first, rows + j * count, count * sizeof *l);
    }
  }
}
