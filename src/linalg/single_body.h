/* The kernels of single.h. kernel.c includes this once for each instruction set, after defining
 *   FLOATS         floats in a vector
 *   SINGLE(x)      x with the set's prefix
 *   SINGLE_TARGET  the function attribute that enables the set
 *   MUL_ADD(a, b, c)  a * b + c on vectors
 *   ROOT(x)        the square roots of a vector
 *   TOTAL(x)       the sum of a vector */

typedef float SINGLE(floats) __attribute__((vector_size(FLOATS * sizeof(float))));
typedef int32_t SINGLE(integers) __attribute__((vector_size(FLOATS * sizeof(float))));
typedef uint32_t SINGLE(words) __attribute__((vector_size(FLOATS * sizeof(float))));
#define REALS SINGLE(floats)
#define INTEGERS SINGLE(integers)
#define WORDS SINGLE(words)
#define ALL(x) ((float)(x) - (REALS){0.0F})
#define READ SINGLE(read)
#define WRITE SINGLE(write)

SINGLE_TARGET static inline REALS READ(const float *from) {
  REALS value;
  memcpy(&value, from, sizeof value);
  return value;
}

SINGLE_TARGET static inline void WRITE(float *to, const REALS value) {
  memcpy(to, &value, sizeof value);
}

SINGLE_TARGET static inline REALS SINGLE(where)(const INTEGERS flags, const REALS yes,
                                                const REALS no) {
  return (REALS)(((INTEGERS)yes & flags) | ((INTEGERS)no & ~flags));
}

/* The numbers first, first + 1, and so on. */
SINGLE_TARGET static inline WORDS SINGLE(count_from)(const size_t first) {
  static const uint32_t steps[SINGLE_PADDING] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                 8, 9, 10, 11, 12, 13, 14, 15};
  WORDS value;
  memcpy(&value, steps, sizeof value);
  return value + (uint32_t)first;
}

/* Elementary functions, to single precision ---------------------------------------------------- */

/* log((1 + s) / (1 - s)) by its series, for s up to a third. */
SINGLE_TARGET static inline REALS SINGLE(log_ratio)(const REALS s) {
  REALS sum = ALL(0.0F);
  EACH(term, 7) {
    sum = MUL_ADD(sum, s * s, ALL(2.0F / (float)(13 - 2 * term)));
  }
  return sum * s;
}

/* For positive x, as a power of two times a number from 0.75 to 1.5. */
SINGLE_TARGET static inline REALS SINGLE(log)(const REALS x) {
  const INTEGERS power = ((INTEGERS)x - (INTEGERS)ALL(0.75F)) >> 23;
  const REALS rest = (REALS)((WORDS)x - ((WORDS)power << 23U));
  return MUL_ADD(__builtin_convertvector(power, REALS), ALL(0.69314718F),
                 SINGLE(log_ratio)((rest - 1.0F) / (rest + 1.0F)));
}

/* exp(-|x|), with a floor that keeps later products clear of the slow, denormal numbers. */
SINGLE_TARGET static inline REALS SINGLE(exp_minus_abs)(const REALS x) {
  const REALS size = (REALS)((INTEGERS)x & INT32_MAX);
  const REALS power = SINGLE(where)(size < 28.0F, size, ALL(28.0F)) * -1.44269504F;
  const INTEGERS whole = __builtin_convertvector(power - 0.5F, INTEGERS);
  const REALS rest = (power - __builtin_convertvector(whole, REALS)) * 0.69314718F;
  REALS sum = ALL(1.0F);
  EACH(term, 6) {
    sum = MUL_ADD(sum, rest * (1.0F / (float)(6 - term)), ALL(1.0F));
  }
  return (REALS)((WORDS)sum + ((WORDS)whole << 23U));
}

/* Random numbers ------------------------------------------------------------------------------- */

/* 31 random bits for each of the counters from `first` on: two rounds of a multiplicative hash,
 * each with half of the key. */
SINGLE_TARGET static inline INTEGERS SINGLE(random_bits)(const uint64_t key, const size_t first) {
  WORDS bits = SINGLE(count_from)(first);
  EACH(half, 2) {
    bits += (uint32_t)(key >> (32 * half));
    bits = (bits ^ (bits >> 16U)) * 0x85ebca6bU;
    bits = (bits ^ (bits >> 13U)) * 0xc2b2ae35U;
    bits ^= bits >> 16U;
  }
  return (INTEGERS)(bits >> 1U);
}

SINGLE_TARGET static inline REALS SINGLE(uniforms)(const INTEGERS bits) {
  return (__builtin_convertvector(bits, REALS) + 0.5F) * 0x1p-31F;
}

