#include "tall.h"

#include "../host.h"
#include "threads.h"

#include <string.h>

enum {
  BLOCK = 16 * TILE,  /* Rows packed at a time. */
  CHUNK = 64 * BLOCK, /* Rows in one thread's item. */
  LINE = 8            /* Doubles in a cache line. */
};

/* A block takes too little of each column for the processor to guess what comes next. */
static void fetch_next_block(const matrix_view x, const size_t column, const size_t row) {
  for (size_t i = row + BLOCK; i < min_size(row + (size_t)2 * BLOCK, x.rows); i += LINE) {
    __builtin_prefetch(x.values + column * x.rows + i, 0, 2);
  }
}

/* Cross-products ------------------------------------------------------------------------------ */

typedef struct {
  const kernel *kernel;
  matrix_view x;
  const double *y;
  size_t width;          /* x.cols + 2, padded to whole tiles. */
  size_t first;          /* The first row of this round. */
  double *panels, *sums; /* One for each item of a round: BLOCK x width, and width x width. */
} products_job;

static void pack_columns(const products_job *job, const size_t row, const size_t depth,
                         double *panels) {
  const matrix_view x = job->x;
  for (size_t j = 0; j < x.cols + 2; j++) {
    double *to = panels + j / TILE * TILE * BLOCK + j % TILE;
    const double *from = j < x.cols ? x.values + j * x.rows : job->y;
    const double origin = from[0];
    for (size_t p = 0; p < depth; p++) {
      to[p * TILE] = j > x.cols ? 1.0 : from[row + p] - origin;
    }
  }
}

static void sum_chunk(const void *context, const size_t item, const size_t thread) {
  (void)thread;
  const products_job *job = context;
  const size_t width = job->width;
  double *panels = job->panels + item * BLOCK * width;
  double *sums = memset(job->sums + item * width * width, 0, width * width * sizeof(double));
  const size_t end = min_size(job->first + (item + 1) * CHUNK, job->x.rows);
  for (size_t row = job->first + item * CHUNK; row < end; row += BLOCK) {
    const size_t depth = min_size(BLOCK, end - row);
    pack_columns(job, row, depth, panels);
    size_t fetched = 0;
    for (size_t j = 0; j < width; j += TILE) {
      for (size_t i = j; i < width; i += TILE) {
        for (size_t k = 0; k < 2 && fetched < job->x.cols; k++) {
          fetch_next_block(job->x, fetched++, row);
        }
        job->kernel->product(depth, panels + j * BLOCK, panels + i * BLOCK, 1.0,
                             sums + j * width + i, width);
      }
    }
  }
}

void tall_products(const linalg *la, const matrix_view x, const double *y, double *out) {
  const size_t order = x.cols + 2;
  const size_t width = tiles_in(order) * TILE;
  const size_t threads = (size_t)la->threads;
  products_job job = {la->kernel,
                      x,
                      y,
                      width,
                      0,
                      linalg_aligned(threads * BLOCK * width),
                      linalg_aligned(threads * width * width)};
  memset(job.panels, 0, threads * BLOCK * width * sizeof(double));
  memset(out, 0, order * order * sizeof *out);
  for (; job.first < x.rows; job.first += threads * CHUNK) {
    const size_t items = min_size(threads, (x.rows - job.first + CHUNK - 1) / CHUNK);
    threads_run(la->threads, items, sum_chunk, &job);
    /* Chunk by chunk in order, so that the threads change no digit. */
    for (size_t item = 0; item < items; item++) {
      for (size_t j = 0; j < order; j++) {
        la->kernel->axpy(order - j, 1.0, job.sums + (item * width + j) * width + j,
                         out + j * order + j);
      }
    }
    host_poll();
  }
  linalg_mirror(order, out);
}

/* Each row's sum of squares ------------------------------------------------------------------- */

/* TILE rows of a root, packed, which are zero outside the columns [first, last). */
typedef struct {
  const double *values;
  size_t first, last;
  size_t root;
} root_panel;

typedef struct {
  const kernel *kernel;
  matrix_view x;
  const double *centre, *slopes;
  const root_panel *roots;
  size_t count;   /* Of the root panels. */
  size_t first;   /* The first row of this round. */
  double *panels; /* One a thread: BLOCK x x.cols. */
  double *out;
} squares_job;

