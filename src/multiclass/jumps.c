/* Reversible jumps (Green 1995). A predictor comes in or goes out along its direction, so that the
 * others make up for it as they would if they were integrated out. */
#include "chain.h"

#include <math.h>
#include <string.h>

/* The log prior along a direction, as a function of the amounts w: slope'w - curvature |w|^2 / 2.
 * It returns the curvature, which includes that of the predictor's own coefficients. */
static double prior_along(const class_chain *chain, const direction *along, double *slope) {
  const size_t classes = chain->job->classes;
  const double slab = 1.0 / class_variance(chain, 0);
  double curvature = slab;
  memset(slope, 0, classes * sizeof *slope);
  for (size_t a = 0; a < chain->base.size; a++) {
    const double pull = a < chain->job->flat
                            ? along->others[a] / class_variance(chain, chain->base.index[a])
                            : along->others[a] * slab;
    const double *coefficients = coefficients_of(chain, chain->base.index[a]);
    curvature += pull * along->others[a];
    for (size_t c = 0; c < classes; c++) {
      slope[c] -= pull * coefficients[c];
    }
  }
  return curvature;
}

/* Moves the coefficients of the basis by so many `amounts` along a direction. */
static void follow(const class_chain *chain, const direction *along, const double *amounts) {
  for (size_t a = 0; a < chain->base.size; a++) {
    double *coefficients = coefficients_of(chain, chain->base.index[a]);
    for (size_t c = 0; c < chain->job->classes; c++) {
      coefficients[c] += along->others[a] * amounts[c];
    }
  }
}

/* The normal from which a newcomer's coefficients are drawn, and the prior along its direction. */
typedef struct {
  double *root;   /* L, where L L' is its precision: classes x classes, by rows. */
  double *centre; /* L' times its mean. */
  double *slope;
  double curvature;
} proposal;

static proposal proposal_along(const class_chain *chain, const direction *along) {
  const size_t classes = chain->job->classes;
  proposal normal = {chain->by_class + 3 * classes, chain->by_class + 2 * classes,
                     chain->by_class + classes, 0.0};
  normal.curvature = prior_along(chain, along, normal.slope);
  return normal;
}

/* Where classes are nearly separated the likelihood is a wall, which a parabola follows only at its
 * foot. So half of the proposals heed it less, and the more so the wider the prior is. */
static double random_heed(class_chain *chain) {
  const double uniform = random_uniform(&chain->stream);
  const double width = role_value(&chain->job->prior, chain->hyper, PRIOR_VAR);
  return uniform < 0.5 ? 1.0 : pow(1.0 + 10.0 * width, 1.0 - 2.0 * uniform);
}

/* One Newton step from the rows `without` the predictor. */
static void shape_proposal(class_chain *chain, const direction *along, const fitted_rows *without,
                           const proposal *normal) {
  const size_t classes = chain->job->classes;
  const size_t rows = chain->rows;
  const kernel *ops = chain->la.kernel;
  const double heed = random_heed(chain);
  const double *roots = chain->root_totals;
  const double *scaled = roots ? chain->column : along->scores;
  if (roots) {
    ops->multiply(rows, along->scores, roots, chain->column);
  }
  for (size_t c = 0; c < classes; c++) {
    double *shares = chain->by_row + c * rows;
    const double *probabilities = without->probabilities + c * rows;
    double *row = normal->root + c * classes;
    double expected = 0.0;
    for (size_t i = 0; i < rows; i++) {
      shares[i] = scaled[i] * probabilities[i];
      expected += shares[i];
    }
    expected = roots ? ops->dot(rows, shares, roots) : expected;
    ops->cross(rows, c + 1, chain->by_row, rows, shares, row);
    row[c] = fmin(row[c] - ops->dot(rows, shares, scaled), 0.0);
    double pull = normal->slope[c] +
                  heed * (ops->dot(rows, chain->seen + c * rows, along->scores) - expected);
    double pivot = normal->curvature - heed * row[c];
    for (size_t e = 0; e < c; e++) {
      const double *above = normal->root + e * classes;
      row[e] = -heed * row[e];
      for (size_t k = 0; k < e; k++) {
        row[e] -= row[k] * above[k];
      }
      row[e] /= above[e];
      pivot -= row[e] * row[e];
      pull -= row[e] * normal->centre[e];
    }
    row[c] = sqrt(fmax(pivot, normal->curvature));
    normal->centre[c] = pull / row[c];
  }
}

