// The lowest modes with SLEPc's Krylov-Schur method on a Cholesky factor by MUMPS:
//   slepc FILE COUNT
#include "problem.hpp"

#include <slepceps.h>

static Mat copy_of(PetscInt n, const Csr &csr) {
  const std::vector<PetscInt> start(csr.start.begin(), csr.start.end()), column(csr.column.begin(), csr.column.end());
  Mat matrix;
  MatCreate(PETSC_COMM_SELF, &matrix);
  MatSetSizes(matrix, n, n, n, n);
  MatSetType(matrix, MATSEQAIJ);
  MatSeqAIJSetPreallocationCSR(matrix, start.data(), column.data(), csr.value.data());
  MatSetOption(matrix, MAT_SPD, PETSC_TRUE);
  return matrix;
}

int main(int count, char **arguments) {
  if (count != 3) return std::fputs("usage: slepc FILE COUNT\n", stderr), 2;
  const PetscInt wanted = std::stoi(arguments[2]);
  PetscCall(SlepcInitializeNoArguments());
  Problem problem(arguments[1]);
  const Mat stiffness = copy_of(problem.n, problem.stiffness), mass = copy_of(problem.n, problem.mass);
  problem.stiffness = problem.mass = {};

  EPS solver;
  PetscCall(PetscOptionsInsertString(
      nullptr, "-eps_gen_hermitian -eps_target 0 -eps_target_magnitude -eps_tol 1e-10 -st_type sinvert "
               "-st_ksp_type preonly -st_pc_type cholesky -st_pc_factor_mat_solver_type mumps"));
  PetscCall(EPSCreate(PETSC_COMM_SELF, &solver));
  PetscCall(EPSSetOperators(solver, stiffness, mass));
  PetscCall(EPSSetDimensions(solver, wanted, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetFromOptions(solver));
  report("seconds", seconds_of([&] { EPSSolve(solver); }));
  for (PetscInt mode = 0; mode < wanted; mode++) {
    PetscScalar value;
    PetscCall(EPSGetEigenvalue(solver, mode, &value, nullptr));
    report("eigenvalue", value);
  }
  return SlepcFinalize();
}
