/* Modes, inertia and a solve for your own CSR matrices, with no heap: all memory is one array.
 * The matrices are those of a string with fixed ends, whose eigenvalues are near (k pi)^2. */
#include <hierax.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 999, MODES = 3 };
static unsigned char memory[8 << 20];
static hierax_context *context;

static void check(hierax_status status) {
  if (status == HIERAX_OK) return;
  fprintf(stderr, "%s\n", context ? hierax_context_error(context) : hierax_status_message(status));
  exit(1);
}

static hierax_sparse *tridiagonal(double diagonal, double beside) {
  static int64_t row_start[N + 1], column[3 * N];
  static double value[3 * N];
  hierax_sparse *matrix;
  int64_t count = 0;
  for (int64_t i = 0; i < N; i++) {
    for (int64_t j = i > 0 ? i - 1 : 0; j <= i + 1 && j < N; j++) {
      column[count] = j;
      value[count++] = i == j ? diagonal : beside;
    }
    row_start[i + 1] = count;
  }
  check(hierax_sparse_from_csr(context, N, row_start, column, value, 0, &matrix));
  return matrix;
}

int main(void) {
  hierax_context_options options;
  hierax_context_options_init(&options, sizeof options);
  options.buffer = memory;
  options.buffer_bytes = sizeof memory;
  check(hierax_context_new(&options, &context));

  const double h = 1.0 / (N + 1);
  hierax_sparse *stiffness = tridiagonal(2 / h, -1 / h), *mass = tridiagonal(4 * h / 6, h / 6);
  hierax_modes *modes;
  double values[MODES];
  check(hierax_modes_lowest(stiffness, mass, MODES, NULL, &modes));
  check(hierax_modes_values(modes, values, MODES));
  printf("eigenvalues %.2f %.2f %.2f\n", values[0], values[1], values[2]);

  /* K - 100 M is indefinite, with one negative eigenvalue for each mode below 100. */
  hierax_analysis *analysis;
  hierax_factor *factor;
  int64_t below;
  static double x[N];
  for (int i = 0; i < N; i++) x[i] = h;
  check(hierax_analysis_new(stiffness, mass, &analysis));
  check(hierax_analysis_factor(analysis, 100.0, NULL, &factor));
  check(hierax_factor_inertia(factor, NULL, &below, NULL));
  check(hierax_factor_solve(factor, 1, x, N, x, N, NULL, NULL));
  printf("%d modes below 100; -u'' - 100 u = 1 has u(1/2) = %.4f\n", (int)below, x[N / 2]);

  hierax_factor_free(factor);
  hierax_analysis_free(analysis);
  hierax_modes_free(modes);
  hierax_sparse_free(mass);
  hierax_sparse_free(stiffness);
  hierax_context_free(context);
  return 0;
}
