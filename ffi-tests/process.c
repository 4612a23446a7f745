/* A Gaussian process on a line. With the exponential kernel, only a target's neighbours count. */
#include "check.h"

enum { N = 200 };
static hierax_context *context;

static int32_t zeros(void *user, int64_t m, const int64_t *rows, int64_t n, const int64_t *columns, double *block) {
  (void)user, (void)m, (void)rows, (void)n, (void)columns, (void)block;
  return 0;
}

int main(void) {
  const double step = 0.1, sill = 3, rho = exp(-step / 2), half = sqrt(rho);
  double place[N], y[N], weights[N], likelihood, error, mean, exact = 0;
  for (int i = 0; i < N; i++) {
    place[i] = step * i, y[i] = 5 + sin(i);
    double surprise = i ? sin(i) - rho * sin(i - 1) : 0, variance = i ? sill * (1 - rho * rho) : sill;
    exact -= (surprise * surprise / variance + log(2 * PI * variance)) / 2;
  }
  hierax_kernel kernel;
  hierax_process_options options;
  hierax_process *process, *none;
  OK(hierax_context_new(NULL, &context));
  hierax_kernel_init(&kernel, sizeof kernel);
  hierax_process_options_init(&options, sizeof options);
  kernel.weight = sill, options.stretch_x = 2, options.mean = 5;
  OK(hierax_process_new(context, N, 1, place, y, NULL, &kernel, &options, &process));
  OK(hierax_process_fit(process, &likelihood, &error, &mean, weights));
  CHECK(mean == 5 && error < 1e-6);
  NEAR(likelihood, exact, error + 1e-11);
  NEAR(weights[0], -rho * sin(1) / (sill * (1 - rho * rho)), 1e-9);

  double targets[] = {0.75, place[3], 1e6}, variances[3], mean_error, variance_error;
  OK(hierax_process_predict(process, 3, targets, targets, variances, &mean_error, &variance_error));
  CHECK(mean_error < 1e-6 && variance_error < 1e-6 * sill);
  NEAR(targets[0], 5 + half / (1 + rho) * (sin(7) + sin(8)), 1e-9);
  NEAR(variances[0], sill * (1 - rho) / (1 + rho), 1e-9);
  NEAR(targets[1], y[3], 1e-9);
  CHECK(variances[1] < 1e-9 && targets[2] == 5 && variances[2] == sill);
  OK(hierax_process_predict(process, 1, place, &mean, NULL, NULL, NULL));
  OK(hierax_process_predict(process, 0, NULL, NULL, NULL, NULL, NULL));
  REFUSED(hierax_process_predict(process, 1, place, NULL, NULL, NULL, NULL), HIERAX_NULL_POINTER, "means");
  hierax_process_free(process);

  kernel.family = HIERAX_KERNEL_GAUSSIAN, options.tolerance = 1e-6;
  REFUSED(hierax_process_new(context, N, 1, place, y, NULL, &kernel, &options, &process), HIERAX_INACCURATE, "nugget");
  REFUSED(hierax_process_predict(process, 1, place, &mean, NULL, NULL, NULL), HIERAX_INACCURATE, "off by");
  hierax_process_free(process);
  kernel.entries = zeros;
  REFUSED(hierax_process_new(context, N, 1, place, y, NULL, &kernel, NULL, &none), HIERAX_INVALID_INPUT, "built-in");
  finish(context);
}
