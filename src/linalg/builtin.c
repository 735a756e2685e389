/* linalg.h on the product kernel.
 *
 * Operands are copied into panels (kernel.h), padded to a whole number of tiles, and all cubic work
 * is products of two panels. A triangular L is held as the panels of L': panel I has I + 1 tiles.
 * Each tile is summed in a fixed order, so results do not depend on the number of threads. */
#include "linalg.h"
#include "small.h"
#include "threads.h"

#include <math.h>
#include <string.h>

enum {
  DEPTH = 192,        /* Rows of a panel in outer(): two such panels fit a level-1 cache. */
  SIDE = 128 * TILE,  /* Of a block of a general product, which bounds its scratch space. */
  PACK_GROUP = 8,     /* Columns packed together, which read memory in as many streams. */
  CHOLESKY_GROUP = 4, /* Panels finished by one thread in each parallel step. */
  PANELS_A_POLL = 256,
  /* Up to so many rows, outer() has too few tiles to share out, and shares out its columns. */
  FEW_ROWS = 12 * TILE,
  SLICES = 4
};

/* Where panel `index` of a packed triangle starts; also the size of the panels before it. */
static size_t triangle_offset(const size_t index) {
  return index * (index + 1) / 2 * TILE_AREA;
}

/* The scratch space of one slice of outer(): its panels, and then its sum. */
static size_t slice_size(const size_t order) {
  const size_t padded = tiles_in(order) * TILE;
  return padded * (DEPTH + padded);
}

static size_t builtin_scratch_size(const size_t order, const int threads) {
  const size_t tiles = tiles_in(order);
  const size_t packed = triangle_offset(tiles) + (size_t)threads * tiles * TILE_AREA;
  return max_size(max_size(tiles * TILE * DEPTH, packed),
                  SLICES * slice_size(min_size(order, FEW_ROWS)));
}

/* One row of a panel from `count` values `step` apart, padded with zeros. */
static inline void pack_row(double *row, const double *from, const size_t step, const size_t count,
                            const double factor) {
  if (count == TILE && step == 1) {
    double values[TILE];
    for (size_t i = 0; i < TILE; i++) {
      values[i] = factor * from[i];
    }
    memcpy(row, values, sizeof values);
    return;
  }
  if (count == TILE) {
#pragma GCC unroll 12
    for (size_t i = 0; i < TILE; i++) {
      row[i] = factor * from[i * step];
    }
    return;
  }
  for (size_t i = 0; i < TILE; i++) {
    row[i] = i < count ? factor * from[i * step] : 0.0;
  }
}

