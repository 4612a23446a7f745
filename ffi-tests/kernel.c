/* Kernel matrices, real and complex, against sums over their entries. */
#include "check.h"
#include <complex.h>

enum { N = 200 };
static hierax_context *context;
static double place[N];

/* The callback counts from one. `user` may hold a row that is NaN, or a negative answer. */
static int32_t exponential(void *user, int64_t m, const int64_t *rows, int64_t n, const int64_t *columns,
                           double *block) {
  int fault = *(int *)user;
  for (int64_t at = 0; at < m * n; at++) {
    int64_t i = rows[at % m], j = columns[at / m];
    block[at] = i == fault && j == i ? NAN : exp(-fabs(place[i - 1] - place[j - 1]));
  }
  return fault < 0;
}

static void real_matrices(const hierax_sites *sites) {
  hierax_kernel built_in, own;
  hierax_hmatrix *a, *none;
  hierax_hfactor *factor;
  int fault = 0;
  int64_t steps;
  double b[N], x[N], y[N], error, tolerance, shift;
  hierax_kernel_init(&built_in, sizeof built_in);
  own = built_in, own.entries = exponential, own.user = &fault, own.index_base = 1;
  for (int i = 0; i < N; i++) b[i] = sin(i);

  OK(hierax_hmatrix_from_kernel(sites, &own, NULL, &a, &error));
  OK(hierax_hfactor_from_kernel(sites, &built_in, NULL, &factor, &tolerance, &shift));
  CHECK(error < 1e-8 && tolerance == 1e-8 && shift == 0 && hierax_hfactor_backward_error(factor) < 1e-8);
  NEAR(hierax_hfactor_log_abs_determinant(factor), (N - 1) * log(1 - exp(-0.2)), 1e-8);
  OK(hierax_sites_log_det_error(sites, &own, factor, &error));
  CHECK(error > 0 && error < 1e-8);
  NEAR(hierax_hfactor_log_abs_determinant(factor), (N - 1) * log(1 - exp(-0.2)), 10 * error);
  OK(hierax_hmatrix_cg(a, factor, b, x, NULL, &steps, &error));
  CHECK(steps <= 2 && error < 1e-10);
  OK(hierax_sites_residual(sites, &built_in, 1, b, N, x, N, &error));
  CHECK(error < 1e-8);
  OK(hierax_hmatrix_gmres(a, factor, b, y, NULL, NULL, NULL));
  NEAR(y[9], x[9], 1e-8);
  OK(hierax_hfactor_apply(factor, HIERAX_PART_UPPER, 0, 1, x, N, x, N));
  OK(hierax_hfactor_apply(factor, HIERAX_PART_LOWER, 0, 1, x, N, y, N));
  for (int i = 0; i < N; i++) NEAR(y[i], b[i], 1e-8);

  hierax_iteration_options brief;
  hierax_iteration_options_init(&brief, sizeof brief);
  brief.max_iterations = 2;
  REFUSED(hierax_hmatrix_cg(a, NULL, b, x, &brief, NULL, NULL), HIERAX_NO_CONVERGENCE, "after 2");
  fault = 7;
  REFUSED(hierax_hmatrix_from_kernel(sites, &own, NULL, &none, NULL), HIERAX_INVALID_INPUT, "row 7 and column 7");
  fault = -1;
  REFUSED(hierax_hmatrix_from_kernel(sites, &own, NULL, &none, NULL), HIERAX_CANCELLED, "entries");
  REFUSED(hierax_hmatrix_from_kernel(sites, NULL, NULL, &none, NULL), HIERAX_NULL_POINTER, "kernel");
  built_in.family = 99;
  REFUSED(hierax_hmatrix_from_kernel(sites, &built_in, NULL, &none, NULL), HIERAX_INVALID_INPUT, "family");
  hierax_hfactor_free(factor);
  hierax_hmatrix_free(a);
}

