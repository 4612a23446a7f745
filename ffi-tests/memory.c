/* Contexts on callbacks, on a buffer and under a limit. */
#include "check.h"
#include "main_job.h"

enum { N = 7, COUNT = 5 };
static double u[N * N];

typedef struct {
  int64_t calls, failing_call, live_bytes;
} heap;

static void *allocate(void *user, int64_t bytes) {
  heap *own = user;
  if (++own->calls == own->failing_call) return NULL;
  own->live_bytes += bytes;
  /* An odd address: the library must align blocks itself. */
  return (char *)malloc(bytes + 1) + 1;
}

static void release(void *user, void *block, int64_t bytes) {
  ((heap *)user)->live_bytes -= bytes;
  free((char *)block - 1);
}

/* Fails each allocation in turn, those of the context itself included. */
static void every_allocation_may_fail(main_job_result expected) {
  int64_t k;
  for (k = 1;; k += quick() && k > 5 ? 17 : 1) {
    heap own = {0, k, 0};
    hierax_context_options options;
    hierax_context *context;
    main_job_result result;
    hierax_context_options_init(&options, sizeof options);
    options.allocate = allocate;
    options.release = release;
    options.user = &own;
    hierax_status status = hierax_context_new(&options, &context);
    if (status == HIERAX_OK) {
      status = main_job(context, N, COUNT, u, &result);
      if (own.calls < k) {
        OK(status);
        finish(context);
        break;
      }
      CHECK(says(context, "out of memory") && hierax_context_bytes_in_use(context) == 0);
      OK(main_job(context, N, COUNT, u, &result));
      CHECK(memcmp(&result, &expected, sizeof result) == 0);
      finish(context);
    }
    CHECK(status == HIERAX_OUT_OF_MEMORY && own.live_bytes == 0);
  }
  CHECK(k > 100);
}

static void a_buffer_needs_a_quarter_more_than_the_peak(int64_t peak) {
  hierax_context_options options;
  hierax_context *context;
  main_job_result result;
  hierax_context_options_init(&options, sizeof options);
  options.buffer = malloc(peak + peak / 4);
  options.buffer_bytes = 100;
  CHECK(hierax_context_new(&options, &context) == HIERAX_OUT_OF_MEMORY && !context);
  options.buffer_bytes = peak / 2;
  OK(hierax_context_new(&options, &context));
  REFUSED(main_job(context, N, COUNT, u, &result), HIERAX_OUT_OF_MEMORY, "buffer");
  finish(context);
  options.buffer_bytes = peak + peak / 4;
  OK(hierax_context_new(&options, &context));
  OK(main_job(context, N, COUNT, u, &result));
  finish(context);
  options.allocate = allocate;
  CHECK(hierax_context_new(&options, &context) == HIERAX_INVALID_INPUT);
  free(options.buffer);
}

int main(void) {
  hierax_context *context;
  main_job_result expected;
  OK(hierax_context_new(NULL, &context));
  OK(main_job(context, N, COUNT, u, &expected));
  const int64_t peak = hierax_context_peak_bytes(context);
  OK(hierax_context_set_limit(context, peak - 1));
  REFUSED(main_job(context, N, COUNT, u, &expected), HIERAX_OUT_OF_MEMORY, "limit");
  OK(hierax_context_set_limit(context, peak));
  OK(main_job(context, N, COUNT, u, &expected));
  OK(hierax_context_reset_peak(context));
  CHECK(hierax_context_peak_bytes(context) < peak / 2);
  finish(context);

  every_allocation_may_fail(expected);
  a_buffer_needs_a_quarter_more_than_the_peak(peak);
  return 0;
}
