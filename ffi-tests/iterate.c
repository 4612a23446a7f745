/* CG and GMRES on a caller's operator. */
#include "check.h"
#include <complex.h>

enum { N = 50 };
static hierax_context *context;

/* The diagonal 1, 2, ..., n. A fault of 1 cancels, and one of 2 gives NaN. */
static int32_t diagonal(void *user, int64_t n, const double *x, double *y) {
  int fault = user ? *(int *)user : 0;
  for (int64_t i = 0; i < n; i++) y[i] += (i + 1) * x[i];
  if (fault == 2) y[3] = NAN;
  return fault == 1;
}

static int32_t inverse(void *user, int64_t n, const double *x, double *y) {
  (void)user;
  for (int64_t i = 0; i < n; i++) y[i] = x[i] / (i + 1);
  return 0;
}

static int32_t shifted(void *user, int64_t n, const double *x, double *y) {
  (void)user;
  for (int64_t i = 0; i < n; i++) ((double complex *)y)[i] = (i + I) * ((const double complex *)x)[i];
  return 0;
}

int main(void) {
  double b[N], x[N], residual;
  double complex c[N], z[N];
  int64_t steps;
  OK(hierax_context_new(NULL, &context));
  for (int i = 0; i < N; i++) b[i] = 1, c[i] = 2 - I;
  for (int32_t method = HIERAX_ITERATION_CG; method <= HIERAX_ITERATION_GMRES; method++) {
    OK(hierax_iterate(context, method, N, diagonal, NULL, NULL, b, x, NULL, &steps, &residual));
    CHECK(steps > 10 && residual <= 1e-10);
    for (int i = 0; i < N; i++) NEAR(x[i], 1.0 / (i + 1), 1e-9);
    OK(hierax_iterate(context, method, N, diagonal, inverse, NULL, x, x, NULL, &steps, NULL));
    CHECK(steps == 1);

    int fault = 1;
    REFUSED(hierax_iterate(context, method, N, diagonal, NULL, &fault, b, x, NULL, NULL, NULL), HIERAX_CANCELLED, "apply");
    fault = 2;
    REFUSED(hierax_iterate(context, method, N, diagonal, NULL, &fault, b, x, NULL, NULL, NULL), HIERAX_INVALID_INPUT, "NaN at offset 3");
    REFUSED(hierax_iterate(context, method, N, NULL, NULL, NULL, b, x, NULL, NULL, NULL), HIERAX_NULL_POINTER, "apply");
    NEAR(x[9], 0.01, 1e-9);
  }
  OK(hierax_iterate(context, HIERAX_ITERATION_COMPLEX_GMRES, N, shifted, NULL, NULL, (double *)c, (double *)z, NULL, NULL, NULL));
  for (int i = 0; i < N; i++) CHECK(cabs(z[i] - c[i] / (i + I)) < 1e-8);
  REFUSED(hierax_iterate(context, 3, N, diagonal, NULL, NULL, b, x, NULL, NULL, NULL), HIERAX_INVALID_INPUT, "method");
  REFUSED(hierax_iterate(context, 0, -1, diagonal, NULL, NULL, b, x, NULL, NULL, NULL), HIERAX_INVALID_INPUT, "`n`");
  finish(context);
}
