#include "bridge.h"

#include <limits.h>
#include <string.h>

SEXP list_get(SEXP list, const char *name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  if (TYPEOF(list) != VECSXP || TYPEOF(names) != STRSXP) {
    Rf_error("Internal error: expected a named list.");
  }
  for (R_xlen_t i = 0; i < XLENGTH(list); i++) {
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0) {
      return VECTOR_ELT(list, i);
    }
  }
  return R_NilValue;
}

const double *read_doubles(SEXP value, const size_t length) {
  if (TYPEOF(value) != REALSXP || (size_t)XLENGTH(value) != length) {
    Rf_error("Internal error: expected %.0f doubles.", (double)length);
  }
  return REAL_RO(value);
}

const char *read_string(SEXP value) {
  if (TYPEOF(value) != STRSXP || XLENGTH(value) != 1) {
    Rf_error("Internal error: expected one string.");
  }
  return CHAR(STRING_ELT(value, 0));
}

matrix_view read_matrix(SEXP value) {
  if (!Rf_isMatrix(value) || XLENGTH(value) == 0) {
    Rf_error("Internal error: expected a matrix with entries.");
  }
  const size_t rows = (size_t)Rf_nrows(value);
  const size_t cols = (size_t)Rf_ncols(value);
  return view_of(read_doubles(value, rows * cols), rows, cols);
}

const double *list_doubles_or_null(SEXP list, const char *name, const size_t length) {
  SEXP value = list_get(list, name);
  return Rf_isNull(value) ? NULL : read_doubles(value, length);
}

double list_double(SEXP list, const char *name) {
  const double value = Rf_asReal(list_get(list, name));
  if (ISNAN(value)) {
    Rf_error("Internal error: `%s` is not a number.", name);
  }
  return value;
}

size_t list_size(SEXP list, const char *name) {
  const double value = list_double(list, name);
  if (value < 0.0 || value > INT_MAX) {
    Rf_error("Internal error: `%s` is not a count.", name);
  }
  return (size_t)value;
}

/* A dgCMatrix `main` with the matrices `u` and `b`. */
static sparse_design read_sparse(SEXP design, const size_t n, const size_t d) {
  SEXP main = list_get(design, "main");
  SEXP start = R_do_slot(main, Rf_install("p"));
  SEXP row = R_do_slot(main, Rf_install("i"));
  if (TYPEOF(start) != INTSXP || TYPEOF(row) != INTSXP || (size_t)XLENGTH(start) != d + 1 ||
      (size_t)INTEGER(R_do_slot(main, Rf_install("Dim")))[0] != n) {
    Rf_error("Internal error: expected a sparse matrix.");
  }
  const size_t rank = (size_t)Rf_ncols(list_get(design, "u"));
  return (sparse_design){INTEGER_RO(start),
                         INTEGER_RO(row),
                         read_doubles(R_do_slot(main, Rf_install("x")), (size_t)XLENGTH(row)),
                         rank,
                         read_doubles(list_get(design, "u"), n * rank),
                         read_doubles(list_get(design, "b"), d * rank)};
}

const int *read_indices(SEXP value, const size_t length, const size_t most) {
  bool conforms = TYPEOF(value) == INTSXP && (size_t)XLENGTH(value) == length;
  const int *indices = conforms ? INTEGER_RO(value) : NULL;
  for (size_t i = 0; conforms && i < length; i++) {
    conforms = indices[i] >= 1 && (size_t)indices[i] <= most;
  }
  if (!conforms) {
    Rf_error("Internal error: expected indices.");
  }
  return indices;
}

static borrowed_design read_borrowed(SEXP design, const size_t n, const size_t d) {
  const matrix_view stored = read_matrix(list_get(design, "stored"));
  if (stored.rows < n) {
    Rf_error("Internal error: no such rows.");
  }
  return (borrowed_design){
      stored.values, stored.rows, read_indices(list_get(design, "index"), d, stored.cols),
      read_doubles(list_get(design, "shift"), d), read_doubles(list_get(design, "factor"), d)};
}

problem read_design(SEXP list, const size_t n) {
  problem data = {.observations = list_size(list, "n"), .n = n, .d = list_size(list, "d")};
  SEXP x = list_get(list, "x");
  if (TYPEOF(x) == VECSXP && !Rf_isNull(list_get(x, "stored"))) {
    data.borrowed = read_borrowed(x, data.n, data.d);
  } else if (TYPEOF(x) == VECSXP) {
    data.sparse = read_sparse(x, data.n, data.d);
  } else {
    data.x = read_doubles(x, data.n * data.d);
  }
  return data;
}

problem read_problem(SEXP list) {
  problem data = read_design(list, (size_t)Rf_xlength(list_get(list, "y")));
  data.y = read_doubles(list_get(list, "y"), data.n);
  data.xty = read_doubles(list_get(list, "xty"), data.d);
  data.yty = list_double(list, "yty");
  data.gram = list_doubles_or_null(list, "gram", data.d * data.d);
  return data;
}

