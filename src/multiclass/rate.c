/* Single jumps take k^2 moves to double the number k of predictors. Where each of them does little,
 * a joint move changes the rate and that number at once, in a way that keeps the prior. */
#include "chain.h"

#include <math.h>
#include <string.h>

/* Lists each outsider after the members with some `probability`, and draws its coefficients from
 * the prior. It returns the new end of that list. */
static size_t list_newcomers(class_chain *chain, const double probability) {
  const double sd = sqrt(class_variance(chain, 0));
  const double d = (double)chain->job->prior.d;
  const double mean_gap = -1.0 / log1p(-probability);
  size_t end = chain->count;
  double next = floor(-mean_gap * log(random_uniform(&chain->stream)));
  while (next < d) {
    const size_t j = (size_t)next;
    if (!chain->is_in[j]) {
      centred_normals(chain, 1, coefficients_of(chain, j));
      scale_coefficients(chain, j, sd);
      chain->members[end++] = j;
    }
    next += 1.0 + floor(-mean_gap * log(random_uniform(&chain->stream)));
  }
  return end;
}

/* Moves each member to the back of the list with some `probability`. It returns how many stay. */
static size_t list_leavers(class_chain *chain, const double probability) {
  size_t end = chain->count;
  for (size_t a = chain->count; a-- > 0;) {
    if (random_uniform(&chain->stream) < probability) {
      swap_members(chain, a, --end);
    }
  }
  return end;
}

void joint_rate_move(class_chain *chain) {
  const multiclass_job *job = chain->job;
  double *rate = chain->hyper + job->prior.place[RATE];
  double *size = chain->hyper + job->prior.place[PRIOR_VAR];
  const double before[] = {*rate, *size, log_hyperprior(&job->prior, chain->hyper)};
  const double reach = pow(0.02, random_uniform(&chain->stream));
  const double after =
      rate_with_odds(*rate, exp(reach * (2.0 * random_uniform(&chain->stream) - 1.0)));
  if (!(after < job->prior.declared[job->prior.place[RATE]].most) || after == *rate) {
    return;
  }
  const size_t count = after > *rate ? list_newcomers(chain, (after - *rate) / (1.0 - *rate))
                                     : list_leavers(chain, 1.0 - after / *rate);
  /* A free size keeps the variance of the scores as it was. */
  const double times = is_learnt(&job->prior, PRIOR_VAR) ? sqrt(*rate / after) : 1.0;
  *rate = after;
  *size *= times * times;
  memset(chain->trial.scores, 0, chain->rows * job->classes * sizeof(double));
  chain->la.kernel->axpy(chain->rows * job->classes, times, chain->now.scores, chain->trial.scores);
  for (size_t j = job->prior.d; j < job->data->d; j++) {
    add_part(chain, j, 1.0 - times);
  }
  const size_t first = min_size(count, chain->count);
  const size_t last = max_size(count, chain->count);
  for (size_t a = first; a < last; a++) {
    add_part(chain, chain->members[a], count > chain->count ? times : -times);
  }
  evaluate(chain, &chain->trial);
  if (accept_trial(chain, log_hyperprior(&job->prior, chain->hyper) - before[2])) {
    chain->count = count;
    for (size_t a = 0; a < count; a++) {
      scale_coefficients(chain, chain->members[a], times);
    }
  } else {
    *rate = before[0];
    *size = before[1];
  }
  for (size_t a = first; a < last; a++) {
    chain->is_in[chain->members[a]] = a < chain->count;
    scale_coefficients(chain, chain->members[a], a < chain->count ? 1.0 : 0.0);
  }
}
