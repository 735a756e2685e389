/* Products of matrices, on the built-in kernel. */
#include "builtin.h"
#include "small.h"
#include "threads.h"

enum {
  DEPTH = 192,       /* Rows of a panel in outer(): two such panels fit a level-1 cache. */
  SIDE = 128 * TILE, /* Of a block of a general product, which bounds its scratch space. */
  PACK_GROUP = 8,    /* Columns packed together, which read memory in as many streams. */
  /* Up to so many rows, outer() has too few tiles to share out, and shares out its columns. */
  FEW_ROWS = 12 * TILE,
  SLICES = 4
};

/* The scratch space of one slice of outer(): its panels, and then its sum. */
static size_t slice_size(const size_t order) {
  const size_t padded = tiles_in(order) * TILE;
  return padded * (DEPTH + padded);
}

size_t outer_scratch_size(const size_t order) {
  return max_size(tiles_in(order) * TILE * DEPTH, SLICES * slice_size(min_size(order, FEW_ROWS)));
}

typedef struct {
  const linalg *la;
  matrix_view a, b; /* At most DEPTH columns. Of a a', only a is packed. */
  bool symmetric;
  const double *scale;
  double *out;
  size_t stride;
  bool is_first; /* Of the parts that add up to `out`. */
} product_job;

/* Work is shared out along whichever way the matrix is not contiguous. */
static size_t pack_items(const matrix_view a) {
  return a.row_step == 1 ? (a.cols + PACK_GROUP - 1) / PACK_GROUP : tiles_in(a.rows);
}

/* The panels of a, then those of b. */
static void product_pack(const void *context, const size_t index, const size_t thread) {
  (void)thread;
  const product_job *job = context;
  const bool in_a = index < pack_items(job->a);
  const matrix_view a = in_a ? job->a : job->b;
  const size_t item = in_a ? index : index - pack_items(job->a);
  double *panels = job->la->scratch + (in_a ? 0 : tiles_in(job->a.rows) * TILE * a.cols);
  const bool by_columns = a.row_step == 1;
  const size_t first = by_columns ? item * PACK_GROUP : 0;
  const size_t last = by_columns ? min_size(first + PACK_GROUP, a.cols) : a.cols;
  const size_t end = by_columns ? a.rows : item * TILE + 1;
  for (size_t row = by_columns ? 0 : item * TILE; row < end; row += TILE) {
    for (size_t p = first; p < last; p++) {
      pack_row(panels + row * a.cols + p * TILE, a.values + row * a.row_step + p * a.col_step,
               a.row_step, min_size(TILE, a.rows - row), job->scale ? job->scale[p] : 1.0);
    }
  }
}

static void product_column(const void *context, const size_t index, const size_t thread) {
  (void)thread;
  const product_job *job = context;
  const kernel *ops = job->la->kernel;
  const size_t n = job->a.rows;
  const size_t depth = job->a.cols;
  const size_t col = index * TILE;
  const size_t width = min_size(TILE, job->b.rows - col);
  const double *panels = job->la->scratch;
  const double *panel = panels + (col + (job->symmetric ? 0 : tiles_in(n) * TILE)) * depth;
  for (size_t j = 0; job->is_first && j < width; j++) {
    memset(job->out + (col + j) * job->stride, 0, n * sizeof(double));
  }
  for (size_t row = job->symmetric ? col : 0; row < n; row += TILE) {
    double *corner = job->out + col * job->stride + row;
    if (row + TILE <= n && width == TILE) {
      ops->product(depth, panel, panels + row * depth, 1.0, corner, job->stride);
      continue;
    }
    double edge[TILE_AREA] = {0};
    ops->product(depth, panel, panels + row * depth, 1.0, edge, TILE);
    for (size_t j = 0; j < width; j++) {
      ops->axpy(min_size(TILE, n - row), 1.0, edge + j * TILE, corner + j * job->stride);
    }
  }
}