const size_t *read_groups(SEXP model, const size_t d, size_t *count) {
  SEXP sizes = list_get(model, "group_sizes");
  *count = (size_t)Rf_xlength(sizes);
  if (*count == 0) {
    return NULL;
  }
  size_t *first = host_alloc(*count + 1, sizeof *first);
  first[0] = 0;
  for (size_t g = 0; g < *count; g++) {
    first[g + 1] = first[g] + (size_t)read_doubles(sizes, *count)[g];
  }
  if (first[*count] != d) {
    Rf_error("Internal error: the groups do not cover the predictors.");
  }
  return first;
}

problem read_marginal_problem(SEXP list) {
  const problem data = read_problem(list);
  const bool is_tall = data.d <= max_size(data.observations, data.n);
  if (data.n != data.observations && !(data.gram && (is_tall || data.n == 0))) {
    Rf_error("Internal error: a problem needs its rows, unless it is tall and has X'X.");
  }
  return data;
}

backend_id read_backend(SEXP settings) {
  const char *name = read_string(list_get(settings, "backend"));
  if (strcmp(name, "blas") == 0) {
    return BACKEND_BLAS;
  }
  if (strcmp(name, "avx2") == 0) {
    return BACKEND_AVX2;
  }
  return strcmp(name, "portable") == 0 ? BACKEND_PORTABLE : BACKEND_BUILTIN;
}

linalg read_linalg(SEXP settings, const size_t order) {
  return linalg_new(read_backend(settings), (int)list_size(settings, "threads"), order);
}

enum { LIST_CAPACITY = 24 };

list_builder list_start(void) {
  SEXP list = PROTECT(Rf_allocVector(VECSXP, LIST_CAPACITY));
  SEXP names = PROTECT(Rf_allocVector(STRSXP, LIST_CAPACITY));
  Rf_setAttrib(list, R_NamesSymbol, names);
  UNPROTECT(1);
  return (list_builder){list, 0};
}

SEXP list_add(list_builder *builder, const char *name, SEXP value) {
  SET_VECTOR_ELT(builder->list, builder->used, value);
  SEXP label = PROTECT(Rf_mkChar(name));
  SET_STRING_ELT(Rf_getAttrib(builder->list, R_NamesSymbol), builder->used, label);
  UNPROTECT(1);
  builder->used++;
  return value;
}

void list_add_double(list_builder *builder, const char *name, const double value) {
  list_add(builder, name, Rf_ScalarReal(value));
}

double *list_add_doubles(list_builder *builder, const char *name, const size_t length) {
  return REAL(list_add(builder, name, Rf_allocVector(REALSXP, (R_xlen_t)length)));
}

double *list_add_matrix(list_builder *builder, const char *name, const size_t rows,
                        const size_t cols) {
  return REAL(list_add(builder, name, Rf_allocMatrix(REALSXP, (int)rows, (int)cols)));
}

void list_add_copy(list_builder *builder, const char *name, const double *values,
                   const size_t length) {
  double *copy = list_add_doubles(builder, name, length);
  for (size_t i = 0; i < length; i++) {
    copy[i] = values[i];
  }
}

double *list_add_state(list_builder *builder, SEXP start, const char *name, const size_t rows,
                       const size_t cols) {
  const double *values = read_doubles(list_get(start, name), rows * cols);
  return memcpy(list_add_matrix(builder, name, rows, cols), values, rows * cols * sizeof *values);
}

void name_axis(SEXP matrix, const int axis, const char *const *names) {
  const int count = axis == 0 ? Rf_nrows(matrix) : Rf_ncols(matrix);
  SEXP both = PROTECT(Rf_allocVector(VECSXP, 2));
  SEXP labels = SET_VECTOR_ELT(both, axis, Rf_allocVector(STRSXP, count));
  for (int i = 0; i < count; i++) {
    SET_STRING_ELT(labels, i, Rf_mkChar(names[i]));
  }
  Rf_setAttrib(matrix, R_DimNamesSymbol, both);
  UNPROTECT(1);
}

SEXP list_finish(list_builder *builder) {
  SEXP list = Rf_xlengthgets(builder->list, builder->used);
  UNPROTECT(1);
  return list;
}

static void report_to_r(void *context, const size_t done) {
  host_poll();
  SEXP callback = context;
  if (Rf_isNull(callback)) {
    return;
  }
  SEXP count = PROTECT(Rf_ScalarReal((double)done));
  SEXP call = PROTECT(Rf_lang2(callback, count));
  Rf_eval(call, R_BaseEnv);
  UNPROTECT(2);
}

progress read_progress(SEXP callback) {
  return (progress){report_to_r, callback};
}
