/* A forked child can use, resize and free a context whose helpers stayed with its parent. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"
#include "main_job.h"
#include <sys/wait.h>
#include <unistd.h>

enum { N = 130, SECONDS_FOR_A_DEADLOCK = 120 };
static double expected[N * N], u[N * N];
static hierax_context *context;

static void compute(void) {
  main_job_result result;
  OK(main_job(context, N, 4, u, &result));
  CHECK(!memcmp(u, expected, sizeof u));
}

static void resize(void) { OK(hierax_context_set_threads(context, 2)); }

static void idle(void) {}

static void in_a_child(void (*work)(void)) {
  int status;
  const pid_t child = fork();
  if (child == 0) {
    alarm(SECONDS_FOR_A_DEADLOCK);
    work();
    finish(context);
    _exit(0);
  }
  CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void compute_in_two_generations(void) {
  compute();
  in_a_child(compute);
}

int main(void) {
  main_job_result result;
  /* Valgrind would list the parent's helpers as the child's leak. */
  if (quick()) return 0;
  OK(hierax_context_new(NULL, &context));
  OK(main_job(context, N, 4, expected, &result));
  OK(hierax_context_set_threads(context, 3));
  in_a_child(compute_in_two_generations);
  compute();
  in_a_child(compute);
  in_a_child(resize);
  in_a_child(idle);
  compute();
  finish(context);
  return 0;
}
