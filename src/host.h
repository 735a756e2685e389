/* What the numerical code needs from R. Main thread only: these may not return. */
#ifndef SLABEP_HOST_H
#define SLABEP_HOST_H

#include <stddef.h>

/* Uninitialized memory that is freed when the call returns or unwinds. */
void *host_alloc(size_t count, size_t size);

/* The same with all bytes zero, and for doubles. */
void *host_cleared(size_t count, size_t size);
double *host_zeros(size_t count);

/* Gives back all that was allocated since a mark. */
const void *host_mark(void);
void host_release(const void *mark);

/* The next number of R's generator, strictly between 0 and 1. */
double host_uniform(void);

/* Lets the user interrupt. */
void host_poll(void);

/* Called once a pass or round, with the number done so far. */
typedef struct {
  void (*report)(void *context, size_t done);
  void *context;
} progress;

static inline void progress_report(const progress meter, const size_t done) {
  if (meter.report) {
    meter.report(meter.context, done);
  }
}

#endif
