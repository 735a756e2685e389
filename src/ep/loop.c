#include "loop.h"

#include <math.h>
#include <string.h>

/* Steps usually start undamped, which escapes poor modes best, and shrink as in the paper. The
 * floor keeps them from vanishing. */
static const double STEP_DECAY = 0.99;
static const double LEAST_STEP = 0.1;

/* Mixing assumes a nearly linear map; any earlier, it steers into poor modes. */
static const double MIX_BELOW_MISMATCH = 1.0;

/* The residual's norm must fall to this share of its last low to count as progress. */
static const double PROGRESS = 0.8;

ep_loop ep_loop_new(const size_t capacity) {
  return (ep_loop){.length = capacity,
                   .sites = host_zeros(capacity),
                   .target = host_zeros(capacity),
                   .residual = host_zeros(capacity),
                   .best = host_zeros(capacity),
                   .history = anderson_new(capacity)};
}

/* Sets the largest mismatch, and returns the norm of them all. */
static double measure(ep_loop *loop) {
  double squares = 0.0;
  loop->mismatch = loop->inner_mismatch;
  for (size_t i = 0; i < loop->length; i++) {
    squares += isfinite(loop->target[i]) ? loop->residual[i] * loop->residual[i] : NAN;
    const double size = fabs(loop->residual[i]);
    loop->mismatch = size > loop->mismatch ? size : loop->mismatch;
  }
  return sqrt(squares) + loop->inner_mismatch;
}

/* Equations (21) and (22). */
static void damp(ep_loop *loop, const double step) {
  for (size_t i = 0; i < loop->length; i++) {
    loop->sites[i] += step * (loop->target[i] - loop->sites[i]);
  }
}

/* A damped step, then extrapolation. */
static void advance(ep_loop *loop, const double step, const bool setback) {
  damp(loop, step);
  if (setback || loop->mismatch >= MIX_BELOW_MISMATCH) {
    loop->history.seen = 0;
  }
  if (loop->scheme->adopt && loop->mismatch < MIX_BELOW_MISMATCH) {
    double *mixed = memcpy(loop->target, loop->sites, loop->length * sizeof *mixed);
    anderson_mix(&loop->history, mixed, loop->residual);
    loop->scheme->adopt(loop, mixed);
  }
}

/* The evidence is stationary at a fixed point, so near one its error is of second order. */
static bool is_beaten(const ep_loop *loop, const double norm, const double to_beat) {
  return loop->mismatch < 0.5 && loop->log_evidence + 1.0 + 2.0 * norm * norm < to_beat;
}

/* The paper's schedule. Its steps vanish whether or not there is a fixed point. */
static void run_until_frozen(ep_loop *loop, const ep_settings *settings) {
  double step = settings->first_step;
  for (;;) {
    progress_report(settings->progress, loop->iterations++);
    if (!loop->scheme->pass(loop, step) || !isfinite(measure(loop))) {
      return;
    }
    if (loop->mismatch <= settings->tol || loop->iterations >= settings->max_iter) {
      loop->status = loop->mismatch <= settings->tol ? EP_CONVERGED : EP_NOT_CONVERGED;
      return;
    }
    damp(loop, step);
    step *= STEP_DECAY;
  }
}

void ep_loop_run(ep_loop *loop, const ep_settings *settings) {
  const ep_scheme *scheme = loop->scheme;
  double least_mismatch = INFINITY;
  double milestone = INFINITY;
  size_t last_progress = 0;
  double previous_norm = INFINITY;
  double step = settings->first_step;
  loop->status = EP_BROKE_DOWN;
  loop->iterations = loop->history.seen = 0;
  loop->history.length = loop->length;
  if (settings->freezes) {
    run_until_frozen(loop, settings);
    return;
  }
  while (loop->iterations < settings->max_iter &&
         loop->iterations - last_progress < settings->patience) {
    progress_report(settings->progress, loop->iterations++);
    const double norm = scheme->pass(loop, step) ? measure(loop) : NAN;
    if (!isfinite(norm)) {
      break;
    }
    /* The undamped mismatch: the size of a damped step says nothing about convergence. */
    if (loop->mismatch <= settings->tol || is_beaten(loop, norm, settings->to_beat)) {
      loop->status = EP_CONVERGED;
      return;
    }
    if (loop->mismatch < least_mismatch) {
      least_mismatch = loop->mismatch;
      memcpy(loop->best, loop->sites, loop->length * sizeof *loop->best);
      if (scheme->remember) {
        scheme->remember(loop);
      }
    }
    if (norm < PROGRESS * milestone) {
      milestone = norm;
      last_progress = loop->iterations;
    }
    advance(loop, step, norm > 2.0 * previous_norm);
    previous_norm = norm;
    step = fmax(LEAST_STEP * settings->first_step, step * STEP_DECAY);
  }
  if (isfinite(least_mismatch)) {
    memcpy(loop->sites, loop->best, loop->length * sizeof *loop->sites);
    loop->mismatch = least_mismatch;
    loop->status = (scheme->recall ? scheme->recall(loop) : scheme->pass(loop, step))
                       ? EP_NOT_CONVERGED
                       : EP_BROKE_DOWN;
  }
}