static void complex_matrices(const hierax_sites *sites) {
  hierax_kernel kernel;
  hierax_zmatrix *a, *inverse, *identity, *sum;
  hierax_zfactor *factor;
  hierax_rectangular *same;
  const double complex shift = 3 + I, two = 2;
  double complex x[N], b[N], y[4][N];
  hierax_kernel_init(&kernel, sizeof kernel);
  kernel.family = HIERAX_KERNEL_HELMHOLTZ_3D, kernel.wavenumber = 2;
  for (int i = 0; i < N; i++) x[i] = cos(i) + I * sin(3 * i);
  for (int i = 0; i < N; i++) {
    b[i] = shift * x[i];
    for (int j = 0; j < N; j++) {
      double r = fabs(place[i] - place[j]);
      if (i != j) b[i] += cexp(2 * I * r) / (4 * PI * r) * x[j];
    }
  }

  OK(hierax_zmatrix_from_kernel(sites, &kernel, NULL, &a, NULL));
  OK(hierax_zmatrix_add_identity(a, (const double *)&shift));
  RELOAD(hierax_zmatrix, a);
  OK(hierax_zfactor_new(a, NULL, &factor, NULL));
  RELOAD(hierax_zfactor, factor);
  OK(hierax_zfactor_solve(factor, HIERAX_PART_WHOLE, 0, 1, (double *)b, N, (double *)y[0], N));
  OK(hierax_zmatrix_gmres(a, factor, (double *)b, (double *)y[1], NULL, NULL, NULL));
  OK(hierax_zmatrix_invert(a, NULL, &inverse, NULL));
  OK(hierax_zmatrix_mul(a, inverse, NULL, &identity, NULL));
  OK(hierax_zmatrix_add(a, (const double *)&two, identity, (const double *)&shift, NULL, &sum, NULL));
  OK(hierax_zmatrix_apply(sum, 0, 1, (double *)x, N, (double *)y[2], N));
  OK(hierax_rectangular_new(sites, sites, &kernel, 1, NULL, &same, NULL));
  OK(hierax_rectangular_apply(same, 1, 1, (double *)x, N, (double *)y[3], N));
  for (int i = 0; i < N; i++) {
    CHECK(cabs(y[0][i] - x[i]) < 1e-7 && cabs(y[1][i] - x[i]) < 1e-7);
    CHECK(cabs(y[2][i] - 2 * b[i] - shift * x[i]) < 1e-6 && cabs(y[3][i] + shift * x[i] - b[i]) < 1e-7);
  }
  static double complex entries[N][N + 1];
  double residual;
  OK(hierax_zmatrix_scale(a, (const double *)&shift));
  OK(hierax_zmatrix_to_dense(a, (double *)entries, N + 1));
  CHECK(cabs(entries[7][7] - shift * shift) < 1e-12 && entries[7][N] == 0);
  CHECK(cabs(entries[20][0] - shift * cexp(28 * I) / (56 * PI)) < 1e-8);
  REFUSED(hierax_zmatrix_to_dense(a, (double *)entries, N - 1), HIERAX_INVALID_INPUT, "x");
  for (int i = 0; i < N; i++) b[i] = 2 * I * (b[i] - shift * x[i]);
  OK(hierax_sites_zresidual(sites, &kernel, 1, (double *)b, N, (double *)x, N, &residual));
  NEAR(residual, sqrt(5) / 2, 1e-12);
  hierax_rectangular_free(same);
  hierax_zfactor_free(factor);
  hierax_zmatrix *all[] = {a, inverse, identity, sum};
  for (int k = 0; k < 4; k++) hierax_zmatrix_free(all[k]);
}

static void tables(void) {
  hierax_points *points;
  double coordinates[4];
  FILE *file = fopen("points.csv", "w");
  CHECK(file && fputs("x;y\n1,5;2\n3;4\n", file) >= 0 && fclose(file) == 0);
  OK(hierax_points_read(context, "points.csv", &points));
  REFUSED(hierax_points_coordinates(points, coordinates, 3), HIERAX_INVALID_INPUT, "capacity");
  OK(hierax_points_coordinates(points, coordinates, 4));
  CHECK(hierax_points_size(points) == 2 && hierax_points_dim(points) == 2 && coordinates[0] == 1.5);
  hierax_points_free(points);
  REFUSED(hierax_points_parse(context, (const uint8_t *)"1 2\n3", 5, &points), HIERAX_FORMAT_ERROR, "line 2");
}

int main(void) {
  hierax_sites *sites;
  double low[N], high[N];
  for (int i = 0; i < N; i++) place[i] = 0.1 * (i * 7 % N), low[i] = place[i] - 0.05, high[i] = place[i] + 0.05;
  OK(hierax_context_new(NULL, &context));
  REFUSED(hierax_sites_from_boxes(context, N, 1, high, low, NULL, &sites), HIERAX_INVALID_INPUT, "low is");
  OK(hierax_sites_from_boxes(context, N, 1, low, high, NULL, &sites));
  CHECK(hierax_sites_size(sites) == N);
  real_matrices(sites);
  complex_matrices(sites);
  tables();
  hierax_sites_free(sites);
  finish(context);
}
