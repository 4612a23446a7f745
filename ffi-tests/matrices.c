/* Sparse matrices, H-matrices, factors and modes, with good and with bad input. */
#include "check.h"

enum { N = 60, LD = N + 3 };
static hierax_context *context;
static int64_t row_start[N + 1], column[3 * N];
static double value[3 * N], x[2 * LD], y[2 * LD];

/* Fills the arrays with a tridiagonal matrix, counted from 1. */
static void fill(double below, double diagonal, double above) {
  int64_t count = 0;
  row_start[0] = 1;
  for (int64_t i = 1; i <= N; i++) {
    for (int64_t j = i < N ? i + 1 : N; j >= i - 1 && j >= 1; j--) {
      column[count] = j;
      value[count++] = j < i ? below : j == i ? diagonal : above;
    }
    row_start[i] = count + 1;
  }
}

static hierax_status build(hierax_sparse **out) {
  return hierax_sparse_from_csr(context, N, row_start, column, value, 1, out);
}

static double eigenvalue(int k) { return 2 - 2 * cos(k * PI / (N + 1)); }

static void bad_matrices_are_refused(void) {
  hierax_sparse *a;
  hierax_modes *modes;
  hierax_factor *factor;
  fill(-1, NAN, -1);
  REFUSED(build(&a), HIERAX_INVALID_INPUT, "(1, 1) is NaN");
  CHECK(a == NULL);
  fill(-1, 2, -1);
  column[2] = N + 1;
  REFUSED(build(&a), HIERAX_INVALID_INPUT, "(2, 61) is out of range");
  row_start[5] = 0;
  REFUSED(build(&a), HIERAX_INVALID_INPUT, "row_start");
  fill(-1, 2, -3);
  REFUSED(build(NULL), HIERAX_NULL_POINTER, "`out`");
  REFUSED(hierax_sparse_from_csr(context, N, row_start, NULL, value, 1, &a), HIERAX_NULL_POINTER, "`column`");
  REFUSED(hierax_sparse_from_csr(context, -1, row_start, column, value, 1, &a), HIERAX_INVALID_INPUT, "`n`");
  REFUSED(hierax_sparse_from_csr(context, N, row_start, column, value, 0, &a), HIERAX_INVALID_INPUT, "index base");
  REFUSED(hierax_sparse_read(context, "absent.mtx", &a), HIERAX_IO_ERROR, "absent.mtx");
  OK(build(&a));
  REFUSED(hierax_modes_lowest(a, NULL, 2, NULL, &modes), HIERAX_NOT_SYMMETRIC, "(1, 2) is -3");
  REFUSED(hierax_factor_new(a, NULL, &factor), HIERAX_NOT_SYMMETRIC, "not symmetric");
  REFUSED(hierax_modes_lowest(NULL, a, 2, NULL, &modes), HIERAX_NULL_POINTER, "`stiffness`");
  CHECK(hierax_modes_lowest(NULL, NULL, 2, NULL, &modes) == HIERAX_NULL_POINTER && !modes);
  hierax_sparse_free(a);
}

static void triplets_come_back_as_sorted_rows(void) {
  const int64_t i[] = {1, 0, 1, 1}, j[] = {1, 0, 0, 1};
  const double entries[] = {1, 2, 3, 4};
  hierax_sparse *a;
  OK(hierax_sparse_from_triplets(context, 2, 4, i, j, entries, 0, &a));
  CHECK(hierax_sparse_size(a) == 2 && hierax_sparse_entry_count(a) == 3);
  OK(hierax_sparse_to_csr(a, row_start, column, value, 1));
  CHECK(row_start[1] == 2 && row_start[2] == 4 && column[1] == 1 && value[1] == 3 && value[2] == 5);
  hierax_sparse_free(a);
}

static void hmatrices_apply_in_the_callers_order(void) {
  hierax_sparse *a;
  hierax_partition *partitions[2];
  hierax_partition_options options;
  double places[N];
  int64_t order[N], sum = 0;
  for (int i = 0; i < N; i++) places[i] = i * 7 % N, x[i] = i * i, x[LD + i] = 1;
  fill(-1, 2, -3);
  OK(build(&a));
  hierax_partition_options_init(&options, sizeof options);
  options.leaf_size = 4;
  OK(hierax_partition_from_points(context, N, 1, places, &options, &partitions[0]));
  OK(hierax_partition_from_sparse(a, &options, &partitions[1]));
  for (int k = 0; k < 2; k++) {
    hierax_hmatrix *h;
    OK(hierax_partition_order(partitions[k], order, 1));
    for (int i = 0; i < hierax_partition_size(partitions[k]); i++) sum += order[i];
    CHECK(hierax_partition_admissible_count(partitions[k]) > 0);
    CHECK(hierax_partition_admissible_count(partitions[k]) < hierax_partition_leaf_count(partitions[k]));
    OK(hierax_hmatrix_from_sparse(partitions[k], a, &h));
    hierax_partition_free(partitions[k]);
    CHECK(hierax_hmatrix_size(h) == N && hierax_hmatrix_bytes(h) > 0);
    OK(hierax_hmatrix_apply(h, 0, 2, x, LD, y, LD));
    CHECK(y[10] == -81 + 200 - 3 * 121 && y[LD] == -1 && y[N] == 0);
    OK(hierax_hmatrix_apply(h, 1, 2, x, LD, y, LD));
    CHECK(y[10] == -3 * 81 + 200 - 121 && y[LD] == 1);
    REFUSED(hierax_hmatrix_apply(h, 0, 2, x, N - 1, y, LD), HIERAX_INVALID_INPUT, "`ldx`");
    hierax_hmatrix_free(h);
  }
  CHECK(sum == N * (N + 1));
  OK(hierax_sparse_set_points(a, 1, places));
  REFUSED(hierax_sparse_set_points(a, 4, places), HIERAX_INVALID_INPUT, "dim");
  hierax_sparse_free(a);
}

