/* The freestanding library runs the main job in a static array, and has no other memory. */
#include "../check.h"
#include "../main_job.h"

static unsigned char memory[32 << 20];
static double u[64 * 64];

static int64_t run_in(int64_t bytes) {
  hierax_context_options options;
  hierax_context *context;
  hierax_mesh *mesh;
  main_job_result result;
  hierax_context_options_init(&options, sizeof options);
  options.buffer = memory + 1;
  options.buffer_bytes = bytes;
  CHECK(bytes < (int64_t)sizeof memory);
  OK(hierax_context_new(&options, &context));
  OK(hierax_context_set_threads(context, 4));
  CHECK(hierax_context_threads(context) == 1);
  OK(main_job(context, 64, 98, u, &result));
  NEAR(result.norm, 1.1515483e-2, 1e-8);
  NEAR(result.probe, -8.1624260e-3, 1e-8);
  REFUSED(hierax_mesh_read(context, "drum.msh", &mesh), HIERAX_IO_ERROR, "no files");
  const int64_t peak = hierax_context_peak_bytes(context);
  finish(context);
  return peak;
}

int main(void) {
  hierax_context *context;
  CHECK(hierax_context_new(NULL, &context) == HIERAX_INVALID_INPUT);
  const int64_t peak = run_in(sizeof memory - 1);
  CHECK(run_in(peak + peak / 4) == peak);
  return 0;
}
