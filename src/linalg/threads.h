/* The one owner of the thread count. */
#ifndef SLABEP_THREADS_H
#define SLABEP_THREADS_H

#include <stddef.h>

/* Remembers the loading process, so that a fork before or after can be recognized. */
void threads_init(void);

/* Threads for a job of `flops` operations: one if it is small, after a fork, or without OpenMP. */
int threads_for(int requested, double flops);

/* Runs task(context, item, thread) for each item below count, with thread < threads.
 * Tasks must not call R, and their results must not depend on which thread runs them. */
typedef void (*thread_task)(const void *context, size_t item, size_t thread);
void threads_run(int threads, size_t count, thread_task task, const void *context);

#endif
