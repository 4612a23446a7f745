/* Versions, options, progress, and the order of freeing. */
#include "check.h"
#include "main_job.h"

static double u[10 * 10];

typedef struct {
  int calls, cancel_at, stages;
} watcher;

static int32_t watch(void *user, int32_t stage, double fraction) {
  watcher *own = user;
  CHECK(fraction >= 0 && fraction <= 1);
  own->stages |= 1 << stage;
  return ++own->calls == own->cancel_at;
}

static void long_calls_report_and_can_be_cancelled(void) {
  hierax_context *context;
  main_job_result result;
  watcher own = {0, 0, 0};
  OK(hierax_context_new(NULL, &context));
  CHECK(!*hierax_context_error(context));
  OK(hierax_context_set_progress(context, watch, &own));
  OK(main_job(context, 10, 4, u, &result));
  CHECK(own.stages == (1 << HIERAX_STAGE_ASSEMBLY | 1 << HIERAX_STAGE_ORDERING |
                       1 << HIERAX_STAGE_FACTORISATION | 1 << HIERAX_STAGE_MODES |
                       1 << HIERAX_STAGE_STEPPING));
  for (int at = own.calls; at > 0; at -= 13) {
    own = (watcher){0, at, 0};
    REFUSED(main_job(context, 10, 4, u, &result), HIERAX_CANCELLED, "cancelled");
  }
  own.calls = 0;
  OK(hierax_context_set_progress(context, NULL, NULL));
  OK(main_job(context, 10, 4, u, &result));
  CHECK(own.calls == 0);
  finish(context);
}

static void options_of_a_later_release_work_unless_they_ask_for_more(void) {
  struct {
    hierax_context_options known;
    int64_t future;
  } options;
  hierax_context *context;
  memset(&options, 0, sizeof options);
  CHECK(hierax_context_new(&options.known, &context) == HIERAX_INVALID_INPUT);
  options.future = 7;
  hierax_context_options_init(&options.known, sizeof options);
  OK(hierax_context_new(&options.known, &context));
  finish(context);
  options.future = 1;
  CHECK(hierax_context_new(&options.known, &context) == HIERAX_INVALID_INPUT);
}

static void handles_outlive_their_context(void) {
  hierax_context *context;
  hierax_mesh *mesh;
  hierax_space *space;
  OK(hierax_context_new(NULL, &context));
  OK(hierax_mesh_cube(context, 2, &mesh));
  hierax_context_free(context);
  CHECK(hierax_space_new(mesh, 99, &space) == HIERAX_INVALID_INPUT);
  OK(hierax_space_new(mesh, HIERAX_BOUNDARY_NATURAL, &space));
  hierax_mesh_free(mesh);
  CHECK(hierax_space_size(space) == 64);
  hierax_space_free(space);
  hierax_context_free(NULL);
}

static void notices_wait_in_order_until_they_are_taken(void) {
  const char table[] = "x,y,value\nm,m,ppm\n0.5,1.5,7\n";
  const uint8_t *bytes = (const uint8_t *)table;
  hierax_context *context;
  hierax_points *points;
  double point[2];
  OK(hierax_context_new(NULL, &context));
  CHECK(!*hierax_context_take_notice(context) && !*hierax_context_take_notice(NULL));
  OK(hierax_points_parse(context, bytes, sizeof table - 1, &points));
  CHECK(hierax_points_dim(points) == 2 && !*hierax_context_error(context));
  hierax_points_free(points);
  CHECK(strstr(hierax_context_take_notice(context), "line 2"));
  CHECK(strstr(hierax_context_take_notice(context), "\"value\""));
  CHECK(!*hierax_context_take_notice(context));

  OK(hierax_points_parse_columns(context, bytes, sizeof table - 1, "value,1", &points));
  OK(hierax_points_coordinates(points, point, 2));
  CHECK(point[0] == 7 && point[1] == 0.5);
  hierax_points_free(points);
  REFUSED(hierax_points_parse_columns(context, bytes, sizeof table - 1, "z", &points), HIERAX_INVALID_INPUT, "no column");
  finish(context);
}

int main(void) {
  CHECK(hierax_version() == HIERAX_VERSION_NUMBER);
  CHECK(hierax_context_new(NULL, NULL) == HIERAX_NULL_POINTER);
  CHECK(says(NULL, "NULL") && hierax_context_peak_bytes(NULL) == -1);
  for (hierax_status status = HIERAX_INTERNAL_ERROR; status <= HIERAX_SIMPLIFIED; status++)
    CHECK(strcmp(hierax_status_message(status), hierax_status_message(-999)));
  long_calls_report_and_can_be_cancelled();
  options_of_a_later_release_work_unless_they_ask_for_more();
  handles_outlive_their_context();
  notices_wait_in_order_until_they_are_taken();
  return 0;
}
