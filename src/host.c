#include "host.h"

#include <R_ext/Memory.h>
#include <R_ext/Random.h>
#include <R_ext/Utils.h>
#include <string.h>

void *host_alloc(const size_t count, const size_t size) {
  /* R_alloc() gives NULL for nothing, which memset() and memcpy() may not be passed. */
  return R_alloc(count > 0 ? count : 1, (int)size);
}

void *host_cleared(const size_t count, const size_t size) {
  return memset(host_alloc(count, size), 0, count * size);
}

double *host_zeros(const size_t count) {
  return host_cleared(count, sizeof(double));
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
