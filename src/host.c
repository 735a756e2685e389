#include "host.h"

#include <R_ext/Memory.h>
#include <R_ext/Random.h>
#include <R_ext/Utils.h>
#include <string.h>

void *host_alloc(const size_t count, const size_t size) {
  /* R_alloc() gives NULL for nothing, which memset() and memcpy() may not be passed. */
  return R_alloc(count > 0 ? count : 1, (int)size);
}

double *host_zeros(const size_t count) {
  return memset(host_alloc(count, sizeof(double)), 0, count * sizeof(double));
}

const void *host_mark(void) {
  return vmaxget();
}

void host_release(const void *mark) {
  vmaxset(mark);
}

double host_uniform(void) {
  return unif_rand();
}

void host_poll(void) {
  R_CheckUserInterrupt();
}
