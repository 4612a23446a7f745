/* Jobs on kernel matrices that are compared with dense algebra, or with themselves. Usage:
 *   kernel_jobs cholesky POINTS THREADS
 *   kernel_jobs inverse SIDE THREADS
 *   kernel_jobs helmholtz POINTS WAVENUMBER TOLERANCE sphere|cube [unsymmetric]
 *   kernel_jobs predict POINTS TARGETS [FILE] */
#define _POSIX_C_SOURCE 200809L
#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static hierax_context *context;
static clockid_t clock_in_use = CLOCK_PROCESS_CPUTIME_ID;

static void check(hierax_status status) {
  if (status != HIERAX_OK) fprintf(stderr, "%s\n", hierax_context_error(context)), exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(clock_in_use, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void report(const char *name, double value) { printf("%s %.17g\n", name, value); }

#define TIMED(name, call) \
  do { \
    double start = now(); \
    check(call); \
    report(name, now() - start); \
  } while (0)

static double *random_numbers(int count) {
  static uint64_t state = 1;
  double *numbers = malloc(sizeof(double) * (size_t)count);
  if (!numbers) exit(1);
  for (int i = 0; i < count; i++) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    numbers[i] = (double)(state >> 11) / 9007199254740992.0;
  }
  return numbers;
}

static hierax_kernel covariance(void) {
  hierax_kernel kernel;
  hierax_kernel_init(&kernel, sizeof kernel);
  kernel.length = 0.1, kernel.nugget = 0.01;
  return kernel;
}

static hierax_truncation truncation_to(double tolerance) {
  hierax_truncation truncation;
  hierax_truncation_init(&truncation, sizeof truncation);
  truncation.tolerance = tolerance;
  return truncation;
}

static void use_threads(int threads) {
  check(hierax_context_set_threads(context, threads));
  clock_in_use = CLOCK_MONOTONIC;
}

static void cholesky(int n) {
  hierax_sites *sites;
  hierax_hfactor *factor;
  const hierax_kernel kernel = covariance();
  const hierax_truncation truncation = truncation_to(1e-6);
  check(hierax_sites_from_points(context, n, 2, random_numbers(2 * n), NULL, &sites));
  TIMED("seconds", hierax_hfactor_from_kernel(sites, &kernel, &truncation, &factor, NULL, NULL));
  report("error", hierax_hfactor_backward_error(factor));
}

static void inverse(int side) {
  hierax_mesh *mesh;
  hierax_space *space;
  hierax_sparse *stiffness;
  hierax_partition *partition;
  hierax_hmatrix *a, *x;
  const hierax_truncation truncation = truncation_to(1e-6);
  double error;
  check(hierax_mesh_square(context, side, &mesh));
  check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &space));
  check(hierax_space_stiffness(space, &stiffness));
  check(hierax_partition_from_sparse(stiffness, NULL, &partition));
  check(hierax_hmatrix_from_sparse(partition, stiffness, &a));
  TIMED("seconds", hierax_hmatrix_invert(a, &truncation, &x, &error));
  report("error", error);
}

struct quadrature {
  const double *points, *weights;
  double wavenumber, mean_weight;
};

/* The entries of `helmholtz`, with a weight of its own for each column. */
static int32_t weighted(void *user, int64_t m, const int64_t *rows, int64_t n, const int64_t *columns, double *block) {
  const struct quadrature *rule = user;
  for (int64_t j = 0; j < n; j++) {
    for (int64_t i = 0; i < m; i++, block += 2) {
      const double *p = rule->points + 3 * rows[i], *q = rule->points + 3 * columns[j];
      const double r = sqrt(pow(p[0] - q[0], 2) + pow(p[1] - q[1], 2) + pow(p[2] - q[2], 2));
      const double size = r > 0 ? rule->mean_weight * (0.5 + rule->weights[columns[j]]) / r : 1;
      block[0] = size * cos(rule->wavenumber * r), block[1] = size * sin(rule->wavenumber * r);
    }
  }
  return 0;
}

