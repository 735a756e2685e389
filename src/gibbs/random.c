#include "random.h"

#include "../host.h"
#include "../problem.h"

#include <math.h>

random_stream random_new(void) {
  /* R's uniforms have about 32 bits. */
  const uint64_t high = (uint64_t)(host_uniform() * 0x1p32);
  return (random_stream){high << 32U | (uint64_t)(host_uniform() * 0x1p32)};
}

/* By the ratio of uniforms, with Leva's (1992) ellipses, which spare nearly every logarithm. */
double random_normal(random_stream *stream) {
  for (int tries = 0; tries < 30; tries++) {
    const double u = random_uniform(stream);
    const double v = 1.7156 * (random_uniform(stream) - 0.5);
    const double across = u - 0.449871;
    const double up = fabs(v) + 0.386595;
    const double distance = across * across + up * (0.196 * up - 0.25472 * across);
    if (distance < 0.27597 || (distance <= 0.27846 && v * v <= -4.0 * u * u * log(u))) {
      return v / u;
    }
  }
  return 0.0;
}

void random_normals(random_stream *stream, const size_t count, double *out) {
  for (size_t i = 0; i < count; i++) {
    out[i] = random_normal(stream);
  }
}

double random_step(random_stream *stream, const double largest) {
  const double size = largest * exp(log(0.1) * random_uniform(stream));
  return size * random_normal(stream);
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

double random_between(random_stream *stream, const double lower, const double upper) {
  const double sign = lower + upper < 0.0 ? -1.0 : 1.0;
  const double near = sign > 0.0 ? lower : -upper;
  const double width = upper - lower;
  const double top = fmax(near, 0.0);
  const bool is_narrow = width * (top + width / 2.0) < 1.5;
  for (int tries = 0; tries < 40 && width > 0.0; tries++) {
    const double value =
        is_narrow ? near + width * random_uniform(stream) : random_above(stream, near);
    if (is_narrow ? 2.0 * log(random_uniform(stream)) < top * top - value * value
                  : value - near < width) {
      return sign * value;
    }
  }
  return sign * near;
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

/* An inverse Gaussian of mean 1 / z and shape 1, below `bound`. */
static double random_inverse_gaussian(random_stream *stream, const double z, const double bound) {
  for (int tries = 0; tries < 100; tries++) {
    if (z * bound < 1.0) {
      const double root = 1.0 / random_above(stream, 1.0 / sqrt(bound));
      if (random_uniform(stream) < exp(-z * z * root * root / 2.0)) {
        return root * root;
      }
      continue;
    }
    const double normal = random_normal(stream);
    const double half = normal * normal / (2.0 * z);
    const double ratio = 1.0 + half + sqrt(half * (half + 2.0));
    const double value = (random_uniform(stream) * (1.0 + ratio) < 1.0 ? ratio : 1.0 / ratio) / z;
    if (value < bound) {
      return value;
    }
  }
  return bound;
}

/* Polson, Scott and Windle (2013): the envelope is inverse Gaussian below the split and exponential
 * above. The density's share of it is an alternating series, exact to rounding in four terms. */
double random_polya_gamma(random_stream *stream, const double tilt) {
  const double split = 0.64;
  const double z = fabs(tilt) / 2.0;
  const double held = fmin(z, 30.0); /* By there the upper piece has no mass left. */
  const double rate = PI_VALUE * PI_VALUE / 8.0 + held * held / 2.0;
  const double above = PI_VALUE / (2.0 * rate) * exp(-rate * split);
  const double growth = exp(held);
  const double below = erfc((1.0 - split * held) / sqrt(2.0 * split)) / growth +
                       erfc((1.0 + split * held) / sqrt(2.0 * split)) * growth;
  double value = split;
  for (int tries = 0; tries < 30; tries++) {
    value = random_uniform(stream) * (above + below) < above
                ? split - log(random_uniform(stream)) / rate
                : random_inverse_gaussian(stream, z, split);
    const double fall = exp(value > split ? -PI_VALUE * PI_VALUE * value : -4.0 / value);
    const double cube = fall * fall * fall;
    if (random_uniform(stream) < 1.0 - 3.0 * fall + 5.0 * cube - 7.0 * cube * cube) {
      break;
    }
  }
  return value / 4.0;
}

double random_polya_gamma_sum(random_stream *stream, const double shape, const double tilt) {
  const double z = fmax(fabs(tilt), 1e-2);
  const double slope = tanh(z / 2.0);
  double mean = slope / (2.0 * z);
  double var = (2.0 * slope - z * (1.0 - slope * slope)) / (4.0 * z * z * z);
  double sum = 0.0;
  for (int k = 0; k < (shape < 20.0 ? 3 : 0); k++) {
    const double weight = 2.0 / (PI_VALUE * PI_VALUE * (2 * k + 1) * (2 * k + 1) + z * z);
    sum += weight * random_gamma(stream, shape);
    mean -= weight;
    var -= weight * weight;
  }
  return fmax(sum + random_gamma(stream, shape * mean * mean / var) * var / mean, 1e-12);
}