static void one_analysis_serves_shifts_and_new_values(hierax_sparse *a) {
  hierax_analysis *analysis, *doubled;
  hierax_sparse *twice;
  hierax_factor *factor;
  hierax_factor_options options;
  hierax_solve_options loose;
  int64_t positive, negative, zero;
  double residual;
  OK(hierax_analysis_new(a, NULL, &analysis));
  OK(hierax_analysis_factor(analysis, (eigenvalue(7) + eigenvalue(8)) / 2, NULL, &factor));
  OK(hierax_factor_inertia(factor, &positive, &negative, &zero));
  CHECK(positive == N - 7 && negative == 7 && zero == 0);
  hierax_factor_free(factor);

  hierax_factor_options_init(&options, sizeof options);
  options.method = HIERAX_METHOD_CHOLESKY;
  options.tolerance = 1e-6;
  REFUSED(hierax_analysis_factor(analysis, 1, &options, &factor), HIERAX_NOT_DEFINITE, "not positive definite");
  fill(-2, 4, -2);
  OK(build(&twice));
  OK(hierax_analysis_with_values(analysis, twice, NULL, &doubled));
  OK(hierax_analysis_factor(doubled, 0, &options, &factor));
  NEAR(hierax_factor_log_abs_determinant(factor), N * log(2) + log(N + 1), 1e-11);
  CHECK(hierax_factor_size(factor) == N && hierax_factor_bytes(factor) > 8 * N);
  CHECK(hierax_factor_tolerance(factor) == 1e-6 && hierax_factor_low_rank_blocks(factor) == 0);
  OK(hierax_sparse_apply(twice, 2, x, LD, y, LD));
  hierax_solve_options_init(&loose, sizeof loose);
  loose.tolerance = 1e-12;
  OK(hierax_factor_solve(factor, 2, y, LD, y, LD, &loose, &residual));
  CHECK(residual < 1e-12);
  for (int i = 0; i < 2 * LD; i++) NEAR(y[i], x[i], 1e-9);
  hierax_factor_free(factor);
  hierax_analysis_free(doubled);
  hierax_analysis_free(analysis);
  hierax_sparse_free(twice);
}

static void modes_are_sines(hierax_sparse *a) {
  hierax_modes *modes;
  hierax_modes_options options;
  double values[2], residuals[2];
  hierax_modes_options_init(&options, sizeof options);
  REFUSED(hierax_modes_lowest(a, NULL, N + 1, &options, &modes), HIERAX_INVALID_INPUT, "only 60 unknowns");
  OK(hierax_modes_lowest(a, NULL, 2, &options, &modes));
  CHECK(hierax_modes_count(modes) == 2 && hierax_modes_size(modes) == N);
  CHECK(hierax_modes_count_confirmed(modes) == 1);
  REFUSED(hierax_modes_values(modes, values, 1), HIERAX_INVALID_INPUT, "`capacity`");
  OK(hierax_modes_values(modes, values, 2));
  OK(hierax_modes_residuals(modes, residuals, 2));
  OK(hierax_modes_vectors(modes, x, LD, 2));
  OK(hierax_modes_vector(modes, 2, y, 1));
  REFUSED(hierax_modes_vector(modes, 2, y, 0), HIERAX_INVALID_INPUT, "out of range");
  NEAR(values[1], eigenvalue(2), 1e-14);
  CHECK(residuals[1] < 1e-10 && !memcmp(x + LD, y, N * sizeof *y));
  for (int i = 0; i < N; i++) NEAR(x[i], sqrt(2.0 / (N + 1)) * sin((i + 1) * PI / (N + 1)), 1e-10);
  hierax_modes_free(modes);
}

int main(void) {
  hierax_sparse *a;
  OK(hierax_context_new(NULL, &context));
  bad_matrices_are_refused();
  triplets_come_back_as_sorted_rows();
  hmatrices_apply_in_the_callers_order();
  fill(-1, 2, -1);
  OK(build(&a));
  one_analysis_serves_shifts_and_new_values(a);
  modes_are_sines(a);
  hierax_sparse_free(a);
  finish(context);
  return 0;
}
