/* Runs the chains side by side. Results depend on R's seed and not on the threads. */
#include "../host.h"
#include "../linalg/threads.h"
#include "chain.h"

#include <math.h>
#include <string.h>

enum { ROWS_BETWEEN_POLLS = 2000000 };

/* The jumps of the next round. Their number must not depend on which predictors are in. */
static size_t count_jumps(const class_chain *chain) {
  const multiclass_job *job = chain->job;
  const double rate = role_value(&job->prior, chain->hyper, RATE);
  const double expected = is_learnt(&job->prior, RATE) ? rate * (double)job->prior.d : 0.0;
  return rate < 1.0 ? job->effort.jumps + job->effort.birth_deaths * (size_t)expected : 0;
}

static void make_round(class_chain *chain) {
  const size_t limit = LARGEST_BLOCK - random_index(&chain->stream, LARGEST_BLOCK / 2);
  for (size_t a = chain->count; a > 1; a--) {
    swap_members(chain, a - 1, random_index(&chain->stream, a));
  }
  for (size_t first = 0; first < max_size(chain->count, 1); first += limit) {
    basis_build(chain, first, min_size(chain->count - first, limit));
    hmc_step(chain);
  }
  /* A large group could never cross the limit, so half of the rounds with groups have none. */
  const bool has_groups = chain->job->prior.first != NULL;
  const bool has_limit = !has_groups || random_uniform(&chain->stream) < 0.5;
  if (chain->count > limit || !has_limit) {
    basis_build(chain, 0, 0);
  }
  basis_invert(chain);
  (has_groups ? jump_groups : jump)(chain, count_jumps(chain), has_limit ? limit : 0);
  for (size_t move = 0; move < chain->job->rate_moves; move++) {
    joint_rate_move(chain);
  }
  move_scales(chain);
}

static void keep_draw(const class_chain *chain, const size_t index, const size_t number) {
  const multiclass_job *job = chain->job;
  const size_t classes = job->classes;
  const size_t draw = index * job->kept + number;
  draw_list *list = job->draws + index;
  for (size_t a = 0; a < chain->count; a++) {
    memcpy(list->value + list->used * classes, coefficients_of(chain, chain->members[a]),
           classes * sizeof(double));
    list->predictor[list->used++] = (int)chain->members[a] + 1;
  }
  for (size_t e = 0; e < classes * job->flat; e++) {
    job->flat_draws[draw * classes * job->flat + e] = coefficients_of(chain, job->prior.d)[e];
  }
  memcpy(job->hyper_trace + draw * job->prior.count, chain->hyper,
         job->prior.count * sizeof(double));
  job->trace[draw * TRACE_LENGTH + TRACE_LIKELIHOOD] = chain->now.log_likelihood;
  job->trace[draw * TRACE_LENGTH + TRACE_COUNT] = (double)chain->count;
  for (size_t c = 0; c < classes; c++) {
    for (size_t i = 0; i < job->data->n; i++) {
      const double probability = chain->now.probabilities[c * chain->rows + i];
      job->curvature[index * job->data->n + i] +=
          probability * (1.0 - probability) / (double)(job->kept * (classes - 1));
    }
  }
}

static bool is_finished(const class_chain *chain) {
  return chain->broken ||
         chain->rounds == chain->job->kept * chain->job->thin * chain->job->effort.rounds;
}

/* Goes on until the chain is finished, needs room for its draws, or has kept an interrupt waiting.
 */
static void advance(const void *context, const size_t index, const size_t thread) {
  (void)thread;
  class_chain *stored = ((class_chain *const *)context)[index];
  class_chain chain = *stored;
  const multiclass_job *job = chain.job;
  const size_t period = job->thin * job->effort.rounds;
  size_t rows_read = 0;
  while (!is_finished(&chain) && draws_have_room(job->draws + index, job->prior.d) &&
         rows_read < ROWS_BETWEEN_POLLS) {
    rows_read += chain.rows * (1 + chain.count + count_jumps(&chain) + job->rate_moves);
    make_round(&chain);
    for (size_t a = 0; a < chain.count; a++) {
      job->inclusion[index * job->prior.d + chain.members[a]] += 1.0;
    }
    if (++chain.rounds % period == 0) {
      keep_draw(&chain, index, chain.rounds / period - 1);
    }
  }
  *stored = chain;
}