/* I + exp(ikr)/(r·n), on random points of the unit sphere or the unit cube. */
static void helmholtz(int n, double wavenumber, double tolerance, int on_sphere, int is_unsymmetric) {
  const double pi = acos(-1);
  double *points = random_numbers(3 * n), *b = random_numbers(2 * n), *x = random_numbers(2 * n), residual;
  for (double *p = points; on_sphere && p < points + 3 * n; p += 3) {
    double height = 2 * p[0] - 1, angle = 2 * pi * p[1], out = sqrt(1 - height * height);
    p[0] = out * cos(angle), p[1] = out * sin(angle), p[2] = height;
  }
  hierax_sites *sites;
  hierax_zmatrix *a;
  hierax_zfactor *factor;
  hierax_kernel kernel;
  const hierax_truncation truncation = truncation_to(tolerance);
  hierax_kernel_init(&kernel, sizeof kernel);
  kernel.family = HIERAX_KERNEL_HELMHOLTZ_3D, kernel.wavenumber = wavenumber;
  kernel.weight = 4 * pi / n, kernel.nugget = 1;
  struct quadrature rule = {points, random_numbers(n), wavenumber, 1.0 / n};
  if (is_unsymmetric) kernel.entries = weighted, kernel.user = &rule, kernel.symmetric = 0;
  check(hierax_sites_from_points(context, n, 3, points, NULL, &sites));
  TIMED("assembly", hierax_zmatrix_from_kernel(sites, &kernel, &truncation, &a, NULL));
  TIMED("seconds", hierax_zfactor_new(a, &truncation, &factor, NULL));
  check(hierax_zfactor_solve(factor, HIERAX_PART_WHOLE, 0, 1, b, n, x, n));
  check(hierax_sites_zresidual(sites, &kernel, 1, b, n, x, n, &residual));
  report("factor_bytes", (double)hierax_zfactor_bytes(factor));
  report("residual", residual);
}

/* The file gets the points, the values, the targets, the means and the variances. */
static void predict(int n, int m, const char *path) {
  double *points = random_numbers(2 * n), *values = random_numbers(n), *targets = random_numbers(2 * m);
  double *means = random_numbers(m), *variances = random_numbers(m), mean_error, variance_error;
  for (int i = 0; i < n; i++) values[i] = sin(6 * points[2 * i]) * cos(4 * points[2 * i + 1]) + 0.35 * (values[i] - 0.5);
  hierax_sites *sites;
  hierax_hfactor *factor;
  hierax_process *process;
  const hierax_kernel kernel = covariance();
  check(hierax_sites_from_points(context, n, 2, points, NULL, &sites));
  TIMED("factor", hierax_hfactor_from_kernel(sites, &kernel, NULL, &factor, NULL, NULL));
  hierax_hfactor_free(factor);
  TIMED("fit", hierax_process_new(context, n, 2, points, values, NULL, &kernel, NULL, &process));
  TIMED("predict", hierax_process_predict(process, m, targets, means, variances, &mean_error, &variance_error));
  report("mean_error", mean_error);
  report("variance_error", variance_error);
  if (!path) return;
  FILE *file = fopen(path, "wb");
  const double *arrays[] = {points, values, targets, means, variances};
  const int lengths[] = {2 * n, n, 2 * m, m, m};
  for (int k = 0; file && k < 5; k++) fwrite(arrays[k], sizeof(double), (size_t)lengths[k], file);
  if (!file || fclose(file)) exit(1);
}

int main(int count, char **arguments) {
  if (count < 4 || hierax_context_new(NULL, &context)) return fputs("usage: kernel_jobs JOB SIZE ...\n", stderr), 2;
  const char *job = arguments[1];
  const int size = atoi(arguments[2]), second = atoi(arguments[3]);
  if (!strcmp(job, "cholesky")) use_threads(second), cholesky(size);
  else if (!strcmp(job, "inverse")) use_threads(second), inverse(size);
  else if (!strcmp(job, "predict")) predict(size, second, count > 4 ? arguments[4] : NULL);
  else if (!strcmp(job, "helmholtz") && count >= 6)
    helmholtz(size, atof(arguments[3]), atof(arguments[4]), !strcmp(arguments[5], "sphere"), count > 6);
  else return 2;
}
