/* Prints the seconds of the main job in one buffer, with whichever library it is linked to. */
#include "../ffi-tests/check.h"
#include "../ffi-tests/main_job.h"
#include <time.h>

int main(int argc, char **argv) {
  const int64_t n = argc > 1 ? atoi(argv[1]) : 256;
  hierax_context_options options;
  hierax_context_options_init(&options, sizeof options);
  options.buffer_bytes = 4000 * n * n + (16 << 20);
  options.buffer = malloc(options.buffer_bytes);
  double *u = malloc(n * n * sizeof *u), best = INFINITY;
  for (int repeat = 0; repeat < 5; repeat++) {
    hierax_context *context;
    main_job_result result;
    OK(hierax_context_new(&options, &context));
    const clock_t start = clock();
    OK(main_job(context, n, 98, u, &result));
    best = fmin(best, (double)(clock() - start) / CLOCKS_PER_SEC);
    finish(context);
  }
  printf("%.3f\n", best);
  free(u);
  free(options.buffer);
  return 0;
}
