/* Random numbers for a worker thread: a counter-based stream (SplitMix64; Steele, Lea and Flood
 * 2014), whose start is drawn from R's generator. */
#ifndef SLABEP_RANDOM_H
#define SLABEP_RANDOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
  uint64_t counter;
} random_stream;

/* Main thread. */
random_stream random_new(void);

static inline uint64_t random_bits(random_stream *stream) {
  uint64_t bits = stream->counter += 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

/* Strictly between 0 and 1. */
static inline double random_uniform(random_stream *stream) {
  return ((double)(int64_t)(random_bits(stream) >> 12U) + 0.5) * 0x1p-52;
}

/* Uniform on 0, ..., count - 1. */
static inline size_t random_index(random_stream *stream, const size_t count) {
  const size_t index = (size_t)(random_uniform(stream) * (double)count);
  return index < count ? index : count - 1;
}

/* Standard normals. */
void random_normals(random_stream *stream, size_t count, double *out);
double random_normal(random_stream *stream);

/* A symmetric random step whose size varies tenfold up to `largest`, so that it needs no tuning. */
double random_step(random_stream *stream, double largest);

/* A standard normal above `bound`. */
double random_above(random_stream *stream, double bound);

/* A standard normal between two ends, which may be infinite or equal. */
double random_between(random_stream *stream, double lower, double upper);

/* Of unit rate. */
double random_gamma(random_stream *stream, double shape);

/* Polya-Gamma of shape 1. */
double random_polya_gamma(random_stream *stream, double tilt);

/* Nearly Polya-Gamma of any shape: its first terms, and a gamma with the moments of the rest. */
double random_polya_gamma_sum(random_stream *stream, double shape, double tilt);

#endif
