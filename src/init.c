#include "bridge/bridge.h"
#include "host.h"
#include "linalg/threads.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

/* Each entry point and its number of arguments. */
#define ENTRIES(X)                                                                                 \
  X(kernel_name, 1)                                                                                \
  X(blas_threads, 1)                                                                               \
  X(gram, 2)                                                                                       \
  X(square_equivalent, 2)                                                                          \
  X(tall_products, 3)                                                                              \
  X(tall_squares, 6)                                                                               \
  X(factorize, 4)                                                                                  \
  X(scan_square, 1)                                                                                \
  X(ridged, 3)                                                                                     \
  X(column_moments, 2)                                                                             \
  X(scale_columns, 5)                                                                              \
  X(tilt, 5)                                                                                       \
  X(hub_likelihood, 1)                                                                             \
  X(hub_edge_priors, 2)                                                                            \
  X(graph, 2)                                                                                      \
  X(ep, 5)                                                                                         \
  X(ep_latent, 5)                                                                                  \
  X(risk_centred, 4)                                                                               \
  X(ep_kernel, 5)                                                                                  \
  X(ep_dependent, 5)                                                                               \
  X(factor_scores, 2)                                                                              \
  X(impute, 3)                                                                                     \
  X(factors, 4)                                                                                    \
  X(ep_grouped, 5)                                                                                 \
  X(product, 3)                                                                                    \
  X(ep_targets, 4)                                                                                 \
  X(gibbs, 4)                                                                                      \
  X(multiclass, 4)                                                                                 \
  X(log_hyperprior, 2)                                                                             \
  X(times_draws, 3)                                                                                \
  X(linear_functions, 5)                                                                           \
  X(mixing, 2)                                                                                     \
  X(pairs, 5)                                                                                      \
  X(leaders, 3)                                                                                    \
  X(average_probabilities, 5)                                                                      \
  X(vb, 5)                                                                                         \
  X(rvm, 5)

#define ARGUMENTS_1(each) each(0)
#define ARGUMENTS_2(each) ARGUMENTS_1(each), each(1)
#define ARGUMENTS_3(each) ARGUMENTS_2(each), each(2)
#define ARGUMENTS_4(each) ARGUMENTS_3(each), each(3)
#define ARGUMENTS_5(each) ARGUMENTS_4(each), each(4)
#define ARGUMENTS_6(each) ARGUMENTS_5(each), each(5)
#define DECLARED(i) SEXP argument##i
#define NAMED(i) argument##i
#define UNPACKED(i) ((SEXP *)packed)[i]

static void release(void *mark) {
  host_release(*(const void **)mark);
}

/* An entry point, wrapped so that its memory is freed whether it returns or R jumps out of it. */
#define WRAPPER(name, count)                                                                       \
  static SEXP unpack_##name(void *packed) {                                                        \
    return call_##name(ARGUMENTS_##count(UNPACKED));                                               \
  }                                                                                                \
  static SEXP enter_##name(ARGUMENTS_##count(DECLARED)) {                                          \
    SEXP packed[] = {ARGUMENTS_##count(NAMED)};                                                    \
    const void *mark = host_mark();                                                                \
    return R_ExecWithCleanup(unpack_##name, packed, release, &mark);                               \
  }
ENTRIES(WRAPPER)

/* By way of void (*)(void), the one function type that compilers let any other be cast through. */
#define ENTRY(name, count) {#name, (DL_FUNC)(void (*)(void))enter_##name, count},

static SEXP enter_blas_backend(void) {
  return call_blas_backend();
}

/* For tests: between calls, there should be none. */
static SEXP enter_holds_memory(void) {
  return Rf_ScalarLogical(host_mark() != NULL);
}

static const R_CallMethodDef entries[] = {ENTRIES(ENTRY) ENTRY(blas_backend, 0)
                                              ENTRY(holds_memory, 0){NULL, NULL, 0}};

attribute_visible void R_init_slabep(DllInfo *dll);

void R_init_slabep(DllInfo *dll) {
  R_registerRoutines(dll, NULL, entries, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  threads_init();
}