static void multiply(const product_job *whole) {
  for (size_t j = 0; whole->a.cols == 0 && j < whole->b.rows; j++) {
    memset(whole->out + j * whole->stride, 0, whole->a.rows * sizeof(double));
  }
  const linalg *la = whole->la;
  const size_t size = whole->a.rows * whole->b.rows;
  const int threads =
      threads_for(la->threads, (double)size * (double)min_size(DEPTH, whole->a.cols));
  for (size_t first = 0; first < whole->a.cols; first += DEPTH) {
    product_job job = *whole;
    job.is_first = first == 0;
    job.scale = whole->scale ? whole->scale + first : NULL;
    job.a.values += first * job.a.col_step;
    job.b.values += first * job.b.col_step;
    job.a.cols = job.b.cols = min_size(DEPTH, whole->a.cols - first);
    threads_run(threads, pack_items(job.a) + (job.symmetric ? 0 : pack_items(job.b)), product_pack,
                &job);
    threads_run(threads, tiles_in(job.b.rows), product_column, &job);
    linalg_poll(la);
  }
}

static double *slice_sum(const product_job *whole, const size_t slice) {
  const size_t n = whole->a.rows;
  return whole->la->scratch + slice * slice_size(n) + tiles_in(n) * TILE * DEPTH;
}

static void multiply_slice(const void *context, const size_t slice, const size_t thread) {
  (void)thread;
  const product_job *whole = context;
  linalg la = *whole->la;
  la.threads = 1;
  la.interruptible = false;
  la.scratch += slice * slice_size(whole->a.rows);
  const size_t first = slice * whole->a.cols / SLICES;
  matrix_view a = whole->a;
  a.values += first * a.col_step;
  a.cols = (slice + 1) * whole->a.cols / SLICES - first;
  multiply(&(product_job){&la, a, a, true, whole->scale ? whole->scale + first : NULL,
                          slice_sum(whole, slice), a.rows, true});
}

static void multiply_in_slices(const product_job *whole) {
  const linalg *la = whole->la;
  const size_t area = whole->a.rows * whole->a.rows;
  threads_run(threads_for(la->threads, 2.0 * (double)area * (double)whole->a.cols), SLICES,
              multiply_slice, whole);
  memset(whole->out, 0, area * sizeof(double));
  for (size_t slice = 0; slice < SLICES; slice++) {
    la->kernel->axpy(area, 1.0, slice_sum(whole, slice), whole->out);
  }
  linalg_poll(la);
}

void builtin_outer(const linalg *la, const matrix_view a, const double *scale, double *out) {
  if (a.rows <= SMALL_ORDER && a.col_step == 1 && !scale && a.rows * a.cols <= SMALL_MATRIX) {
    small_outer(la->kernel, a, out);
    return;
  }
  const product_job job = {la, a, a, true, scale, out, a.rows, true};
  if (a.rows <= FEW_ROWS && a.cols > (size_t)SLICES * DEPTH) {
    multiply_in_slices(&job);
  } else {
    multiply(&job);
  }
}

static matrix_view side_from(matrix_view a, const size_t first) {
  a.values += first * a.row_step;
  a.rows = min_size(SIDE, a.rows - first);
  return a;
}

void builtin_product(const backend_id backend, const int threads, const matrix_view a,
                     const matrix_view b, double *out) {
  linalg la = linalg_new(backend, threads, 0);
  const size_t tiles = tiles_in(min_size(SIDE, a.rows)) + tiles_in(min_size(SIDE, b.rows));
  la.scratch = linalg_aligned(tiles * TILE * min_size(DEPTH, a.cols));
  for (size_t col = 0; col < b.rows; col += SIDE) {
    for (size_t row = 0; row < a.rows; row += SIDE) {
      multiply(&(product_job){&la, side_from(a, row), side_from(b, col), false, NULL,
                              out + col * a.rows + row, a.rows, true});
    }
  }
}
