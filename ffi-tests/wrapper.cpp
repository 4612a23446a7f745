// What the C++ wrapper adds: ownership, exceptions and closures.
#include "check.h"
#include <hierax.hpp>
#include <vector>

template <class Exception, class Call> static Exception thrown_by(Call call) {
  try {
    call();
  } catch (const Exception &exception) {
    return exception;
  }
  std::abort();
}

static void objects_free_themselves(hierax::Context &context) {
  const int64_t index[] = {0, 1, 2};
  const double diagonal[] = {3, -1, 2};
  auto a = hierax::Sparse::from_triplets(context, 3, 3, index, index, diagonal);
  hierax::Sparse moved = std::move(a);
  int64_t negative;
  hierax::Factor(moved).inertia(nullptr, &negative);
  CHECK(negative == 1 && moved.notice() == HIERAX_OK);

  hierax::FactorOptions options;
  options.method = HIERAX_METHOD_CHOLESKY;
  auto error = thrown_by<hierax::Error>([&] { hierax::Analysis(moved).factor(0, &options); });
  CHECK(error.status() == HIERAX_NOT_DEFINITE && strstr(error.what(), "row 1"));
  error = thrown_by<hierax::Error>([] { hierax::Modes::lowest(hierax::Sparse(), nullptr, 1); });
  CHECK(error.status() == HIERAX_NULL_POINTER);
}

static void exceptions_pass_through_callbacks(hierax::Context &context) {
  hierax::Space space(hierax::Mesh::square(context, 5), HIERAX_BOUNDARY_NATURAL);
  std::vector<double> u(space.size());
  CHECK(thrown_by<int>([&] { space.project([](const double *) -> double { throw 7; }, u.data()); }) == 7);
  context.set_progress([](int32_t, double) -> bool { throw 8; });
  CHECK(thrown_by<int>([&] { space.stiffness(); }) == 8);
  context.set_progress([](int32_t, double) { return true; });
  CHECK(thrown_by<hierax::Error>([&] { space.stiffness(); }).status() == HIERAX_CANCELLED);
  context.set_progress(nullptr);

  const auto mass = space.mass();
  hierax::Wave wave(hierax::Modes::lowest(space.stiffness(), &mass, 1), 1.0);
  const double force = 4;
  wave.advance_with(1, 1, HIERAX_SOURCE_FIELD, [&](double, int64_t n, double *f) { std::fill_n(f, n, force); });
  wave.displacement(u.data());
  NEAR(space.l2_norm(u.data()), force / 2, 1e-12);
}

static void a_number_does_not_lose_its_notice(hierax::Context &context) {
  hierax::PgdGrid grid(context);
  grid.add_uniform(2, 1, 0, 1, HIERAX_ENDS_FREE);
  const double values[] = {1e-200, 1e-200, 1e-200, 1e-200};
  const auto tiny = hierax::Separated::from_factors(grid, 1, values, 4);
  CHECK(thrown_by<hierax::Error>([&] { tiny.integral(); }).status() == HIERAX_INACCURATE);
}

static void two_callbacks_are_told_apart(hierax::Context &context) {
  const auto times = [](double a, double b) {
    return [=](int64_t, const double *x, double *y) { y[0] = a * x[0], y[1] = b * x[1]; };
  };
  const double b[] = {1, 1};
  for (const bool is_preconditioned : {false, true}) {
    std::function<void(int64_t, const double *, double *)> precondition;
    if (is_preconditioned) precondition = times(0.5, 0.2);
    double x[2];
    hierax::iterate(context, HIERAX_ITERATION_CG, 2, times(2, 4), precondition, b, x);
    NEAR(x[0], 0.5, 1e-12);
    NEAR(x[1], 0.25, 1e-12);
  }
}

int main() {
  hierax::Context context;
  objects_free_themselves(context);
  exceptions_pass_through_callbacks(context);
  a_number_does_not_lose_its_notice(context);
  two_callbacks_are_told_apart(context);
  CHECK(context.bytes_in_use() == 0);

  hierax::ContextOptions small;
  small.memory_limit = 1 << 16;
  const auto orphan = hierax::Mesh::cube(hierax::Context(&small), 5);
  const auto error = thrown_by<hierax::Error>([&] { hierax::Space(orphan, HIERAX_BOUNDARY_NATURAL).mass(); });
  CHECK(error.status() == HIERAX_OUT_OF_MEMORY && strstr(error.what(), "limit is 65536"));
}