/* Standard normals by Box and Muller's method, from 2 NORMALS_A_BATCH counters. */
SINGLE_TARGET static void SINGLE(normals)(const uint64_t key, const size_t first, float *out) {
  for (size_t i = 0; i < NORMALS_A_BATCH; i += FLOATS) {
    const REALS radius = SINGLE(uniforms)(SINGLE(random_bits)(key, first + i));
    const REALS turn = SINGLE(uniforms)(SINGLE(random_bits)(key, first + NORMALS_A_BATCH + i));
    const REALS angle = (turn - 0.5F) * 3.14159265F;
    REALS sine = ALL(1.0F);
    EACH(term, 5) {
      const float divisor = (float)((10 - 2 * term) * (11 - 2 * term));
      sine = MUL_ADD(sine, angle * angle * (-1.0F / divisor), ALL(1.0F));
    }
    WRITE(out + i, ROOT(-2.0F * SINGLE(log)(radius)) * sine * angle);
  }
}

/* A coefficient given the others ------------------------------------------------------------- */

/* The log posterior odds of inclusion are level + slope * score^2. If the predictor is included,
 * its coefficient is normal with mean shrinkage * score and variance shrinkage * noise_var. */
typedef struct {
  REALS level, slope, shrinkage;
} SINGLE(conditional);

SINGLE_TARGET static inline SINGLE(conditional)
    SINGLE(conditional_at)(const single_regression *model, const single_prior prior,
                           const size_t first) {
  const REALS ratio = ALL(fmin(prior.slab_var / prior.noise_var, LARGEST_RATIO));
  const REALS inflation = MUL_ADD(ratio, READ(model->norms + first), ALL(1.0F));
  const REALS shrinkage = ratio / inflation;
  const REALS log_odds = READ(model->log_odds + first) + (float)prior.log_odds;
  return (SINGLE(conditional)){MUL_ADD(SINGLE(log)(inflation), ALL(-0.5F), log_odds),
                               shrinkage * (float)(0.5 / prior.noise_var), shrinkage};
}

/* Draws the value that each squared score must pass for its predictor to be included. */
SINGLE_TARGET static void SINGLE(draw_thresholds)(const single_regression *model,
                                                  const single_prior prior, const uint64_t key) {
  for (size_t j = 0; j < model->predictors; j += FLOATS) {
    const SINGLE(conditional) given = SINGLE(conditional_at)(model, prior, j);
    const INTEGERS bits = SINGLE(random_bits)(key, j);
    const REALS logistic = SINGLE(log)(SINGLE(uniforms)(bits) / SINGLE(uniforms)(INT32_MAX - bits));
    WRITE(model->thresholds + j, (logistic - given.level) / given.slope);
    WRITE(model->shrinkage + j, given.shrinkage);
  }
  for (size_t j = model->predictors; j < model->d; j++) {
    const double precision = prior.noise_var / model->variances[j - model->predictors];
    model->thresholds[j] = -1.0F;
    model->shrinkage[j] = (float)(1.0 / (model->norms[j] + precision));
  }
}

SINGLE_TARGET static inline float SINGLE(dot)(const size_t length, const float *x, const float *y) {
  REALS even = ALL(0.0F);
  REALS odd = ALL(0.0F);
  size_t i = 0;
  for (; i + 2 * FLOATS <= length; i += 2 * FLOATS) {
    even = MUL_ADD(READ(x + i), READ(y + i), even);
    odd = MUL_ADD(READ(x + i + FLOATS), READ(y + i + FLOATS), odd);
  }
  if (i < length) {
    even = MUL_ADD(READ(x + i), READ(y + i), even);
  }
  return TOTAL(even + odd);
}

SINGLE_TARGET static void SINGLE(set_norms)(const single_regression *model) {
  for (size_t j = 0; j < model->d; j++) {
    const float *column = model->columns + j * model->length;
    REALS sum = ALL(0.0F);
    for (size_t i = 0; i < model->length; i += FLOATS) {
      sum = MUL_ADD(READ(column + i) * READ(column + i), READ(model->weights + i), sum);
    }
    model->norms[j] = TOTAL(sum);
  }
}

SINGLE_TARGET static inline float SINGLE(product)(const single_regression *model, const size_t j) {
  return model->is_gram
             ? model->residual[j]
             : SINGLE(dot)(model->length, model->columns + j * model->length, model->residual);
}

SINGLE_TARGET static inline void SINGLE(follow_change)(const single_regression *model,
                                                       const size_t j, const float change) {
  const float *column = model->columns + j * model->length;
  for (size_t i = 0; i < model->length; i += FLOATS) {
    const REALS step = model->weights ? READ(model->weights + i) * -change : ALL(-change);
    WRITE(model->residual + i, MUL_ADD(READ(column + i), step, READ(model->residual + i)));
  }
}

