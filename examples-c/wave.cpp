// A bump on a square drum, after one second: c++ -std=c++17 wave.cpp $(pkg-config --cflags --libs hierax)
#include <cmath>
#include <cstdio>
#include <hierax.hpp>
#include <vector>

static double bump(const double *p) {
  return 0.1 * std::exp(-100 * (std::pow(p[0] - 0.2, 2) + std::pow(p[1] - 0.2, 2)));
}

int main() try {
  hierax::Context context;
  hierax::Space space(hierax::Mesh::square(context, 64), HIERAX_BOUNDARY_DIRICHLET);
  const auto mass = space.mass();
  hierax::Wave wave(hierax::Modes::lowest(space.stiffness(), &mass, 98), 1.0);

  std::vector<double> u(space.size());
  space.project(bump, u.data());
  wave.set_displacement(u.data());
  space.project([](const double *p) { return p[0] * (p[0] - 1) * p[1] * (p[1] - 1); }, u.data());
  wave.set_velocity(u.data());
  wave.advance(0.1, 10);

  const double probe[] = {0.3, 0.6};
  wave.displacement(u.data());
  std::printf("norm %.7f, u(0.3, 0.6) = %.7f\n", space.l2_norm(u.data()),
              space.evaluate(u.data(), probe));
} catch (const hierax::Error &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
