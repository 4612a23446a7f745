// The jobs of ours.cpp with CHOLMOD, and with Spectra on it:
//   cholmod modes FILE ORDERING COUNT [TOLERANCE]
//   cholmod solve FILE ORDERING COLUMNS
// ORDERING is amd, metis or nesdis.
#include "problem.hpp"

#include <Eigen/Sparse>
#include <Spectra/MatOp/SparseGenMatProd.h>
#include <Spectra/SymGEigsShiftSolver.h>
#include <algorithm>
#include <cholmod.h>
#include <map>
#include <stdexcept>

// A factor, and at once the operator of a shift-invert iteration about zero.
class Cholmod {
public:
  using Scalar = double;

  Cholmod(const Problem &problem, const std::string &ordering) : n(problem.n) {
    const std::map<std::string, int> orderings{
        {"amd", CHOLMOD_AMD}, {"metis", CHOLMOD_METIS}, {"nesdis", CHOLMOD_NESDIS}};
    cholmod_start(&common);
    common.nmethods = 1, common.method[0].ordering = orderings.at(ordering);
    const Csr &k = problem.stiffness;
    matrix = cholmod_allocate_sparse(n, n, k.value.size(), 1, 1, 1, CHOLMOD_REAL, &common);
    std::copy(k.start.begin(), k.start.end(), static_cast<int *>(matrix->p));
    std::copy(k.column.begin(), k.column.end(), static_cast<int *>(matrix->i));
    std::copy(k.value.begin(), k.value.end(), static_cast<double *>(matrix->x));
  }

  // Single vectors go faster through a simplicial factor in 2D.
  void keep_simplicial() { common.final_asis = 0, common.final_super = 0, common.final_resymbol = 1; }

  void order() { factor = cholmod_analyze(matrix, &common); }

  void factorise() {
    if (!factor || !cholmod_factorize(matrix, factor, &common)) throw std::runtime_error("no factor");
  }

  double bytes() const {
    return factor->is_super ? 8.0 * factor->xsize + 4.0 * factor->ssize : 12.0 * factor->nzmax;
  }

  const double *solve(const double *b, size_t columns) const {
    cholmod_dense given{n, columns, n * columns, n, const_cast<double *>(b), nullptr, CHOLMOD_REAL, CHOLMOD_DOUBLE};
    if (!cholmod_solve2(CHOLMOD_A, factor, &given, nullptr, &x, nullptr, &y, &e, &common))
      throw std::runtime_error("no solution");
    return static_cast<double *>(x->x);
  }

  Eigen::Index rows() const { return n; }
  Eigen::Index cols() const { return n; }
  void set_shift(double) {}
  void perform_op(const double *in, double *out) const { std::copy_n(solve(in, 1), n, out); }

private:
  size_t n;
  mutable cholmod_common common;
  cholmod_sparse *matrix;
  cholmod_factor *factor = nullptr;
  mutable cholmod_dense *x = nullptr, *y = nullptr, *e = nullptr;
};

static void modes(Problem &problem, Cholmod &cholmod, int count, double tolerance) {
  using Product = Spectra::SparseGenMatProd<double, Eigen::RowMajor>;
  const Csr &m = problem.mass;
  const Eigen::SparseMatrix<double, Eigen::RowMajor> mass =
      Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor, int64_t>>(
          problem.n, problem.n, m.value.size(), m.start.data(), m.column.data(), m.value.data());
  if (mass.nonZeros() < 10 * problem.n) cholmod.keep_simplicial();
  problem.stiffness = problem.mass = {};
  Eigen::VectorXd values;
  report("seconds", seconds_of([&] {
    cholmod.order();
    cholmod.factorise();
    Product weigh(mass);
    Spectra::SymGEigsShiftSolver<Cholmod, Product, Spectra::GEigsMode::ShiftInvert> solver(
        cholmod, weigh, count, 2 * count + 1, 0.0);
    solver.init();
    solver.compute(Spectra::SortRule::LargestMagn, 1000, tolerance, Spectra::SortRule::SmallestAlge);
    values = solver.eigenvalues();
    report("vectors", solver.eigenvectors().cols());
  }));
  for (double value : values) report("eigenvalue", value);
}

static void solve(const Problem &problem, Cholmod &cholmod, int columns) {
  const std::vector<double> b = problem.right_hand_sides(columns);
  report("order", seconds_of([&] { cholmod.order(); }));
  report("factor", seconds_of([&] { cholmod.factorise(); }));
  report("factor_bytes", cholmod.bytes());
  const double *x = nullptr;
  report("first_solve", seconds_of([&] { x = cholmod.solve(b.data(), columns); }));
  report("solve", seconds_of([&] { x = cholmod.solve(b.data(), columns); }));
  report("residual", problem.residual(b, x));
}

int main(int count, char **arguments) {
  if (count < 5) return std::fputs("usage: cholmod modes|solve FILE ORDERING COUNT\n", stderr), 2;
  Problem problem(arguments[2]);
  Cholmod cholmod(problem, arguments[3]);
  if (arguments[1] == std::string("modes"))
    modes(problem, cholmod, std::stoi(arguments[4]), count > 5 ? std::stod(arguments[5]) : 1e-10);
  else solve(problem, cholmod, std::stoi(arguments[4]));
}
