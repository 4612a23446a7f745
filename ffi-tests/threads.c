/* Eight threads with a context each get the same bits. */
#include "check.h"
#include "main_job.h"
#include <pthread.h>

enum { THREADS = 8, N = 40 };
static double fields[THREADS][N * N];

static void *work(void *field) {
  hierax_context *context;
  main_job_result result;
  OK(hierax_context_new(NULL, &context));
  OK(main_job(context, quick() ? 12 : N, 30, field, &result));
  CHECK(result.norm > 1e-3);
  finish(context);
  return NULL;
}

int main(void) {
  pthread_t threads[THREADS];
  pthread_attr_t small_stack;
  pthread_attr_init(&small_stack);
  pthread_attr_setstacksize(&small_stack, 256 << 10);
  for (int i = 0; i < THREADS; i++) CHECK(!pthread_create(&threads[i], &small_stack, work, fields[i]));
  for (int i = 0; i < THREADS; i++) CHECK(!pthread_join(threads[i], NULL));
  for (int i = 1; i < THREADS; i++) CHECK(!memcmp(fields[0], fields[i], sizeof fields[0]));
  pthread_attr_destroy(&small_stack);
  return 0;
}
