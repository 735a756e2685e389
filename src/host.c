#include "host.h"

#include <R_ext/Error.h>
#include <R_ext/Random.h>
#include <R_ext/Utils.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Not R_alloc(), whose memory waits for a collection: a fit makes many calls, which would each
 * touch fresh pages, and in a large problem pile up to the size of the data. */
typedef union header {
  union header *earlier;
  long double alignment;
} header;

static header *latest;

void *host_alloc(const size_t count, const size_t size) {
  const size_t most = (SIZE_MAX - sizeof(header)) / size;
  header *block = count <= most ? malloc(sizeof(header) + count * size) : NULL;
  if (!block) {
    Rf_error("Cannot allocate %.3g GB of memory.", (double)count * (double)size / 1e9);
  }
  block->earlier = latest;
  latest = block;
  return block + 1;
}

void *host_cleared(const size_t count, const size_t size) {
  return memset(host_alloc(count, size), 0, count * size);
}

double *host_zeros(const size_t count) {
  return host_cleared(count, sizeof(double));
}

const void *host_mark(void) {
  return latest;
}

void host_release(const void *mark) {
  while (latest != mark) {
    header *block = latest;
    latest = block->earlier;
    free(block);
  }
}

double host_uniform(void) {
  return unif_rand();
}

void host_poll(void) {
  R_CheckUserInterrupt();
}
