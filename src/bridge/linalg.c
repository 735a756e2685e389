#include "../linalg/design.h"
#include "../linalg/tall.h"
#include "../linalg/vendor.h"
#include "bridge.h"

#include <string.h>

SEXP call_kernel_name(SEXP settings) {
  return Rf_mkString(backend_kernel(read_backend(settings))->name);
}

/* The BLAS's threads, 0 if unknown, after setting them if `threads` is positive. */
SEXP call_blas_threads(SEXP threads) {
  const int wanted = Rf_asInteger(threads);
  if (wanted > 0 && wanted != vendor_threads()) {
    vendor_set_threads(wanted);
  }
  return Rf_ScalarInteger(vendor_threads());
}

SEXP call_blas_backend(void) {
  char name[256];
  vendor_backend(name, sizeof name);
  return Rf_mkString(name);
}

/* a b' on the built-in kernel, or a'b if the settings say `cross`. */
SEXP call_product(SEXP a, SEXP b, SEXP settings) {
  const bool cross = list_size(settings, "cross");
  const matrix_view left = cross ? view_transposed(read_matrix(a)) : read_matrix(a);
  const matrix_view right = cross ? view_transposed(read_matrix(b)) : read_matrix(b);
  if (left.cols != right.cols) {
    Rf_error("Internal error: the matrices do not conform.");
  }
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)left.rows, (int)right.rows));
  if (right.rows == 1) {
    const linalg la = read_linalg(settings, 0);
    const matrix_view stored = read_matrix(a);
    (cross ? linalg_cross : linalg_times)(&la, stored.rows, stored.cols, stored.values,
                                          right.values, REAL(out));
  } else {
    builtin_product(read_backend(settings), (int)list_size(settings, "threads"), left, right,
                    REAL(out));
  }
  UNPROTECT(1);
  return out;
}

/* X'X */
SEXP call_gram(SEXP x, SEXP settings) {
  const matrix_view a = view_transposed(read_matrix(x));
  const linalg la = read_linalg(settings, a.rows);
  SEXP gram = PROTECT(Rf_allocMatrix(REALSXP, (int)a.rows, (int)a.rows));
  la.ops->outer(&la, a, NULL, REAL(gram));
  linalg_mirror(a.rows, REAL(gram));
  UNPROTECT(1);
  return gram;
}

/* For a wide problem: as `x`, the square L for which L L' = X X', and its `gram`. NULL if rounding
 * leaves none. */
SEXP call_square_equivalent(SEXP data, SEXP settings) {
  const problem input = read_problem(data);
  const size_t n = input.n;
  const linalg la = read_linalg(settings, n);
  list_builder out = list_start();
  double *factor = list_add_matrix(&out, "x", n, n);
  double *gram = list_add_matrix(&out, "gram", n, n);
  double *ones = host_alloc(input.d, sizeof *ones);
  for (size_t j = 0; j < input.d; j++) {
    ones[j] = 1.0;
  }
  design_outer(&input, &la, ones, design_scratch(&input), factor);
  for (size_t j = 0; j < n; j++) {
    factor[j * n + j] += 1e-12 * (double)input.d; /* Repeated rows make it singular. */
  }
  const bool exists = la.ops->cholesky(&la, n, factor);
  for (size_t j = 0; j < n; j++) {
    memset(factor + j * n, 0, j * sizeof *factor);
  }
  la.ops->outer(&la, view_transposed(view_of(factor, n, n)), NULL, gram);
  linalg_mirror(n, gram);
  SEXP result = list_finish(&out);
  return exists ? result : R_NilValue;
}

SEXP call_tall_products(SEXP x, SEXP y, SEXP settings) {
  const matrix_view a = read_matrix(x);
  const linalg la = read_linalg(settings, 0);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)a.cols + 2, (int)a.cols + 2));
  tall_products(&la, a, read_doubles(y, a.rows), REAL(out));
  UNPROTECT(1);
  return out;
}

SEXP call_tall_squares(SEXP x, SEXP centre, SEXP first, SEXP second, SEXP slopes, SEXP settings) {
  const matrix_view a = read_matrix(x);
  const matrix_view roots[2] = {read_matrix(first), read_matrix(second)};
  if (roots[0].cols != a.cols || roots[1].cols != a.cols) {
    Rf_error("Internal error: the matrices do not conform.");
  }
  const linalg la = read_linalg(settings, 0);
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, (int)a.rows, 3));
  name_axis(out, 1, (const char *[]){"first", "second", "fitted"});
  tall_squares(&la, a, read_doubles(centre, a.cols), roots, read_doubles(slopes, a.cols),
               REAL(out));
  UNPROTECT(1);
  return out;
}

/* Every operation of a backend, for comparison with base R: C = a diag(scale)^2 a' + ridge I and,
 * if C is positive definite, its factor L, L^-1 a with its squared column norms, and L^-1. */
SEXP call_factorize(SEXP a, SEXP scale, SEXP ridge, SEXP settings) {
  const matrix_view view = read_matrix(a);
  const size_t n = view.rows;
  const linalg la = read_linalg(settings, n);
  list_builder out = list_start();
  double *product = list_add_matrix(&out, "product", n, n);
  la.ops->outer(&la, view, read_doubles(scale, view.cols), product);
  linalg_mirror(n, product);
  for (size_t i = 0; i < n; i++) {
    product[i * n + i] += *read_doubles(ridge, 1);
  }
  double *factor = memcpy(list_add_matrix(&out, "factor", n, n), product, n * n * sizeof *product);
  if (la.ops->cholesky(&la, n, factor)) {
    double *solved = list_add_matrix(&out, "solved", n, view.cols);
    double *norms = list_add_doubles(&out, "norms", view.cols);
    la.ops->solve(&la, n, factor, view.cols, view.values, solved, norms);
    double *inverse = list_add_matrix(&out, "inverse", n, n);
    la.ops->invert(&la, n, memcpy(inverse, factor, n * n * sizeof *factor));
  }
  return list_finish(&out);
}
