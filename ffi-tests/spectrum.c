/* Eigenpairs, matrix functions and equations in time, on a chain whose modes are sines. */
#include "check.h"

enum { N = 40 };
static hierax_context *context;
static hierax_sparse *k, *m;
static hierax_modes *all;
static double x[N], y[N], z[N];

/* K has the stencil (-1, 2, -1), and M = 2·I. */
static double value(int j) { return 1 - cos(j * PI / (N + 1)); }

static void check_multiple(const double *vector, double factor, double tolerance) {
  for (int i = 0; i < N; i++) NEAR(vector[i], factor * x[i], tolerance);
}

static hierax_sparse *band(double diagonal, double beside) {
  int64_t row[3 * N], column[3 * N], count = 0;
  double entries[3 * N];
  hierax_sparse *a;
  for (int i = 0; i < N; i++)
    for (int j = i ? i - 1 : 0; j < N && j <= i + 1; j++)
      row[count] = i, column[count] = j, entries[count++] = i == j ? diagonal : beside;
  OK(hierax_sparse_from_triplets(context, N, count, row, column, entries, 0, &a));
  return a;
}

static void check_values(hierax_modes *modes, int first, int count) {
  CHECK(hierax_modes_first_index(modes) == first && hierax_modes_count(modes) == count);
  OK(hierax_modes_values(modes, y, N));
  for (int j = 0; j < count; j++) NEAR(y[j], value(first + j + 1), 1e-13);
  hierax_modes_free(modes);
}

static void parts_of_the_spectrum(void) {
  hierax_modes *modes, *more;
  hierax_triplets *triplets;
  int64_t count;
  double condition;
  OK(hierax_count_below(k, m, value(7), &count));
  CHECK(count == 6);
  REFUSED(hierax_modes_between(k, m, 2, 1, NULL, &modes), HIERAX_INVALID_INPUT, "interval");
  OK(hierax_modes_between(k, m, value(7), value(9), NULL, &modes));
  OK(hierax_modes_extended(modes, 5, NULL, &more));
  check_values(modes, 6, 3);
  check_values(more, 6, 5);
  OK(hierax_modes_near(k, m, value(20), 3, NULL, &modes));
  check_values(modes, 18, 3);
  OK(hierax_modes_lowest(k, m, 1, NULL, &modes));
  OK(hierax_modes_capturing(modes, 1, x, N, 1e-6, N, NULL, &more));
  check_values(more, 0, 3);
  hierax_modes_free(modes);
  OK(hierax_modes_left_vector(all, 3, y, &condition, 1));
  NEAR(condition, 1, 1e-12);
  NEAR(fabs(y[0]), x[0] * sqrt(2.0 / (N + 1)), 1e-9);
  CHECK(isnan(hierax_square_shift(8, 0, 1)));
  NEAR(hierax_square_shift(500, 1, 2), 5 * PI * PI, 1e-2);

  OK(hierax_triplets_smallest(k, m, 3, NULL, &triplets));
  OK(hierax_triplets_values(triplets, y, N, z));
  for (int j = 0; j < 3; j++) CHECK(fabs(y[j] - value(j + 1)) < 1e-12 && z[j] < 1e-10);
  OK(hierax_triplets_vectors(triplets, 2, y, z, 0));
  NEAR(y[0] * z[0], x[0] * x[0] * 2 / (N + 1), 1e-8);
  REFUSED(hierax_triplets_vectors(triplets, 3, y, z, 0), HIERAX_INVALID_INPUT, "triplet");
  hierax_triplets_free(triplets);
}

static int32_t square(void *answer, double argument, double *result) {
  *result = argument * argument;
  return answer ? *(int32_t *)answer : 0;
}