/* Zeros that share no cache line with another chain's. */
static double *own_zeros(const size_t count) {
  return memset(linalg_aligned(count + 8), 0, (count + 8) * sizeof(double));
}

static class_chain *chain_new(const multiclass_job *job, const size_t index, const size_t rows,
                              const double *seen, const double *root_totals) {
  const size_t d = job->prior.d;
  const size_t classes = job->classes;
  const size_t capacity = job->flat + min_size(d, LARGEST_BLOCK);
  class_chain *chain = host_alloc(1, sizeof *chain);
  *chain = (class_chain){
      .job = job,
      .stream = random_new(),
      .la = linalg_for_worker(job->backend, capacity),
      .rows = rows,
      .seen = seen,
      .root_totals = root_totals,
      .coefficients = job->coefficients + index * classes * job->data->d,
      .hyper = memcpy(own_zeros(job->prior.count), job->hyper + index * job->prior.count,
                      job->prior.count * sizeof(double)),
      .members = host_alloc(d, sizeof(size_t)),
      .is_in = host_cleared(d, sizeof(bool)),
      .now = {own_zeros(rows * classes), own_zeros(rows * classes), 0.0},
      .trial = {own_zeros(rows * classes), own_zeros(rows * classes), 0.0},
      .base = {0, capacity, host_alloc(capacity, sizeof(size_t)), own_zeros(rows * capacity),
               own_zeros(capacity * capacity), own_zeros(capacity * capacity)},
      .entering = {own_zeros(capacity), own_zeros(rows), 0.0},
      .leaving = {own_zeros(capacity), own_zeros(rows), 0.0},
      .column = own_zeros(rows),
      .tops = own_zeros(rows),
      .totals = own_zeros(rows),
      .by_row = own_zeros(rows * classes),
      .by_basis = own_zeros(capacity * (2 * classes + 2)),
      .by_class = own_zeros(classes * (classes + 3))};
  if (job->prior.first) {
    chain->saved = (fitted_rows){own_zeros(rows * classes), own_zeros(rows * classes), 0.0};
    chain->saved_coefficients = own_zeros((capacity + d) * classes);
    chain->saved_index = host_alloc(capacity + d, sizeof(size_t));
  }
  for (size_t j = 0; j < job->data->d; j++) {
    const double *coefficients = coefficients_of(chain, j);
    if (chain->la.kernel->dot(classes, coefficients, coefficients) > 0.0) {
      copy_column(chain, j, chain->column);
      shift_scores(chain, chain->now.scores, chain->column, coefficients, chain->now.scores);
      if (j < d) {
        chain->is_in[j] = true;
        chain->members[chain->count++] = j;
      }
    }
  }
  evaluate(chain, &chain->now);
  return chain;
}

bool multiclass_run(const multiclass_job *job) {
  const size_t n = job->data->n;
  const size_t rows = (n + 3) / 4 * 4;
  double *seen = host_zeros(rows * job->classes);
  double *root_totals = host_zeros(rows);
  bool has_weights = false;
  for (size_t i = 0; i < n; i++) {
    double total = 0.0;
    for (size_t c = 0; c < job->classes; c++) {
      total += seen[c * rows + i] = job->counts[c * n + i];
    }
    root_totals[i] = sqrt(total);
    has_weights = has_weights || total != 1.0;
  }
  class_chain **chains = host_alloc(job->chains, sizeof(class_chain *));
  for (size_t index = 0; index < job->chains; index++) {
    chains[index] = chain_new(job, index, rows, seen, has_weights ? root_totals : NULL);
  }
  const size_t rounds = job->kept * job->thin * job->effort.rounds;
  const int threads = threads_for((int)min_size((size_t)job->threads, job->chains),
                                  3000.0 * (double)(rounds * rows * job->classes));
  for (bool finished = false; !finished;) {
    for (size_t index = 0; index < job->chains; index++) {
      draws_make_room(job->draws + index, job->prior.d + 4096, job->classes);
    }
    threads_run(threads, job->chains, advance, chains);
    host_poll();
    finished = true;
    for (size_t index = 0; index < job->chains; index++) {
      finished = finished && is_finished(chains[index]);
    }
  }
  bool is_sound = true;
  for (size_t index = 0; index < job->chains; index++) {
    memcpy(job->hyper + index * job->prior.count, chains[index]->hyper,
           job->prior.count * sizeof(double));
    is_sound = is_sound && !chains[index]->broken;
  }
  return is_sound;
}
