/* A callback may free the handles of its call. They last until the call returns. */
#include "check.h"

enum { N = 12 };
static hierax_context *context;
static hierax_space *space;
static hierax_sparse *stiffness;
static hierax_wave *wave;
static hierax_hmatrix *matrix;
static long blocks;

static void *allocate(void *user, int64_t bytes) {
  (void)user;
  blocks++;
  return malloc((size_t)bytes);
}

/* Spoils the block, so that a later use shows. */
static void release(void *user, void *block, int64_t bytes) {
  (void)user;
  blocks--;
  for (int64_t at = 0; at < bytes; at++) ((volatile unsigned char *)block)[at] = 0xff;
  free(block);
}

static void free_all(void) {
  hierax_hmatrix_free(matrix);
  hierax_wave_free(wave);
  hierax_sparse_free(stiffness);
  hierax_space_free(space);
  hierax_context_free(context);
  matrix = NULL, wave = NULL, stiffness = NULL, space = NULL, context = NULL;
}

static void make_all(void) {
  hierax_context_options options;
  hierax_mesh *mesh;
  hierax_modes *modes;
  hierax_context_options_init(&options, sizeof options);
  options.allocate = allocate, options.release = release, options.threads = 2;
  OK(hierax_context_new(&options, &context));
  OK(hierax_mesh_square(context, N, &mesh));
  OK(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &space));
  OK(hierax_space_stiffness(space, &stiffness));
  OK(hierax_modes_lowest(stiffness, NULL, 3, NULL, &modes));
  OK(hierax_wave_new(modes, 1, &wave));
  hierax_modes_free(modes);
  hierax_mesh_free(mesh);
}

static int32_t one(void *cancel, const double *point, double *value) {
  (void)point;
  free_all();
  *value = 1;
  return cancel != NULL;
}

static int32_t push(void *user, double time, int64_t n, double *source) {
  (void)user, (void)time;
  free_all();
  source[n - 1] = 1;
  return 0;
}

static int32_t watch(void *user, int32_t stage, double fraction) {
  (void)user, (void)stage, (void)fraction;
  free_all();
  return 0;
}

int main(void) {
  double load[N * N], lowest;
  hierax_modes *modes;
  hierax_partition *partition;
  make_all();
  OK(hierax_space_load(space, one, NULL, load));
  NEAR(load[N + 1], 1.0 / ((N + 1) * (N + 1)), 1e-15);
  make_all();
  CHECK(hierax_space_load(space, one, load, load) == HIERAX_CANCELLED);
  make_all();
  OK(hierax_wave_advance_with(wave, 0.1, 5, HIERAX_SOURCE_LOAD, push, NULL));

  make_all();
  OK(hierax_context_set_progress(context, watch, NULL));
  OK(hierax_modes_lowest(stiffness, NULL, 1, NULL, &modes));
  OK(hierax_modes_values(modes, &lowest, 1));
  NEAR(lowest, 4 - 4 * cos(PI / (N + 1)), 1e-12);
  hierax_modes_free(modes);

  make_all();
  OK(hierax_partition_from_sparse(stiffness, NULL, &partition));
  OK(hierax_hmatrix_from_sparse(partition, stiffness, &matrix));
  hierax_partition_free(partition);
  OK(hierax_context_set_progress(context, watch, NULL));
  OK(hierax_hmatrix_add_product(matrix, 1, 1, matrix, 0, matrix, 0, NULL, NULL));
  CHECK(blocks == 0);
  return 0;
}
