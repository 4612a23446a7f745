/* Gaussian-process regression: chooses a length scale by its likelihood, and predicts. */
#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 2000, TARGETS = 3 };
static hierax_context *context;

/* HIERAX_INACCURATE counts as a failure too. */
static void check(hierax_status status) {
  if (status != HIERAX_OK) fprintf(stderr, "%s\n", hierax_context_error(context)), exit(1);
}

static double uniform(void) {
  static uint32_t state = 1;
  state = state * 1664525u + 1013904223u;
  return state / 4294967296.0;
}

static double truth(const double *point) { return sin(6 * point[0]) * cos(4 * point[1]); }

int main(void) {
  static double points[2 * N], y[N];
  const double targets[2 * TARGETS] = {0.25, 0.75, 0.8, 0.1, 1.2, 0.5};
  for (int i = 0; i < 2 * N; i++) points[i] = uniform();
  for (int i = 0; i < N; i++) y[i] = truth(points + 2 * i) + 0.2 * (uniform() - 0.5);

  hierax_kernel kernel;
  if (hierax_context_new(NULL, &context) != HIERAX_OK) return 1;
  hierax_kernel_init(&kernel, sizeof kernel);
  kernel.family = HIERAX_KERNEL_MATERN_52;
  kernel.nugget = 0.2 * 0.2 / 12;

  hierax_process *best = NULL;
  double highest = -INFINITY;
  for (kernel.length = 0.3; kernel.length < 2; kernel.length *= 2) {
    hierax_process *process;
    double likelihood;
    check(hierax_process_new(context, N, 2, points, y, NULL, &kernel, NULL, &process));
    check(hierax_process_fit(process, &likelihood, NULL, NULL, NULL));
    printf("length %.1f: log-likelihood %.1f\n", kernel.length, likelihood);
    hierax_process_free(likelihood > highest ? best : process);
    if (likelihood > highest) best = process, highest = likelihood;
  }

  /* The last target lies outside the data. */
  double mean[TARGETS], variance[TARGETS];
  check(hierax_process_predict(best, TARGETS, targets, mean, variance, NULL, NULL));
  for (int i = 0; i < TARGETS; i++)
    printf("predicted %.2f +- %.2f for %.2f\n", mean[i], sqrt(variance[i]), truth(targets + 2 * i));

  hierax_process_free(best);
  hierax_context_free(context);
}
