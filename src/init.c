#include "bridge/bridge.h"
#include "linalg/threads.h"

#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>

/* By way of void (*)(void), the one function type that compilers let any other be cast through. */
#define ENTRY(name, arguments)                                                                     \
  { #name, (DL_FUNC)(void (*)(void))call_##name, arguments }

static const R_CallMethodDef entries[] = {
    ENTRY(kernel_name, 1),
    ENTRY(blas_threads, 1),
    ENTRY(blas_backend, 0),
    ENTRY(gram, 2),
    ENTRY(square_twin, 2),
    ENTRY(tall_products, 3),
    ENTRY(tall_squares, 6),
    ENTRY(factorize, 4),
    ENTRY(scan_square, 1),
    ENTRY(ridged, 3),
    ENTRY(column_moments, 2),
    ENTRY(scale_columns, 5),
    ENTRY(tilt, 5),
    ENTRY(hub_likelihood, 1),
    ENTRY(hub_edge_priors, 2),
    ENTRY(graph, 2),
    ENTRY(ep, 5),
    ENTRY(ep_latent, 5),
    ENTRY(ep_kernel, 5),
    ENTRY(ep_dependent, 5),
    ENTRY(factors, 4),
    ENTRY(ep_grouped, 5),
    ENTRY(product, 3),
    ENTRY(ep_targets, 4),
    ENTRY(gibbs, 4),
    ENTRY(mixing, 2),
    ENTRY(pairs, 5),
    ENTRY(vb, 5),
    ENTRY(rvm, 5),
    {NULL, NULL, 0},
};

attribute_visible void R_init_slabep(DllInfo *dll);

void R_init_slabep(DllInfo *dll) {
  R_registerRoutines(dll, NULL, entries, NULL, NULL);
  R_useDynamicSymbols(dll, FALSE);
  R_forceSymbols(dll, TRUE);
  threads_init();
}