/* Their sum is independent of the rest, since the likelihood does not see it, and is taken out. */
static void draw_amounts(class_chain *chain, const proposal *normal, double *amounts) {
  const size_t classes = chain->job->classes;
  double mean = 0.0;
  for (size_t c = classes; c-- > 0;) {
    double value = normal->centre[c] + random_normal(&chain->stream);
    for (size_t e = c + 1; e < classes; e++) {
      value -= normal->root[e * classes + c] * amounts[e];
    }
    amounts[c] = value / normal->root[c * classes + c];
    mean += amounts[c] / (double)classes;
  }
  for (size_t c = 0; c < classes; c++) {
    amounts[c] -= mean;
  }
}

/* The prior odds of predictor j over its probability of being proposed. */
static double appeal_ratio(const class_chain *chain, const size_t j) {
  const multiclass_job *job = chain->job;
  const double rate = role_value(&job->prior, chain->hyper, RATE);
  return rate / (1.0 - rate) * (job->prior.odds ? job->prior.odds[j] : 1.0) *
         ((double)job->effort.total_weight - job->effort.null_weight) /
         job->effort.proposal_weights[j];
}

/* The log Metropolis ratio of j's birth, but for the likelihood and the choice of j. */
static double birth_ratio(const class_chain *chain, const size_t j, const proposal *normal,
                          const double *amounts) {
  const size_t classes = chain->job->classes;
  const double sd = sqrt(class_variance(chain, j));
  double sum = 0.0;
  double narrowing = 1.0;
  for (size_t c = 0; c < classes; c++) {
    double gap = -normal->centre[c];
    for (size_t e = c; e < classes; e++) {
      gap += normal->root[e * classes + c] * amounts[e];
    }
    sum += gap * gap / 2.0 + amounts[c] * (normal->slope[c] - normal->curvature * amounts[c] / 2.0);
    narrowing *= normal->root[c * classes + c] * sd;
  }
  return sum + log(sqrt(normal->curvature) * sd / narrowing);
}

static void try_scores(class_chain *chain, const direction *along, const double *amounts) {
  shift_scores(chain, chain->now.scores, along->scores, amounts, chain->trial.scores);
  evaluate(chain, &chain->trial);
}

void admit(class_chain *chain, const size_t j, const double *amounts, const bool to_basis) {
  memcpy(coefficients_of(chain, j), amounts, chain->job->classes * sizeof(double));
  chain->is_in[j] = true;
  chain->members[chain->count++] = j;
  if (to_basis) {
    basis_add(chain, j, &chain->entering);
  }
}

void dismiss(class_chain *chain, const size_t member, const bool from_basis) {
  const size_t j = chain->members[member];
  memset(coefficients_of(chain, j), 0, chain->job->classes * sizeof(double));
  chain->is_in[j] = false;
  chain->members[member] = chain->members[--chain->count];
  if (from_basis) {
    basis_remove(chain, chain->job->flat + member);
  }
}

static void find_leaving(class_chain *chain, const size_t member, const bool in_basis) {
  if (in_basis) {
    direction_inside(chain, chain->job->flat + member, &chain->leaving);
  } else {
    direction_outside(chain, chain->members[member], &chain->leaving);
  }
}

/* Sets the `trial`, and the amounts in `by_class`. Gives the birth_ratio(). */
static double propose_birth(class_chain *chain, const size_t j) {
  double *amounts = chain->by_class;
  direction_outside(chain, j, &chain->entering);
  const proposal normal = proposal_along(chain, &chain->entering);
  shape_proposal(chain, &chain->entering, &chain->now, &normal);
  draw_amounts(chain, &normal, amounts);
  try_scores(chain, &chain->entering, amounts);
  return birth_ratio(chain, j, &normal, amounts);
}

static double propose_death(class_chain *chain, const size_t member, const bool in_basis) {
  const size_t j = chain->members[member];
  const double *held = coefficients_of(chain, j);
  double *amounts = chain->by_class;
  find_leaving(chain, member, in_basis);
  const proposal normal = proposal_along(chain, &chain->leaving);
  for (size_t c = 0; c < chain->job->classes; c++) {
    amounts[c] = -held[c];
    /* The slope is wanted where the direction ends, without the predictor. */
    normal.slope[c] += (normal.curvature - 1.0 / class_variance(chain, j)) * held[c];
  }
  try_scores(chain, &chain->leaving, amounts);
  shape_proposal(chain, &chain->leaving, &chain->trial, &normal);
  return -birth_ratio(chain, j, &normal, held);
}

static void try_birth(class_chain *chain, const size_t j, const bool in_basis) {
  const double choice = log(appeal_ratio(chain, j) / (double)(chain->count + 1));
  if (accept_trial(chain, propose_birth(chain, j) + choice)) {
    follow(chain, &chain->entering, chain->by_class);
    admit(chain, j, chain->by_class, in_basis);
  }
}