SINGLE_TARGET static single_summary SINGLE(sweep)(const single_regression *model,
                                                  const single_prior prior, const uint64_t key) {
  SINGLE(draw_thresholds)(model, prior, key);
  const single_regression local = *model;
  const float noise_var = (float)prior.noise_var;
  const bool is_backward = (key & 1U) != 0;
  float normals[NORMALS_A_BATCH];
  size_t drawn = 0;
  single_summary summary = {0, 0, 0.0, 0.0};
  for (size_t step = 0; step < local.d; step++) {
    const size_t j = is_backward ? local.d - 1 - step : step;
    const float product = SINGLE(product)(&local, j);
    const double before = local.coefficients[j];
    const float score = local.scores[j] = product + local.norms[j] * (float)before;
    float change = -(float)before;
    if (score * score > local.thresholds[j]) {
      if (drawn % NORMALS_A_BATCH == 0) {
        SINGLE(normals)(key, single_padded(local.d) + 2 * drawn, normals);
      }
      const float shrinkage = local.shrinkage[j];
      const double variance =
          j < local.predictors ? prior.slab_var : local.variances[j - local.predictors];
      /* The change is found without the score, in which a large coefficient would round it away. */
      change = shrinkage * (product - (float)(before * (prior.noise_var / variance))) +
               sqrtf(shrinkage * noise_var) * normals[drawn++ % NORMALS_A_BATCH];
      const double after = local.coefficients[j] = before + change;
      summary.included += j < local.predictors;
      summary.squares += j < local.predictors ? after * after : 0.0;
    } else if (before != 0.0) {
      local.coefficients[j] = 0.0;
    } else {
      continue;
    }
    summary.rss_change += change * (change * local.norms[j] - 2.0F * product);
    SINGLE(follow_change)(&local, j, change);
  }
  summary.units = summary.included;
  return summary;
}

SINGLE_TARGET static void SINGLE(add_probabilities)(const single_regression *model,
                                                    const single_prior prior, float *sums,
                                                    float *variances) {
  for (size_t j = 0; j < model->predictors; j += FLOATS) {
    const SINGLE(conditional) given = SINGLE(conditional_at)(model, prior, j);
    const REALS score = READ(model->scores + j);
    const REALS log_odds = MUL_ADD(given.slope * score, score, given.level);
    const REALS lesser = SINGLE(exp_minus_abs)(log_odds);
    const REALS likelier = 1.0F / (1.0F + lesser);
    WRITE(sums + j, READ(sums + j) + SINGLE(where)(log_odds > 0.0F, likelier, lesser * likelier));
    WRITE(variances + j, MUL_ADD(lesser * likelier, likelier, READ(variances + j)));
  }
}

SINGLE_TARGET static double SINGLE(log_normalizer_ratio)(const single_regression *model,
                                                         const single_prior from,
                                                         const single_prior to) {
  /* The slopes differ by this times both shrinkages, which loses no digits when they are close. */
  const float slope_gap = (float)(0.5 / from.slab_var - 0.5 / to.slab_var);
  REALS sum = ALL(0.0F);
  for (size_t j = 0; j < model->predictors; j += FLOATS) {
    const SINGLE(conditional) old = SINGLE(conditional_at)(model, from, j);
    const SINGLE(conditional) new = SINGLE(conditional_at)(model, to, j);
    const REALS square = READ(model->scores + j) * READ(model->scores + j);
    const REALS before = MUL_ADD(old.slope, square, old.level);
    const REALS after = MUL_ADD(new.slope, square, new.level);
    /* log(1 + exp(a)) is the positive part of a, plus log(1 + exp(-|a|)). */
    const REALS both_positive =
        MUL_ADD(old.shrinkage * square, new.shrinkage *slope_gap, new.level - old.level);
    const REALS otherwise = SINGLE(where)(after > 0.0F, after, ALL(0.0F)) -
                            SINGLE(where)(before > 0.0F, before, ALL(0.0F));
    const REALS low = SINGLE(exp_minus_abs)(before);
    const REALS high = SINGLE(exp_minus_abs)(after);
    const REALS term = SINGLE(where)((before > 0.0F) & (after > 0.0F), both_positive, otherwise) +
                       SINGLE(log_ratio)((high - low) / (2.0F + low + high));
    sum += SINGLE(where)(SINGLE(count_from)(j) < (uint32_t)model->predictors, term, ALL(0.0F));
  }
  return TOTAL(sum);
}

static const single_kernel SINGLE(kernel) = {
    SINGLE(set_norms), SINGLE(product),           SINGLE(follow_change),
    SINGLE(sweep),     SINGLE(add_probabilities), SINGLE(log_normalizer_ratio)};

#undef WRITE
#undef READ
#undef ALL
#undef WORDS
#undef INTEGERS
#undef REALS
#undef TOTAL
#undef ROOT
#undef MUL_ADD
#undef SINGLE_TARGET
#undef SINGLE
#undef FLOATS