static root_panel pack_root(const matrix_view *roots, const size_t which, const size_t row) {
  const matrix_view root = roots[which];
  double *values = linalg_aligned(TILE * root.cols);
  root_panel panel = {values, root.cols, 0, which};
  for (size_t p = 0; p < root.cols; p++) {
    for (size_t i = 0; i < TILE; i++) {
      values[p * TILE + i] = row + i < root.rows ? root.values[p * root.rows + row + i] : 0.0;
      if (values[p * TILE + i] != 0.0) {
        panel.first = min_size(panel.first, p);
        panel.last = p + 1;
      }
    }
  }
  panel.first = min_size(panel.first, panel.last);
  return panel;
}

/* Also sets the rows' products with the slopes. */
static void pack_rows(const squares_job *job, const size_t row, const size_t count,
                      double *panels) {
  const matrix_view x = job->x;
  double *products = memset(job->out + 2 * x.rows + row, 0, count * sizeof(double));
  for (size_t j = 0; j < x.cols; j++) {
    double column[BLOCK];
    memcpy(column, x.values + j * x.rows + row, count * sizeof(double));
    memset(column + count, 0, (BLOCK - count) * sizeof(double));
    for (size_t i = 0; i < BLOCK; i++) {
      column[i] -= job->centre[j];
    }
    job->kernel->axpy(count, job->slopes[j], column, products);
    for (size_t i = 0; i < BLOCK; i += TILE) {
      memcpy(panels + i * x.cols + j * TILE, column + i, TILE * sizeof(double));
    }
  }
}

static void add_squares(const squares_job *job, const root_panel *root, const double *rows,
                        double *restrict sums) {
  double tile[TILE_AREA] = {0};
  job->kernel->product(root->last - root->first, root->values + root->first * TILE,
                       rows + root->first * TILE, 1.0, tile, TILE);
  for (size_t k = 0; k < TILE; k++) {
#pragma GCC unroll 12
    for (size_t i = 0; i < TILE; i++) {
      sums[i] += tile[k * TILE + i] * tile[k * TILE + i];
    }
  }
}

static void square_chunk(const void *context, const size_t item, const size_t thread) {
  const squares_job *job = context;
  const matrix_view x = job->x;
  double *panels = job->panels + thread * BLOCK * x.cols;
  const size_t end = min_size(job->first + (item + 1) * CHUNK, x.rows);
  for (size_t row = job->first + item * CHUNK; row < end; row += BLOCK) {
    const size_t count = min_size(BLOCK, end - row);
    double sums[2][BLOCK] = {{0}};
    size_t fetched = 0;
    pack_rows(job, row, count, panels);
    for (size_t i = 0; i < count; i += TILE) {
      for (const root_panel *root = job->roots; root < job->roots + job->count; root++) {
        if (fetched < x.cols) {
          fetch_next_block(x, fetched++, row);
        }
        add_squares(job, root, panels + i * x.cols, sums[root->root] + i);
      }
    }
    memcpy(job->out + row, sums[0], count * sizeof(double));
    memcpy(job->out + x.rows + row, sums[1], count * sizeof(double));
  }
}

void tall_squares(const linalg *la, const matrix_view x, const double *centre,
                  const matrix_view roots[2], const double *slopes, double *out) {
  const size_t threads = (size_t)la->threads;
  root_panel *packed =
      host_alloc(tiles_in(roots[0].rows) + tiles_in(roots[1].rows), sizeof *packed);
  squares_job job = {
      la->kernel, x, centre, slopes, packed, 0, 0, linalg_aligned(threads * BLOCK * x.cols), out};
  for (size_t which = 0; which < 2; which++) {
    for (size_t row = 0; row < roots[which].rows; row += TILE) {
      packed[job.count++] = pack_root(roots, which, row);
    }
  }
  for (; job.first < x.rows; job.first += threads * CHUNK) {
    threads_run(la->threads, min_size(threads, (x.rows - job.first + CHUNK - 1) / CHUNK),
                square_chunk, &job);
    host_poll();
  }
}