static void functions(void) {
  static double u[N * N], v[N * N];
  hierax_matfun *matfun;
  hierax_krylov *krylov;
  hierax_krylov_options options;
  hierax_partition *partition;
  hierax_hmatrix *whole, *result;
  int32_t stop = 1;
  int64_t dimension;
  double error, trace = 0;
  REFUSED(hierax_matfun_new(all, 77, 1, 0, NULL, &matfun), HIERAX_INVALID_INPUT, "function");
  CHECK(hierax_matfun_custom(all, square, &stop, 0, NULL, &matfun) == HIERAX_CANCELLED);
  OK(hierax_matfun_new(all, HIERAX_FUNCTION_COS, 4, 1, NULL, &matfun));
  OK(hierax_matfun_apply(matfun, 1, x, N, y, N));
  check_multiple(y, cos(2 * sqrt(value(3))) / value(3), 1e-8);
  CHECK(hierax_matfun_error_estimate(matfun) < 1e-8);
  hierax_matfun_free(matfun);
  OK(hierax_matfun_custom(all, square, NULL, 2, NULL, &matfun));
  OK(hierax_matfun_factors(matfun, u, N, v, N));
  for (int i = 0; i < N * N; i++) trace += u[i] * v[i];
  NEAR(trace, N, 1e-10);
  hierax_matfun_free(matfun);

  hierax_krylov_options_init(&options, sizeof options);
  OK(hierax_krylov_new(k, m, &krylov));
  OK(hierax_krylov_apply(krylov, HIERAX_FUNCTION_EXP, 5, x, y, &options, &dimension));
  check_multiple(y, exp(-5 * value(3)), 1e-10);
  CHECK(dimension >= 1 && dimension <= N);
  OK(hierax_krylov_apply_custom(krylov, square, NULL, x, y, NULL, NULL));
  check_multiple(y, value(3) * value(3), 1e-10);
  hierax_krylov_free(krylov);

  OK(hierax_partition_from_sparse(k, NULL, &partition));
  OK(hierax_hmatrix_from_sparse(partition, k, &whole));
  OK(hierax_hmatrix_function(whole, NULL, HIERAX_FUNCTION_EXP, 5, NULL, &result, &error));
  OK(hierax_hmatrix_apply(result, 0, 1, x, N, y, N));
  check_multiple(y, exp(-10 * value(3)), 1e-6);
  hierax_hmatrix_free(result);
  CHECK(hierax_hmatrix_function(whole, NULL, HIERAX_FUNCTION_COS, 50, NULL, &result, NULL) == HIERAX_INACCURATE);
  hierax_hmatrix_free(result);
  hierax_hmatrix_free(whole);
  hierax_partition_free(partition);
}

static int32_t squared_source(void *user, double time, int64_t n, double *source) {
  (void)user;
  for (int64_t i = 0; i < n; i++) source[i] = time * time * x[i];
  return 0;
}

/* No source, and the four ways to give the source t²·x. */
static void heat(void) {
  double rate = 30 * value(3), missed;
  for (int way = 0; way < 5; way++) {
    hierax_heat *heat;
    int64_t steps = 1;
    OK(hierax_heat_new(all, 30, &heat));
    OK(hierax_heat_enable_static_correction(heat));
    OK(hierax_heat_set_temperature(heat, x, &missed));
    if (way == 0) {
      OK(hierax_heat_advance(heat, 1, 1));
      OK(hierax_heat_temperature(heat, y));
      check_multiple(y, exp(-rate), 1e-10);
      hierax_heat_free(heat);
      continue;
    }
    OK(hierax_heat_set_source(heat, HIERAX_SOURCE_FIELD, x, NULL));
    if (way == 4) OK(hierax_heat_advance_scaled(heat, 1e-3, 1000, square, NULL));
    if (way == 1) OK(hierax_heat_advance_with(heat, 1e-3, 1000, HIERAX_SOURCE_FIELD, squared_source, NULL));
    if (way == 2) OK(hierax_heat_advance_scaled_controlled(heat, 1, 1e-6, square, NULL, &steps));
    if (way == 3) OK(hierax_heat_advance_with_controlled(heat, 1, 1e-6, HIERAX_SOURCE_FIELD, squared_source, NULL, &steps));
    REFUSED(hierax_heat_advance_scaled(heat, 1, 1, NULL, NULL), HIERAX_NULL_POINTER, "amplitude");
    OK(hierax_heat_temperature(heat, y));
    check_multiple(y, exp(-rate) + (rate * rate - 2 * rate + 2 - 2 * exp(-rate)) / pow(rate, 3), 1e-6);
    NEAR(hierax_heat_time(heat), 1, 1e-12);
    CHECK(steps > 0 && missed < 1e-7 && hierax_heat_projection_error(heat) < 1e-7);
    hierax_heat_free(heat);
  }
}

