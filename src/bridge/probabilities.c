#include "../gibbs/probabilities.h"
#include "bridge.h"

#include <string.h>

/* average_probabilities(), for `draws` that are the columns of a dgCMatrix, and a `link` by its
 * name. */
SEXP call_average_probabilities(SEXP x, SEXP draws, SEXP signs, SEXP link, SEXP settings) {
  const matrix_view rows = read_matrix(x);
  const int *sides = INTEGER_RO(R_do_slot(draws, Rf_install("Dim")));
  SEXP column = R_do_slot(draws, Rf_install("i"));
  if ((size_t)sides[0] != rows.cols) {
    Rf_error("Internal error: the draws are not of these columns.");
  }
  const probabilities_job job = {
      .x = rows,
      .draws = (size_t)sides[1],
      .start = INTEGER_RO(R_do_slot(draws, Rf_install("p"))),
      .column = INTEGER_RO(column),
      .value = read_doubles(R_do_slot(draws, Rf_install("x")), (size_t)XLENGTH(column)),
      .sign = read_doubles(signs, rows.rows),
      .is_logit = strcmp(read_string(link), "logit") == 0};
  const linalg la = read_linalg(settings, 0);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, (R_xlen_t)rows.rows));
  average_probabilities(&job, &la, REAL(out));
  UNPROTECT(1);
  return out;
}
