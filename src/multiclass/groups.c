/* Jumps of whole groups. A group comes in one predictor after another and goes out in the opposite
 * order, so that the Metropolis ratio is the product of the steps' own. */
#include "chain.h"

#include <math.h>
#include <string.h>

static void copy_rows(const class_chain *chain, const fitted_rows *from, fitted_rows *to) {
  const size_t bytes = chain->rows * chain->job->classes * sizeof(double);
  memcpy(to->scores, from->scores, bytes);
  memcpy(to->probabilities, from->probabilities, bytes);
  to->log_likelihood = from->log_likelihood;
}

/* Saves the coefficients of the basis, and then those from `first` up to `last`. Gives their
 * number. */
static size_t save(class_chain *chain, const size_t first, const size_t last) {
  const size_t classes = chain->job->classes;
  const size_t count = chain->base.size + last - first;
  for (size_t a = 0; a < count; a++) {
    chain->saved_index[a] =
        a < chain->base.size ? chain->base.index[a] : first + a - chain->base.size;
    memcpy(chain->saved_coefficients + a * classes, coefficients_of(chain, chain->saved_index[a]),
           classes * sizeof(double));
  }
  copy_rows(chain, &chain->now, &chain->saved);
  return count;
}

static void restore(class_chain *chain, const size_t count) {
  const size_t classes = chain->job->classes;
  for (size_t a = 0; a < count; a++) {
    memcpy(coefficients_of(chain, chain->saved_index[a]), chain->saved_coefficients + a * classes,
           classes * sizeof(double));
  }
  copy_rows(chain, &chain->saved, &chain->now);
}

static size_t member_number(const class_chain *chain, const size_t j) {
  size_t member = 0;
  while (chain->members[member] != j) {
    member++;
  }
  return member;
}

static void flip_group(class_chain *chain, const size_t first, const size_t last,
                       const bool in_basis) {
  const hyperprior *prior = &chain->job->prior;
  const double rate = role_value(prior, chain->hyper, RATE);
  const double log_odds = log(rate / (1.0 - rate) * (prior->odds ? prior->odds[first] : 1.0));
  const bool was_in = chain->is_in[first];
  const size_t saved = save(chain, first, last);
  double log_ratio = was_in ? -log_odds : log_odds;
  for (size_t step = 0; step < last - first; step++) {
    log_ratio += was_in ? force_death(chain, member_number(chain, last - 1 - step), in_basis)
                        : force_birth(chain, first + step, in_basis);
  }
  if (log(random_uniform(&chain->stream)) < log_ratio) {
    return;
  }
  for (size_t j = first; j < last; j++) {
    if (was_in) {
      direction_outside(chain, j, &chain->entering);
      admit(chain, j, chain->by_class, in_basis);
    } else {
      dismiss(chain, chain->count - 1, in_basis);
    }
  }
  restore(chain, saved);
}

void jump_groups(class_chain *chain, const size_t moves, const size_t limit) {
  const hyperprior *prior = &chain->job->prior;
  const focus *effort = &chain->job->effort;
  const bool in_basis = limit > 0 && chain->count <= limit;
  for (size_t move = 0; move < moves && !chain->broken; move++) {
    const size_t j = effort->proposals[random_index(
        &chain->stream, effort->total_weight - (size_t)effort->null_weight)];
    const size_t group = group_of(prior, j);
    const size_t first = prior->first[group];
    const size_t size = prior->first[group + 1] - first;
    const size_t after = chain->is_in[first] ? chain->count - size : chain->count + size;
    /* A group is proposed by way of any member, and its jump costs as much as theirs together. */
    if (j == first && (limit == 0 || (after <= limit) == in_basis)) {
      flip_group(chain, first, first + size, in_basis);
    }
  }
}
