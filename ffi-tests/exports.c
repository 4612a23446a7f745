/* Matrices as structural codes export them: error bounds, notices, counters and buckling. */
#include "check.h"

static hierax_context *context;

static hierax_sparse *from_file(const char *text) {
  hierax_sparse *matrix;
  FILE *file = fopen("export.mtx", "w");
  CHECK(file && fprintf(file, "%%%%MatrixMarket matrix %s", text) > 0 && fclose(file) == 0);
  OK(hierax_sparse_read_symmetric(context, "export.mtx", &matrix));
  return matrix;
}

static void write_text(const char *path, const char *text) {
  FILE *file = fopen(path, "w");
  CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

/* Two matrices of one file, of which the second lacks a row, and a load by node. */
static void labelled_files(void) {
  hierax_sparse *k, *m;
  int64_t nodes[2], components[2], columns;
  double load[2], weight[2];
  write_text("export.pch", "DMIG,K,0,6,1\nDMIG,K,7,3,,7,3,2.\n,9,1,-1.\nDMIG,K,9,1,,9,1,1.\n"
                           "DMIG,M,0,6,1\nDMIG,M,9,1,,9,1,4.\n");
  write_text("export.load", "*CLOAD\n9,1,5.\n");
  REFUSED(hierax_sparse_read(context, "export.pch", &k), HIERAX_INVALID_INPUT, "from K, M");
  REFUSED(hierax_sparse_read_pencil(context, "export.pch:K", "export.pch:B", &k, &m), HIERAX_INVALID_INPUT, "no matrix");
  CHECK(k == NULL && m == NULL);
  OK(hierax_sparse_read_pencil(context, "export.pch:K", "export.pch:M", &k, &m));
  REFUSED(hierax_sparse_labels(m, nodes, components, 1), HIERAX_INVALID_INPUT, "capacity");
  OK(hierax_sparse_labels(m, nodes, components, 2));
  CHECK(nodes[0] == 7 && components[0] == 3 && nodes[1] == 9 && components[1] == 1);
  OK(hierax_sparse_read_vectors(k, "export.load", NULL, 0, &columns));
  CHECK(columns == 1);
  REFUSED(hierax_sparse_read_vectors(k, "export.load", load, 1, &columns), HIERAX_INVALID_INPUT, "capacity");
  OK(hierax_sparse_read_vectors(k, "export.load", load, 2, &columns));
  OK(hierax_sparse_apply(m, 1, load, 2, weight, 2));
  CHECK(weight[0] == 0 && weight[1] == 20);
  hierax_sparse_free(m);
  hierax_sparse_free(k);
}

static int noticed(const char *words) { return strstr(hierax_context_take_notice(context), words) != NULL; }

int main(void) {
  OK(hierax_context_new(NULL, &context));
  labelled_files();
  /* Four springs in a row with a mass in their middle, and an empty row. */
  hierax_sparse *k = from_file("coordinate real general\n4 4 5\n1 1 2\n1 2 -1\n2 2 2\n2 3 -1\n3 3 2\n");
  hierax_sparse *m = from_file("array real general\n4 1\n0\n4\n0\n0\n"), *none;
  CHECK(noticed("one triangle"));
  REFUSED(hierax_sparse_mirrored(k, &none), HIERAX_INVALID_INPUT, "one triangle");

  hierax_modes *modes;
  double value, bound, x[4];
  int64_t factorisations, solves;
  REFUSED(hierax_modes_lowest(k, m, 2, NULL, &modes), HIERAX_INVALID_INPUT, "only 1 eigenvalues");
  OK(hierax_modes_lowest(k, m, 1, NULL, &modes));
  CHECK(noticed("dimension 1, which is left out; it involves row 4"));
  RELOAD(hierax_modes, modes);
  OK(hierax_modes_values(modes, &value, 1));
  OK(hierax_modes_error_bounds(modes, &bound, 1));
  CHECK(fabs(value - 0.25) <= bound && bound < 1e-12);
  OK(hierax_context_counters(context, &factorisations, &solves, NULL));
  CHECK(factorisations > 0 && solves > 0);

  hierax_buckling *buckling;
  REFUSED(hierax_buckling_lowest(k, m, 2, NULL, &buckling), HIERAX_INVALID_INPUT, "only 1 are positive");
  OK(hierax_buckling_lowest(k, m, 1, NULL, &buckling));
  CHECK(hierax_buckling_count(buckling) == 1);
  REFUSED(hierax_buckling_load_factors(buckling, &value, &bound, 0), HIERAX_INVALID_INPUT, "capacity");
  OK(hierax_buckling_load_factors(buckling, &value, &bound, 1));
  CHECK(fabs(value - 0.25) <= bound && bound < 1e-12);
  OK(hierax_buckling_vector(buckling, 0, x, 0));
  NEAR(x[0], 0.5, 1e-14);
  NEAR(x[1], 1, 1e-14);

  hierax_buckling_free(buckling);
  hierax_modes_free(modes);
  hierax_sparse_free(m);
  hierax_sparse_free(k);
  finish(context);
  return 0;
}