static void waves(void) {
  double omega = sqrt(value(3)), forced = (omega * omega - 2 + 2 * cos(omega)) / pow(omega, 4);
  hierax_wave *wave;
  hierax_schroedinger *state;
  for (int way = 0; way < 3; way++) {
    OK(hierax_wave_new(all, 1, &wave));
    OK(hierax_wave_enable_static_correction(wave));
    if (way == 0) {
      for (int j = 0; j < N; j++) z[j] = 1;
      OK(hierax_wave_set_damping(wave, N, z));
      OK(hierax_wave_set_displacement(wave, x, NULL));
      OK(hierax_wave_advance(wave, 1, 1));
    } else if (way == 1) {
      OK(hierax_wave_set_source(wave, HIERAX_SOURCE_FIELD, x, NULL));
      OK(hierax_wave_advance_scaled_controlled(wave, 1, 1e-6, square, NULL, NULL));
    } else {
      OK(hierax_wave_advance_with_controlled(wave, 1, 1e-6, HIERAX_SOURCE_FIELD, squared_source, NULL, NULL));
    }
    OK(hierax_wave_displacement(wave, y));
    check_multiple(y, way ? forced : (1 + omega) * exp(-omega), 1e-6);
    hierax_wave_free(wave);
  }

  OK(hierax_schroedinger_new(all, x, x, &state));
  OK(hierax_schroedinger_advance(state, 9));
  OK(hierax_schroedinger_state(state, y, z));
  check_multiple(y, cos(9 * value(3)) + sin(9 * value(3)), 1e-9);
  check_multiple(z, cos(9 * value(3)) - sin(9 * value(3)), 1e-9);
  NEAR(hierax_schroedinger_norm(state), sqrt(2 * (N + 1)), 1e-12);
  CHECK(hierax_schroedinger_time(state) == 9 && hierax_schroedinger_projection_error(state) < 1e-7);
  hierax_schroedinger_free(state);
}

static int32_t plane(void *user, const double *p, double *result) {
  (void)user;
  *result = 1 + p[0];
  return 0;
}

/* (1 + x) solves −∇·((1 + x)∇u) = −1, and ∫(1 + x)² is 7/3. */
static void materials(void) {
  hierax_mesh *mesh;
  hierax_space *inner, *outer;
  hierax_sparse *stiffness, *mass;
  double u[36], exact[36], load[36], integral = 0;
  OK(hierax_mesh_square(context, 4, &mesh));
  OK(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &inner));
  OK(hierax_space_new(mesh, HIERAX_BOUNDARY_NATURAL, &outer));
  OK(hierax_space_weighted_stiffness(outer, plane, NULL, &stiffness));
  OK(hierax_space_weighted_mass(outer, plane, NULL, &mass));
  OK(hierax_space_interpolate(outer, plane, NULL, exact));
  OK(hierax_sparse_apply(mass, 1, exact, 36, load, 36));
  for (int i = 0; i < 36; i++) integral += load[i], load[i] = -1.0 / 25, u[i] = exact[i];
  NEAR(integral, 7.0 / 3, 1e-13);
  u[14] = 99;
  OK(hierax_space_solve_with_boundary_values(inner, stiffness, load, u, NULL));
  for (int i = 0; i < 36; i++) NEAR(u[i], exact[i], 1e-13);
  hierax_sparse_free(mass);
  hierax_sparse_free(stiffness);
  hierax_space_free(outer);
  hierax_space_free(inner);
  hierax_mesh_free(mesh);
}

int main(void) {
  OK(hierax_context_new(NULL, &context));
  hierax_sparse *neighbours = band(0, 1);
  m = band(2, 0);
  OK(hierax_sparse_sum(m, 1, neighbours, -1, &k));
  OK(hierax_modes_lowest(k, m, N, NULL, &all));
  for (int i = 0; i < N; i++) x[i] = sin(3 * (i + 1) * PI / (N + 1));
  parts_of_the_spectrum();
  functions();
  heat();
  waves();
  materials();
  hierax_modes_free(all);
  hierax_sparse_free(k);
  hierax_sparse_free(m);
  hierax_sparse_free(neighbours);
  finish(context);
  return 0;
}
