/* Gaussian-process regression: chooses a length scale by its likelihood, and predicts. */
#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 2000, TARGETS = 2 };
static hierax_context *context;

static void check(hierax_status status) {
  if (status < 0) fprintf(stderr, "%s\n", hierax_context_error(context)), exit(1);
}

static double uniform(void) {
  static uint32_t state = 1;
  state = state * 1664525u + 1013904223u;
  return state / 4294967296.0;
}

static double truth(const double *point) { return sin(6 * point[0]) * cos(4 * point[1]); }

/* Leaves K⁻¹y in `weights`. */
static double log_likelihood(const hierax_sites *sites, const hierax_kernel *kernel, const double *y,
                             double *weights) {
  hierax_hfactor *factor;
  check(hierax_hfactor_from_kernel(sites, kernel, NULL, &factor, NULL, NULL));
  check(hierax_hfactor_solve(factor, HIERAX_PART_WHOLE, 0, 1, y, N, weights, N));
  double sum = hierax_hfactor_log_abs_determinant(factor) + N * log(2 * acos(-1));
  for (int i = 0; i < N; i++) sum += y[i] * weights[i];
  hierax_hfactor_free(factor);
  return -sum / 2;
}

int main(void) {
  static double points[2 * N], y[N], weights[N];
  const double targets[2 * TARGETS] = {0.25, 0.75, 0.8, 0.1};
  for (int i = 0; i < 2 * N; i++) points[i] = uniform();
  for (int i = 0; i < N; i++) y[i] = truth(points + 2 * i) + 0.2 * (uniform() - 0.5);

  hierax_sites *measured, *wanted;
  hierax_kernel kernel;
  if (hierax_context_new(NULL, &context) != HIERAX_OK) return 1;
  check(hierax_sites_from_points(context, N, 2, points, NULL, &measured));
  hierax_kernel_init(&kernel, sizeof kernel);
  kernel.family = HIERAX_KERNEL_MATERN_52;
  kernel.nugget = 0.2 * 0.2 / 12;

  double best = -INFINITY, best_length = 0;
  for (kernel.length = 0.3; kernel.length < 2; kernel.length *= 2) {
    double likelihood = log_likelihood(measured, &kernel, y, weights);
    printf("length %.1f: log-likelihood %.1f\n", kernel.length, likelihood);
    if (likelihood > best) best = likelihood, best_length = kernel.length;
  }
  kernel.length = best_length;
  log_likelihood(measured, &kernel, y, weights);

  hierax_rectangular *between;
  double mean[TARGETS];
  check(hierax_sites_from_points(context, TARGETS, 2, targets, NULL, &wanted));
  check(hierax_rectangular_new(wanted, measured, &kernel, 0, NULL, &between, NULL));
  check(hierax_rectangular_apply(between, 0, 1, weights, N, mean, TARGETS));
  for (int i = 0; i < TARGETS; i++) printf("predicted %.2f for %.2f\n", mean[i], truth(targets + 2 * i));

  hierax_rectangular_free(between);
  hierax_sites_free(wanted);
  hierax_sites_free(measured);
  hierax_context_free(context);
}
