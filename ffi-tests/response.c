/* The harmonic response of uncoupled oscillators with the eigenvalues 1, 4, 9, ... */
#include "check.h"

enum { N = 40, STEPS = 3, LD = N + 1 };
static hierax_context *context;

int main(void) {
  int64_t index[N];
  double squares[N], ones[N], outputs[2 * LD] = {0}, values[STEPS][2][2], error;
  double hertz[STEPS] = {0, 1 / (2 * PI), 0.4};
  for (int i = 0; i < N; i++) {
    index[i] = i;
    squares[i] = (i + 1) * (i + 1);
    ones[i] = outputs[i] = 1;
  }
  outputs[LD + N - 1] = 1;
  hierax_sparse *stiffness;
  OK(hierax_context_new(NULL, &context));
  OK(hierax_sparse_from_triplets(context, N, N, index, index, squares, 0, &stiffness));

  hierax_response_options options;
  hierax_response_options_init(&options, sizeof options);
  options.tolerance = 1e-6;
  options.damping_ratio = 0.03;
  options.mass_damping = 0.02;
  options.stiffness_damping = 0.01;
  OK(hierax_response(stiffness, NULL, ones, 2, outputs, LD, STEPS, hertz, &options, &values[0][0][0], &error));
  CHECK(error <= 1e-6);
  for (int step = 0; step < STEPS; step++) {
    double omega = 2 * PI * hertz[step], exact[2][2] = {{0}};
    for (int i = 0; i < N; i++) {
      double re = squares[i] - omega * omega, im = omega * (0.06 * (i + 1) + 0.02 + 0.01 * squares[i]);
      exact[0][0] += exact[1][0] = re / (re * re + im * im);
      exact[0][1] += exact[1][1] = -im / (re * re + im * im);
    }
    for (int at = 0; at < 2; at++)
      NEAR(hypot(values[step][at][0] - exact[at][0], values[step][at][1] - exact[at][1]), 0,
           1e-6 * hypot(exact[at][0], exact[at][1]));
  }

  /* Without damping, rounding decides the response this close to a mode. */
  double *first = &values[0][0][0];
  hertz[1] *= 1 + 1e-14;
  REFUSED(hierax_response(stiffness, NULL, ones, 1, ones, N, STEPS, hertz, NULL, first, NULL), HIERAX_INACCURATE, "error");
  NEAR(first[0], PI * PI / 6 - 1 / (N + 0.5), 1e-4);
  REFUSED(hierax_response(stiffness, NULL, ones, 1, ones, N, STEPS, hertz, NULL, NULL, NULL), HIERAX_NULL_POINTER, "values");
  REFUSED(hierax_response(stiffness, NULL, ones, 1, ones, N, -1, hertz, NULL, first, NULL), HIERAX_INVALID_INPUT, "frequency_count");
  REFUSED(hierax_response(stiffness, NULL, ones, 2, outputs, N - 1, 1, hertz, NULL, first, NULL), HIERAX_INVALID_INPUT, "outputs");
  hierax_sparse_free(stiffness);
  finish(context);
}