/* Rank-k product ------------------------------------------------------------------------------ */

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
  const double *own = panels + (col + (job->symmetric ? 0 : tiles_in(n) * TILE)) * depth;
  for (size_t j = 0; job->is_first && j < width; j++) {
    memset(job->out + (col + j) * job->stride, 0, n * sizeof(double));
  }
  for (size_t row = job->symmetric ? col : 0; row < n; row += TILE) {
    double *corner = job->out + col * job->stride + row;
    if (row + TILE <= n && width == TILE) {
      ops->product(depth, own, panels + row * depth, 1.0, corner, job->stride);
      continue;
    }
    double edge[TILE_AREA] = {0};
    ops->product(depth, own, panels + row * depth, 1.0, edge, TILE);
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

static void builtin_outer(const linalg *la, const matrix_view a, const double *scale, double *out) {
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

/* Packed triangles ---------------------------------------------------------------------------- */

typedef struct {
  const linalg *la;
  size_t n;
  const double *source; /* The lower triangle to pack. */
  double *out;
  size_t first, last; /* The panels, or tiles of a panel, that this step covers. */
  size_t cols;
  const double *b;
  double *norms;
  bool *is_definite;
} triangle_job;

static double *triangle_panel(const triangle_job *job, const size_t index) {
  return job->la->scratch + triangle_offset(index);
}

/* The padding is an identity block, which leaves factors and solutions as they are. */
static void triangle_pack(const void *context, const size_t index, const size_t thread) {
  (void)thread;
  const triangle_job *job = context;
  const size_t row = index * TILE;
  const size_t count = min_size(TILE, job->n - row);
  double *panel = triangle_panel(job, index);
  for (size_t p = 0; p < row; p++) {
    pack_row(panel + p * TILE, job->source + p * job->n + row, 1, count, 1.0);
  }
  double *diagonal = panel + row * TILE;
  memset(diagonal, 0, TILE_AREA * sizeof *diagonal);
  for (size_t p = 0; p < TILE; p++) {
    if (p < count) {
      memcpy(diagonal + p * TILE + p, job->source + (row + p) * (job->n + 1),
             (count - p) * sizeof *diagonal);
    } else {
      diagonal[p * TILE + p] = 1.0;
    }
  }
}

static void triangle_unpack(const void *context, const size_t index, const size_t thread) {
  (void)thread;
  const triangle_job *job = context;
  const size_t row = index * TILE;
  const size_t count = min_size(TILE, job->n - row);
  const double *panel = triangle_panel(job, index);
  for (size_t p = 0; p < row + count; p++) {
    memcpy(job->out + p * job->n + row, panel + p * TILE, count * sizeof *panel);
  }
}

/* Forward substitution on tiles [first, last) of a panel whose tiles before `zeros` are zero. */
static void substitute(const triangle_job *job, double *panel, const size_t zeros,
                       const size_t first, const size_t last) {
  const size_t skip = zeros * TILE_AREA;
  for (size_t index = first; index < last; index++) {
    const double *factor = triangle_panel(job, index);
    double *tile = panel + index * TILE_AREA;
    job->la->kernel->product((index - zeros) * TILE, factor + skip, panel + skip, -1.0, tile, TILE);
    job->la->kernel->solve(factor + index * TILE_AREA, tile);
  }
}

/* Cholesky factorization ---------------------------------------------------------------------- */

static bool factor_tile(double *u) {
  for (size_t p = 0; p < TILE; p++) {
    double *row = u + p * TILE;
    if (!(row[p] > 0.0)) {
      return false;
    }
    row[p] = sqrt(row[p]);
    const double reciprocal = 1.0 / row[p];
    for (size_t i = p + 1; i < TILE; i++) {
      row[i] *= reciprocal;
    }
    for (size_t q = p + 1; q < TILE; q++) {
      for (size_t i = q; i < TILE; i++) {
        u[q * TILE + i] -= row[q] * row[i];
      }
    }
  }
  return true;
}

/* Finishes the group of panels from `first`, whose tiles before that are done. */
static bool factor_group(const triangle_job *job, const size_t first) {
  for (size_t index = first; index < min_size(first + CHOLESKY_GROUP, tiles_in(job->n)); index++) {
    double *panel = triangle_panel(job, index);
    double *diagonal = panel + index * TILE_AREA;
    substitute(job, panel, 0, first, index);
    job->la->kernel->product(index * TILE, panel, panel, -1.0, diagonal, TILE);
    if (!factor_tile(diagonal)) {
      return false;
    }
  }
  return true;
}

/* Carries a finished group into the panels below it. The first item is the whole next group, which
 * it finishes too, so that no thread waits for that. */
static void cholesky_below(const void *context, const size_t item, const size_t thread) {
  (void)thread;
  const triangle_job *job = context;
  const size_t end = min_size(job->last + CHOLESKY_GROUP, tiles_in(job->n)) + item;
  for (size_t index = item == 0 ? job->last : end - 1; index < end; index++) {
    substitute(job, triangle_panel(job, index), 0, job->first, job->last);
  }
  if (item == 0) {
    *job->is_definite = factor_group(job, job->last);
  }
}

static bool builtin_cholesky(const linalg *la, const size_t n, double *a) {
  if (n <= SMALL_ORDER) {
    return small_cholesky(la->kernel, n, a);
  }
  const size_t tiles = tiles_in(n);
  const int threads = threads_for(la->threads, (double)(n * n) * (double)n / 3.0);
  bool is_definite = true;
  triangle_job job = {.la = la, .n = n, .source = a, .out = a, .is_definite = &is_definite};
  threads_run(threads, tiles, triangle_pack, &job);
  is_definite = factor_group(&job, 0);
  for (job.last = CHOLESKY_GROUP; is_definite && job.last < tiles; job.last += CHOLESKY_GROUP) {
    job.first = job.last - CHOLESKY_GROUP;
    threads_run(threads, 1 + tiles - min_size(job.last + CHOLESKY_GROUP, tiles), cholesky_below,
                &job);
    linalg_poll(la);
  }
  threads_run(threads, tiles, triangle_unpack, &job);
  return is_definite;
}

/* Triangular solve and inverse ---------------------------------------------------------------- */

static void store_norms(const double *panel, const size_t n, const size_t count, double *norms) {
  double sums[TILE] = {0};
  for (size_t p = 0; p < n; p++) {
#pragma GCC unroll 12
    for (size_t j = 0; j < TILE; j++) {
      sums[j] += panel[p * TILE + j] * panel[p * TILE + j];
    }
  }
  memcpy(norms, sums, count * sizeof *norms);
}

/* Solves for TILE columns of b, or of the identity if b is NULL. */
static void solve_panel(const void *context, const size_t item, const size_t thread) {
  const triangle_job *job = context;
  const size_t n = job->n;
  const size_t tiles = tiles_in(n);
  const size_t index = job->first + item;
  const size_t col = index * TILE;
  const size_t count = min_size(TILE, job->cols - col);
  double *panel = triangle_panel(job, tiles) + thread * tiles * TILE_AREA;
  const size_t given = job->b ? n : 0;
  for (size_t p = 0; p < given; p++) {
    pack_row(panel + p * TILE, job->b + col * n + p, n, count, 1.0);
  }
  memset(panel + given * TILE, 0, (tiles * TILE - given) * TILE * sizeof *panel);
  for (size_t j = 0; !job->b && j < count; j++) {
    panel[(col + j) * TILE + j] = 1.0;
  }
  const size_t zeros = job->b ? 0 : index;
  substitute(job, panel, zeros, zeros, tiles);
  if (job->norms) {
    store_norms(panel, n, count, job->norms + col);
  }
  for (size_t j = 0; job->out && j < count; j++) {
    for (size_t p = 0; p < n; p++) {
      job->out[(col + j) * n + p] = panel[p * TILE + j];
    }
  }
}

static void builtin_solve(const linalg *la, const size_t n, const double *l, const size_t cols,
                          const double *b, double *out, double *norms) {
  const size_t panels = tiles_in(cols);
  const int threads = threads_for(la->threads, (double)(n * n) * (double)cols);
  triangle_job job = {
      .la = la, .n = n, .source = l, .out = out, .cols = cols, .b = b, .norms = norms};
  threads_run(threads, tiles_in(n), triangle_pack, &job);
  for (job.first = 0; job.first < panels; job.first += PANELS_A_POLL) {
    threads_run(threads, min_size(PANELS_A_POLL, panels - job.first), solve_panel, &job);
    linalg_poll(la);
  }
}

static void builtin_invert(const linalg *la, const size_t n, double *l) {
  if (n <= SMALL_ORDER) {
    small_invert(la->kernel, n, l);
    return;
  }
  builtin_solve(la, n, l, n, NULL, l, NULL);
}

const linalg_ops builtin_ops = {builtin_scratch_size, builtin_outer, builtin_cholesky,
                                builtin_solve, builtin_invert};
