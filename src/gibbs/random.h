/* Random numbers for a worker thread: a ring of uniforms that the main thread tops up from R. */
#ifndef SLABEP_RANDOM_H
#define SLABEP_RANDOM_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  double *ring;
  size_t capacity, next;
  size_t used; /* Since the last refill. */
} random_stream;

/* Main thread. A new stream is empty. */
random_stream random_new(size_t capacity);
void random_refill(random_stream *stream);

static inline bool random_has(const random_stream *stream, const size_t count) {
  return stream->used + count <= stream->capacity;
}

static inline double random_uniform(random_stream *stream) {
  const double value = stream->ring[stream->next];
  stream->next = stream->next + 1 == stream->capacity ? 0 : stream->next + 1;
  stream->used++;
  return value;
}

/* Uniform on 0, ..., count - 1. */
static inline size_t random_index(random_stream *stream, const size_t count) {
  const size_t index = (size_t)(random_uniform(stream) * (double)count);
  return index < count ? index : count - 1;
}

/* Standard normals, from under three uniforms each on average. */
void random_normals(random_stream *stream, size_t count, double *out);
double random_normal(random_stream *stream);

/* A symmetric random step whose size varies tenfold up to `largest`, so that it needs no tuning. */
double random_step(random_stream *stream, double largest);

/* A standard normal above `bound`, from six uniforms or fewer on average. */
double random_above(random_stream *stream, double bound);

/* A standard normal between two ends, which may be infinite or equal. */
double random_between(random_stream *stream, double lower, double upper);

/* Unit rate. Takes about four uniforms a try, and 95% of tries succeed. */
double random_gamma(random_stream *stream, double shape);

/* Polya-Gamma of shape 1, from about seven uniforms. */
double random_polya_gamma(random_stream *stream, double tilt);

/* Nearly Polya-Gamma of any shape: its first terms, and a gamma with the moments of the rest. */
double random_polya_gamma_sum(random_stream *stream, double shape, double tilt);

#endif
