#include "borrowed.h"

#include "threads.h"

#include <string.h>

enum {
  BLOCK = 1536, /* Columns written out together. */
  SHARE = 192,  /* Columns of one thread's item. */
  BANDS = 2     /* Of rows, in X w. Fixed, so that the digits do not depend on the threads. */
};

size_t borrowed_scratch(const problem *data) {
  return data->n * (data->n + BLOCK);
}

static const double *stored_column(const borrowed_design *x, const size_t j) {
  return x->stored + (size_t)(x->index[j] - 1) * x->stride;
}

const double *borrowed_column(const problem *data, const size_t j, double *out) {
  const double *from = stored_column(&data->borrowed, j);
  const double shift = data->borrowed.shift[j];
  const double factor = data->borrowed.factor[j];
  size_t i = 0;
  /* Four at a time, which compilers turn into vectors. */
  for (; i + 4 <= data->n; i += 4) {
    const double values[4] = {(from[i] - shift) * factor, (from[i + 1] - shift) * factor,
                              (from[i + 2] - shift) * factor, (from[i + 3] - shift) * factor};
    memcpy(out + i, values, sizeof values);
  }
  for (; i < data->n; i++) {
    out[i] = (from[i] - shift) * factor;
  }
  return out;
}

typedef struct {
  const problem *data;
  const kernel *ops;
  size_t first, count; /* The columns. */
  const double *vector;
  double total; /* Of the vector. */
  double *out;
} borrowed_job;

static void over_columns(const linalg *la, const borrowed_job *job, const thread_task task) {
  const int threads = threads_for(la->threads, 16.0 * (double)(job->data->n * job->count));
  threads_run(threads, (job->count + SHARE - 1) / SHARE, task, job);
}

static void write_columns(const void *context, const size_t item, const size_t thread) {
  (void)thread;
  const borrowed_job *job = context;
  for (size_t j = item * SHARE; j < min_size((item + 1) * SHARE, job->count); j++) {
    borrowed_column(job->data, job->first + j, job->out + j * job->data->n);
  }
}

static matrix_view write_block(const problem *data, const linalg *la, const size_t first,
                               double *out) {
  const size_t count = min_size(BLOCK, data->d - first);
  over_columns(la, &(borrowed_job){.data = data, .first = first, .count = count, .out = out},
               write_columns);
  return view_of(out, data->n, count);
}

static void times_band(const void *context, const size_t item, const size_t thread) {
  (void)thread;
  const borrowed_job *job = context;
  const borrowed_design *x = &job->data->borrowed;
  const size_t first = item * job->data->n / BANDS;
  const size_t count = (item + 1) * job->data->n / BANDS - first;
  double *out = memset(job->out + first, 0, count * sizeof *out);
  double shift = 0.0;
  for (size_t j = 0; j < job->data->d; j++) {
    const double amount = job->vector[j] * x->factor[j];
    job->ops->axpy(count, amount, stored_column(x, j) + first, out);
    shift += amount * x->shift[j];
  }
  for (size_t i = 0; i < count; i++) {
    out[i] -= shift;
  }
}

void borrowed_times(const problem *data, const linalg *la, const double *w, double *out) {
  const int threads = threads_for(la->threads, 16.0 * (double)(data->n * data->d));
  threads_run(threads, BANDS, times_band,
              &(borrowed_job){.data = data, .ops = la->kernel, .vector = w, .out = out});
}

static void cross_columns(const void *context, const size_t item, const size_t thread) {
  (void)thread;
  const borrowed_job *job = context;
  const borrowed_design *x = &job->data->borrowed;
  for (size_t j = item * SHARE; j < min_size((item + 1) * SHARE, job->count); j++) {
    const double plain = job->ops->dot(job->data->n, stored_column(x, j), job->vector);
    job->out[j] = (plain - x->shift[j] * job->total) * x->factor[j];
  }
}

void borrowed_cross(const problem *data, const linalg *la, const double *v, double *out) {
  double total = 0.0;
  for (size_t i = 0; i < data->n; i++) {
    total += v[i];
  }
  over_columns(la, &(borrowed_job){data, la->kernel, 0, data->d, v, total, out}, cross_columns);
}

void borrowed_outer(const problem *data, const linalg *la, const double *scale, double *scratch,
                    double *out) {
  const size_t n = data->n;
  memset(out, 0, n * n * sizeof *out);
  for (size_t first = 0; first < data->d; first += BLOCK) {
    la->ops->outer(la, write_block(data, la, first, scratch + n * n), scale + first, scratch);
    for (size_t j = 0; j < n; j++) {
      la->kernel->axpy(n - j, 1.0, scratch + j * n + j, out + j * n + j);
    }
  }
}

void borrowed_solve(const problem *data, const linalg *la, const double *l, double *scratch,
                    double *norms) {
  for (size_t first = 0; first < data->d; first += BLOCK) {
    const matrix_view block = write_block(data, la, first, scratch);
    la->ops->solve(la, data->n, l, block.cols, block.values, NULL, norms + first);
  }
}
