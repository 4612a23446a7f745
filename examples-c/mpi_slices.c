/* All eigenvalues of a square from LOW to HIGH, with an equal share on each MPI rank:
 *   mpicc mpi_slices.c $(pkg-config --cflags --libs hierax) && mpirun -n 2 ./a.out
 * Every rank holds the matrices and one factor, but only its own eigenvectors. */
#include <hierax.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static const double LOW = 100, HIGH = 600;
static hierax_context *context;
static hierax_sparse *stiffness, *mass;

static void check(hierax_status status) {
  if (status == HIERAX_OK) return;
  fprintf(stderr, "%s\n", context ? hierax_context_error(context) : hierax_status_message(status));
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static int64_t count_below(double value) {
  int64_t count;
  check(hierax_count_below(stiffness, mass, value, &count));
  return count;
}

/* A value with about `wanted` eigenvalues below it. A cluster may make the exact number impossible. */
static double cut(int64_t wanted) {
  double low = LOW, high = HIGH;
  for (int step = 0; step < 12; step++) {
    double middle = (low + high) / 2;
    int64_t count = count_below(middle);
    if (count == wanted) return middle;
    *(count < wanted ? &low : &high) = middle;
  }
  return low;
}

int main(int argc, char **argv) {
  hierax_mesh *mesh;
  hierax_space *space;
  hierax_modes *modes;
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  check(hierax_context_new(NULL, &context));
  check(hierax_mesh_square(context, 64, &mesh));
  check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &space));
  check(hierax_space_stiffness(space, &stiffness));
  check(hierax_space_mass(space, &mass));

  /* Each rank finds where its slice begins, and learns from the next rank where it ends. */
  int64_t first = count_below(LOW), total = count_below(HIGH) - first;
  double low = rank == 0 ? LOW : cut(first + total * rank / ranks), high = HIGH;
  MPI_Sendrecv(&low, 1, MPI_DOUBLE, rank > 0 ? rank - 1 : MPI_PROC_NULL, 0, &high, 1, MPI_DOUBLE,
               rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  check(hierax_modes_between(stiffness, mass, low, high, NULL, &modes));

  /* An eigenvalue on a cut is found by both neighbours. It belongs to the upper one. */
  int64_t found = hierax_modes_count(modes), start = hierax_modes_first_index(modes);
  int64_t owned = count_below(high) - start;
  double *own = calloc(found + 1, sizeof *own), *all = calloc(total + 1, sizeof *all);
  if (!own || !all) MPI_Abort(MPI_COMM_WORLD, 1);
  check(hierax_modes_values(modes, own, found));
  for (int64_t j = 0; j < owned; j++) all[start - first + j] = own[j];
  MPI_Allreduce(MPI_IN_PLACE, all, (int)total, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  for (int64_t j = 0; rank == 0 && j < total; j++) printf("%3lld %.6f\n", (long long)(first + j + 1), all[j]);

  free(all);
  free(own);
  hierax_modes_free(modes);
  hierax_sparse_free(mass);
  hierax_sparse_free(stiffness);
  hierax_space_free(space);
  hierax_mesh_free(mesh);
  hierax_context_free(context);
  return MPI_Finalize();
}
