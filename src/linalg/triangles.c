/* Cholesky factors and triangular solves, on the built-in kernel. A triangular L is held as the
 * panels of L': panel I has I + 1 tiles. */
#include "builtin.h"
#include "small.h"
#include "threads.h"

#include <math.h>

enum {
  CHOLESKY_GROUP = 4, /* Panels finished by one thread in each parallel step. */
  PANELS_A_POLL = 256
};

/* Where panel `index` of a packed triangle starts; also the size of the panels before it. */
static size_t triangle_offset(const size_t index) {
  return index * (index + 1) / 2 * TILE_AREA;
}

/* The triangle, and then a panel for each thread. */
size_t triangle_scratch_size(const size_t order, const int threads) {
  const size_t tiles = tiles_in(order);
  return triangle_offset(tiles) + (size_t)threads * tiles * TILE_AREA;
}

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

bool builtin_cholesky(const linalg *la, const size_t n, double *a) {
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

void builtin_solve(const linalg *la, const size_t n, const double *l, const size_t cols,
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

void builtin_invert(const linalg *la, const size_t n, double *l) {
  if (n <= SMALL_ORDER) {
    small_invert(la->kernel, n, l);
    return;
  }
  builtin_solve(la, n, l, n, NULL, l, NULL);
}
