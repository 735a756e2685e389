#include "random.h"

#include "../host.h"
#include "../problem.h"

#include <math.h>

random_stream random_new(const size_t capacity) {
  return (random_stream){host_alloc(capacity, sizeof(double)), capacity, 0, capacity};
}

void random_refill(random_stream *stream) {
  size_t position = stream->next;
  for (; stream->used > 0; stream->used--) {
    position = (position == 0 ? stream->capacity : position) - 1;
    stream->ring[position] = host_uniform();
  }
}

size_t random_index(random_stream *stream, const size_t count) {
  const size_t index = (size_t)(random_uniform(stream) * (double)count);
  return index < count ? index : count - 1;
}

/* Box and Muller's transform. */
void random_normals(random_stream *stream, const size_t count, double *out) {
  for (size_t i = 0; i < count; i += 2) {
    const double radius = sqrt(-2.0 * log(random_uniform(stream)));
    const double angle = 2.0 * PI_VALUE * random_uniform(stream);
    out[i] = radius * cos(angle);
    if (i + 1 < count) {
      out[i + 1] = radius * sin(angle);
    }
  }
}

double random_normal(random_stream *stream) {
  double value = 0.0;
  random_normals(stream, 1, &value);
  return value;
}

/* By rejection: from the normal itself if that accepts at least half, else from an exponential. */
double random_above(random_stream *stream, const double bound) {
  const double rate = (bound + sqrt(bound * bound + 4.0)) / 2.0;
  for (int tries = 0; tries < 100; tries++) {
    const double value =
        bound < 0.0 ? random_normal(stream) : bound - log(random_uniform(stream)) / rate;
    if (bound < 0.0 ? value > bound
                    : -2.0 * log(random_uniform(stream)) > (value - rate) * (value - rate)) {
      return value;
    }
  }
  return bound;
}

/* Marsaglia and Tsang's method, which needs a shape of at least 1. */
double random_gamma(random_stream *stream, const double shape) {
  const double shrink = shape < 1.0 ? pow(random_uniform(stream), 1.0 / shape) : 1.0;
  const double centre = (shape < 1.0 ? shape + 1.0 : shape) - 1.0 / 3.0;
  for (int tries = 0; tries < 30; tries++) {
    const double normal = random_normal(stream);
    const double root = 1.0 + normal / sqrt(9.0 * centre);
    const double cube = root * root * root;
    if (cube > 0.0 &&
        log(random_uniform(stream)) < normal * normal / 2.0 + centre * (1.0 - cube + log(cube))) {
      return shrink * centre * cube;
    }
  }
  return shrink * centre;
}