static void try_death(class_chain *chain, const size_t member, const bool in_basis) {
  const double choice = log(appeal_ratio(chain, chain->members[member]) / (double)chain->count);
  if (accept_trial(chain, propose_death(chain, member, in_basis) - choice)) {
    follow(chain, &chain->leaving, chain->by_class);
    dismiss(chain, member, in_basis);
  }
}

double force_birth(class_chain *chain, const size_t j, const bool in_basis) {
  const double log_ratio = propose_birth(chain, j);
  const double gain = adopt_trial(chain);
  follow(chain, &chain->entering, chain->by_class);
  admit(chain, j, chain->by_class, in_basis);
  return log_ratio + gain;
}

double force_death(class_chain *chain, const size_t member, const bool in_basis) {
  const double log_ratio = propose_death(chain, member, in_basis);
  const double gain = adopt_trial(chain);
  follow(chain, &chain->leaving, chain->by_class);
  dismiss(chain, member, in_basis);
  return log_ratio + gain;
}

/* The sign and the size that make one direction's scores most like another's. Its inverse is that
 * of the way back. */
static double likeness(const class_chain *chain, const direction *from, const direction *to) {
  double product = 0.0;
  double from_size = 1.0 / class_variance(chain, 0);
  double to_size = from_size;
  for (size_t i = 0; i < chain->job->data->n; i++) {
    const double weight = chain->job->weights[i];
    product += weight * from->scores[i] * to->scores[i];
    from_size += weight * from->scores[i] * from->scores[i];
    to_size += weight * to->scores[i] * to->scores[i];
  }
  return copysign(sqrt(from_size / to_size), product);
}

/* both = a both + b other */
static void combine(const class_chain *chain, direction *both, const double a,
                    const direction *other, const double b) {
  for (size_t i = 0; i < chain->rows; i++) {
    both->scores[i] = a * both->scores[i] + b * other->scores[i];
  }
  for (size_t e = 0; e < chain->base.size; e++) {
    both->others[e] = a * both->others[e] + b * other->others[e];
  }
}

/* Predictor j takes over a member's coefficients, times their likeness. */
static void try_swap(class_chain *chain, const size_t member, const size_t j, const bool in_basis) {
  const size_t classes = chain->job->classes;
  const kernel *ops = chain->la.kernel;
  direction *both = &chain->entering;
  find_leaving(chain, member, in_basis);
  direction_outside(chain, j, both);
  if (in_basis) {
    /* The newcomer's direction is to be that of the model without the member. */
    double *shared = both->others + chain->job->flat + member;
    combine(chain, both, 1.0, &chain->leaving, -*shared);
    *shared = 0.0;
  }
  const double times = likeness(chain, &chain->leaving, both);
  combine(chain, both, times, &chain->leaving, -1.0);
  double *amounts = memcpy(chain->by_class, coefficients_of(chain, chain->members[member]),
                           classes * sizeof(double));
  const proposal normal = proposal_along(chain, both);
  const double curvature = normal.curvature + (times * times - 2.0) / class_variance(chain, j);
  const double log_ratio =
      ops->dot(classes, normal.slope, amounts) -
      curvature * ops->dot(classes, amounts, amounts) / 2.0 +
      (double)(classes - 1) * log(fabs(times)) +
      log(appeal_ratio(chain, j) / appeal_ratio(chain, chain->members[member]));
  try_scores(chain, both, amounts);
  if (accept_trial(chain, log_ratio)) {
    follow(chain, both, amounts);
    dismiss(chain, member, in_basis);
    for (size_t c = 0; c < classes; c++) {
      amounts[c] *= times;
    }
    direction_outside(chain, j, &chain->entering);
    admit(chain, j, amounts, in_basis);
  }
}

void jump(class_chain *chain, const size_t moves, const size_t limit) {
  const focus *effort = &chain->job->effort;
  const bool in_basis = chain->count <= limit;
  for (size_t move = 0; move < moves && !chain->broken; move++) {
    const double kind = random_uniform(&chain->stream);
    const size_t j = effort->proposals[random_index(
        &chain->stream, effort->total_weight - (size_t)effort->null_weight)];
    const size_t member = random_index(&chain->stream, max_size(chain->count, 1));
    if (kind < 0.25) {
      if (!chain->is_in[j] && chain->count != limit) {
        try_birth(chain, j, in_basis);
      }
    } else if (kind < 0.5) {
      if (chain->count > 0 && chain->count != limit + 1) {
        try_death(chain, member, in_basis);
      }
    } else if (chain->count > 0 && !chain->is_in[j]) {
      try_swap(chain, member, j, in_basis);
    }
  }
}
