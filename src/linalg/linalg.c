#include "linalg.h"

#include "../host.h"
#include "threads.h"

#include <math.h>
#include <stdint.h>

double *linalg_aligned(const size_t count) {
  const size_t cache_line = 64;
  char *raw = host_alloc(count * sizeof(double) + cache_line, 1);
  return (double *)(void *)(raw + (cache_line - (uintptr_t)raw % cache_line));
}

linalg linalg_new(const backend_id backend, const int threads, const size_t order) {
  const linalg_ops *ops = backend == BACKEND_BLAS ? &blas_ops : &builtin_ops;
  const int available = threads_for(threads, INFINITY);
  return (linalg){ops, backend_kernel(backend), available, true,
                  linalg_aligned(ops->scratch_size(order, available))};
}

linalg linalg_for_worker(const backend_id backend, const size_t order) {
  linalg la = linalg_new(backend == BACKEND_BLAS ? BACKEND_BUILTIN : backend, 1, order);
  la.interruptible = false;
  return la;
}

void linalg_poll(const linalg *la) {
  if (la->interruptible) {
    host_poll();
  }
}

typedef struct {
  const kernel *kernel;
  size_t rows, cols;
  size_t share; /* The entries of `out` in an item. */
  const double *a, *x;
  double *out;
} vector_job;

static void times_rows(const void *context, const size_t item, const size_t thread) {
  (void)thread;
  const vector_job *job = context;
  const size_t first = item * job->share;
  job->kernel->times(min_size(job->share, job->rows - first), job->cols, job->a + first, job->rows,
                     job->x, job->out + first);
}

static void cross_columns(const void *context, const size_t item, const size_t thread) {
  (void)thread;
  const vector_job *job = context;
  const size_t first = item * job->share;
  job->kernel->cross(job->rows, min_size(job->share, job->cols - first), job->a + first * job->rows,
                     job->rows, job->x, job->out + first);
}

/* Shares are whole tiles, so each entry takes the same instructions however it is shared out. */
static void share_out(const linalg *la, vector_job job, const size_t length,
                      const thread_task task) {
  const double flops_a_load = 16.0;
  const int threads = threads_for(la->threads, flops_a_load * (double)(job.rows * job.cols));
  job.share = min_size(tiles_in(length) / (size_t)threads + 1, 1024) * TILE;
  threads_run(threads, (length + job.share - 1) / job.share, task, &job);
}

void linalg_times(const linalg *la, const size_t rows, const size_t cols, const double *a,
                  const double *x, double *out) {
  share_out(la, (vector_job){la->kernel, rows, cols, 0, a, x, out}, rows, times_rows);
}

void linalg_cross(const linalg *la, const size_t rows, const size_t cols, const double *a,
                  const double *x, double *out) {
  share_out(la, (vector_job){la->kernel, rows, cols, 0, a, x, out}, cols, cross_columns);
}

void linalg_forward(const linalg *la, const size_t n, const double *l, double *x) {
  for (size_t j = 0; j < n; j++) {
    const double *diagonal = l + j * n + j;
    x[j] /= *diagonal;
    la->kernel->axpy(n - j - 1, -x[j], diagonal + 1, x + j + 1);
  }
}

void linalg_backward(const linalg *la, const size_t n, const double *l, double *x) {
  for (size_t j = n; j-- > 0;) {
    const double *diagonal = l + j * n + j;
    x[j] = (x[j] - la->kernel->dot(n - j - 1, diagonal + 1, x + j + 1)) / *diagonal;
  }
}

double linalg_log_det(const size_t n, const double *l) {
  log_product product = {0.0, 1.0};
  for (size_t j = 0; j < n; j++) {
    log_product_add(&product, l[j * n + j]);
  }
  return 2.0 * log_product_value(product);
}

/* In strips, so that the writes to a large matrix stay within a few pages at a time. */
void linalg_mirror(const size_t n, double *a) {
  const size_t strip = 64;
  for (size_t first = 0; first < n; first += strip) {
    for (size_t i = first + 1; i < n; i++) {
      for (size_t j = first; j < min_size(first + strip, i); j++) {
        a[i * n + j] = a[j * n + i];
      }
    }
  }
}
