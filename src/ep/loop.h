/* The one EP loop: damped, accelerated parallel updates of a vector of natural parameters.
 * A scheme gives those their meaning: scalar.h for one site a coefficient, grouped.h for one a
 * group, and dependent.h for the horseshoe with correlated scales. */
#ifndef SLABEP_LOOP_H
#define SLABEP_LOOP_H

#include "../host.h"
#include "anderson.h"

/* The paper's v_infinity, as a multiple of the wider of the prior and the data's unit scale. */
#define VARIANCE_CAP 100.0

typedef struct {
  double tol;        /* Largest moment mismatch of a converged fit, in posterior deviations. */
  size_t max_iter;   /* Passes, at least 1. */
  size_t patience;   /* Gives up after this many passes without progress. */
  double first_step; /* The damping to start with; 1 for none. */
  double to_beat;    /* A run that is settling well below this log evidence is close enough. */
  bool freezes;      /* Steps shrink without end, as in the paper, and the last state stands. */
  progress progress; /* Zero on a worker thread. */
} ep_settings;

typedef enum { EP_CONVERGED, EP_NOT_CONVERGED, EP_BROKE_DOWN } ep_status;

typedef struct ep_loop ep_loop;

typedef struct {
  /* From `sites`, sets `target`, `residual`, `inner_mismatch` and `log_evidence`. False if that is
   * impossible. `step` is the damping for any sites that the scheme keeps to itself. */
  bool (*pass)(ep_loop *loop, double step);
  /* Takes into `sites` as much of an extrapolation as is safe. NULL for no extrapolation. */
  void (*adopt)(ep_loop *loop, const double *mixed);
  /* For a scheme whose pass depends on more than `sites`: saves a pass, and stands in for its
   * rerun. Otherwise NULL. */
  void (*remember)(ep_loop *loop);
  bool (*recall)(ep_loop *loop);
} ep_scheme;

struct ep_loop {
  const ep_scheme *scheme;
  void *model;
  size_t length;
  double *sites, *target; /* Now, and after an undamped update. */
  double *residual;       /* The mismatch of each moment. */
  double inner_mismatch, log_evidence;
  double *best;
  anderson history;
  /* Outputs. After EP_BROKE_DOWN no pass succeeded; otherwise the model is left at the best one. */
  ep_status status;
  size_t iterations;
  double mismatch;
};

/* Memory for up to `capacity` parameters. Main thread. */
ep_loop ep_loop_new(size_t capacity);

/* Runs from the current `sites`. Allocates nothing. */
void ep_loop_run(ep_loop *loop, const ep_settings *settings);

#endif
