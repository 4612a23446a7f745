// Hierax's side of the comparisons, through its C++ interface:
//   ours modes  FILE THREADS COUNT [ACCURACY]
//   ours solve  FILE THREADS COLUMNS [TRUNCATION RESIDUAL]
//   ours wave   FILE THREADS COUNT
//   ours kernel|arithmetic|assembly FILE THREADS
#include "problem.hpp"

#include <hierax.hpp>
#include <optional>

static hierax::Sparse copy_of(const hierax::Context &context, const Problem &problem, const Csr &csr) {
  auto matrix = hierax::Sparse::from_csr(context, problem.n, csr.start.data(), csr.column.data(), csr.value.data());
  if (problem.dim > 0) matrix.set_points(problem.dim, problem.points.data());
  return matrix;
}

static hierax::Modes modes(const hierax::Context &context, Problem problem, int count, double accuracy = 0) {
  const auto stiffness = copy_of(context, problem, problem.stiffness), mass = copy_of(context, problem, problem.mass);
  problem.stiffness = problem.mass = {};
  std::optional<hierax::Modes> found;
  hierax::ModesOptions options;
  options.accuracy = accuracy;
  report("seconds", seconds_of([&] { found = hierax::Modes::lowest(stiffness, &mass, count, &options); }));
  if (!found->count_confirmed()) throw std::runtime_error("the count is not confirmed");
  std::vector<double> values(count);
  found->values(values.data(), count);
  for (double value : values) report("eigenvalue", value);
  return std::move(*found);
}

static void solve(const hierax::Context &context, const Problem &problem, int columns, double truncation,
                  double residual) {
  const auto matrix = copy_of(context, problem, problem.stiffness);
  const std::vector<double> b = problem.right_hand_sides(columns);
  std::vector<double> x(b.size());
  hierax::FactorOptions factoring;
  hierax::SolveOptions solving;
  factoring.method = HIERAX_METHOD_CHOLESKY, factoring.tolerance = truncation, solving.tolerance = residual;
  std::optional<hierax::Analysis> analysis;
  std::optional<hierax::Factor> factor;
  report("order", seconds_of([&] { analysis.emplace(matrix); }));
  report("factor", seconds_of([&] { factor = analysis->factor(0, &factoring); }));
  report("factor_bytes", factor->bytes());
  for (const char *name : {"first_solve", "solve"})
    report(name, seconds_of([&] { factor->solve(columns, b.data(), problem.n, x.data(), problem.n, &solving); }));
  report("residual", problem.residual(b, x.data()));
}

// The seconds for each unit of c·T that leapfrog needs with a lumped mass, at its stability limit.
static double leapfrog(const Problem &problem) {
  const Csr &k = problem.stiffness, &m = problem.mass;
  const std::vector<int32_t> column(k.column.begin(), k.column.end());
  std::vector<double> weight(problem.n), old(problem.n), u = problem.right_hand_sides(1);
  double largest = 0;
  for (int64_t row = 0; row < problem.n; row++) {
    double mass = 0, size = 0;
    for (int64_t at = m.start[row]; at < m.start[row + 1]; at++) mass += m.value[at];
    for (int64_t at = k.start[row]; at < k.start[row + 1]; at++) size += std::fabs(k.value[at]);
    weight[row] = 1 / mass;
    if (m.start[row + 1] - m.start[row] == 7) largest = std::fmax(largest, size / mass);
  }
  const double step = 2 / std::sqrt(largest);
  const int steps = 500;
  for (double &entry : weight) entry = std::fmin(step * step * entry, 0.5);
  const double seconds = seconds_of([&] {
    for (int done = 0; done < steps; done++, u.swap(old))
      for (int64_t row = 0; row < problem.n; row++) {
        double force = 0;
        for (int64_t at = k.start[row]; at < k.start[row + 1]; at++) force -= k.value[at] * u[column[at]];
        old[row] = 2 * u[row] - old[row] + weight[row] * force;
      }
  });
  report("leapfrog_value", u[problem.n / 2]);
  return seconds / (steps * step);
}

static void wave(const hierax::Context &context, const Problem &problem, int count) {
  const auto found = modes(context, problem, count);
  std::vector<double> field = problem.right_hand_sides(1);
  for (int round = 0; round < 9; round++)
    for (double speed : {1.0, 1e5}) {
      hierax::Wave wave(found, speed);
      report("project", seconds_of([&] { wave.set_source(HIERAX_SOURCE_FIELD, field.data()); }));
      report(speed == 1 ? "slow" : "fast",
             seconds_of([&] { wave.advance_scaled(1e-4, 10000, [](double t) { return std::sin(20 * t); }); }));
    }
  report("leapfrog", leapfrog(problem));
}

static void kernel(const hierax::Context &context, const Problem &problem) {
  const auto sites = hierax::Sites::from_points(context, problem.n, problem.dim, problem.points.data());
  hierax::Kernel kernel;
  hierax::Truncation truncation;
  kernel.length = 0.1, kernel.nugget = 0.01, truncation.tolerance = 1e-6;
  double error = 0;
  report("assembly", seconds_of([&] { hierax::HMatrix::from_kernel(sites, &kernel, &truncation, &error); }));
  report("error", error);
  report("cholesky", seconds_of([&] { error = hierax::HFactor::from_kernel(sites, &kernel, &truncation).backward_error(); }));
  report("error", error);
}

static void arithmetic(const hierax::Context &context, const Problem &problem) {
  const auto matrix = copy_of(context, problem, problem.stiffness);
  auto a = hierax::HMatrix::from_sparse(hierax::Partition::from_sparse(matrix), matrix);
  hierax::Truncation truncation;
  truncation.tolerance = 1e-6;
  double error = 0;
  report("inverse", seconds_of([&] { a = a.invert(&truncation); }));
  report("product", seconds_of([&] { a.mul(a, &truncation, &error); }));
  report("error", error);
}

// The problem gives only the size of the square.
static void assembly(const hierax::Context &context, const Problem &problem) {
  const hierax::Space space(hierax::Mesh::square(context, std::lround(std::sqrt(problem.n))), HIERAX_BOUNDARY_DIRICHLET);
  report("assembly", seconds_of([&] { space.stiffness(), space.mass(); }));
}

int main(int count, char **arguments) {
  if (count < 4) return std::fputs("usage: ours JOB FILE THREADS ...\n", stderr), 2;
  const std::string job = arguments[1];
  auto number = [&](int at) { return at < count ? std::stod(arguments[at]) : 0; };
  Problem problem(arguments[2]);
  hierax::ContextOptions options;
  options.threads = number(3);
  const hierax::Context context(&options);
  if (job == "modes") modes(context, std::move(problem), number(4), number(5));
  if (job == "solve") solve(context, problem, number(4), number(5), number(6));
  if (job == "wave") wave(context, problem, number(4));
  if (job == "kernel") kernel(context, problem);
  if (job == "arithmetic") arithmetic(context, problem);
  if (job == "assembly") assembly(context, problem);
}
