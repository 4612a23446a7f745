/* The main job, from the mesh to a wave. It frees all its handles, also when it fails. */
#ifndef MAIN_JOB_H
#define MAIN_JOB_H

#include <hierax.h>
#include <math.h>
#include <stddef.h>

typedef struct {
  double norm, probe;
} main_job_result;

static inline int32_t main_job_data(void *is_velocity, const double *p, double *value) {
  *value = is_velocity ? p[0] * (p[0] - 1) * p[1] * (p[1] - 1)
                       : 0.1 * exp(-100 * (pow(p[0] - 0.2, 2) + pow(p[1] - 0.2, 2)));
  return 0;
}

/* `u` has room for n·n values. */
static inline hierax_status main_job(hierax_context *context, int64_t n, int64_t count, double *u,
                                     main_job_result *result) {
  hierax_mesh *mesh = NULL;
  hierax_space *space = NULL;
  hierax_sparse *stiffness = NULL, *mass = NULL;
  hierax_modes *modes = NULL;
  hierax_wave *wave = NULL;
  const double probe[2] = {0.3, 0.6};
  hierax_status status = hierax_mesh_square(context, n, &mesh);
  if (!status) status = hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &space);
  if (!status) status = hierax_space_stiffness(space, &stiffness);
  if (!status) status = hierax_space_mass(space, &mass);
  if (!status) status = hierax_modes_lowest(stiffness, mass, count, NULL, &modes);
  if (!status) status = hierax_wave_new(modes, 1.0, &wave);
  if (!status) status = hierax_space_project(space, main_job_data, NULL, u);
  if (!status) status = hierax_wave_set_displacement(wave, u, NULL);
  if (!status) status = hierax_space_project(space, main_job_data, u, u);
  if (!status) status = hierax_wave_set_velocity(wave, u, NULL);
  if (!status) status = hierax_wave_advance(wave, 0.1, 10);
  if (!status) status = hierax_wave_displacement(wave, u);
  if (!status) status = hierax_space_l2_norm(space, u, &result->norm);
  if (!status) status = hierax_space_evaluate(space, u, probe, &result->probe);
  /* Owners go before the handles that were made from them. */
  hierax_mesh_free(mesh);
  hierax_space_free(space);
  hierax_sparse_free(stiffness);
  hierax_sparse_free(mass);
  hierax_modes_free(modes);
  hierax_wave_free(wave);
  return status;
}

#endif
