#include "threads.h"

#include <stdbool.h>

#ifdef _OPENMP
#include <omp.h>
#endif

#if defined(_OPENMP) && !defined(_WIN32)
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>
#include <unistd.h>

/* Whether Linux says that this process was forked and has run no program since. Elsewhere the file
 * is absent, and the usual OpenMP library survives a fork. */
static bool born_of_fork(void) {
  FILE *file = fopen("/proc/self/stat", "r");
  if (file == NULL) {
    return false;
  }
  char line[512] = "";
  const char *field = fgets(line, sizeof line, file) != NULL ? strrchr(line, ')') : NULL;
  (void)fclose(file);
  /* The flags are the seventh field after the program's name. */
  for (int i = 0; i < 7 && field != NULL; i++) {
    field = strchr(field + 1, ' ');
  }
  const unsigned long forked_without_exec = 0x40;
  return field != NULL && (strtoul(field, NULL, 10) & forked_without_exec) != 0;
}

/* The one process that may start threads, or none. */
static pid_t loading_process;

void threads_init(void) {
  loading_process = born_of_fork() ? 0 : getpid();
}

/* A forked child inherits OpenMP's pool without its threads, and would wait for them for ever. */
static bool forked(void) {
  return getpid() != loading_process;
}
#else
void threads_init(void) {}

static bool forked(void) {
  return false;
}
#endif

static int thread_limit(void) {
#ifdef _OPENMP
  const int limit = omp_get_thread_limit();
  const int cores = omp_get_num_procs();
  return limit < cores ? limit : cores;
#else
  return 1;
#endif
}

int threads_for(const int requested, const double flops) {
  const double worth_waking_threads = 4e6;
  if (requested < 2 || flops < worth_waking_threads || forked()) {
    return 1;
  }
  const int limit = thread_limit();
  return requested < limit ? requested : limit;
}

#ifdef _OPENMP
/* On a busy machine a helper may lose its core, and then every brief job waits out a whole time
 * slice for it, which is tens of times slower than one thread. After such a stall the main thread
 * works alone for a while. No result depends on it. */
static double alone_until;

static void run_together(const int threads, const size_t count, const thread_task task,
                         const void *context) {
  const double start = omp_get_wtime();
  double worked = 0.0;
#pragma omp parallel num_threads(threads)
  {
    const double joined = omp_get_wtime();
#pragma omp for schedule(dynamic) nowait
    for (size_t item = 0; item < count; item++) {
      task(context, item, (size_t)omp_get_thread_num());
    }
    if (omp_get_thread_num() == 0) {
      worked = omp_get_wtime() - joined;
    }
  }
  const double end = omp_get_wtime();
  const double waited = end - start - worked;
  if (worked < 0.002 && waited > 0.002) {
    alone_until = end + (waited < 0.02 ? 15.0 * waited : 0.3);
  }
}
#endif

void threads_run(const int threads, const size_t count, const thread_task task,
                 const void *context) {
#ifdef _OPENMP
  if (threads > 1 && count > 1 && omp_get_wtime() >= alone_until) {
    run_together(threads, count, task, context);
    return;
  }
#else
  (void)threads;
#endif
  for (size_t item = 0; item < count; item++) {
    task(context, item, 0);
  }
}
