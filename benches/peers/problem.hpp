// What both sides of a comparison share: the input, the clock and the report.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <random>
#include <string>
#include <vector>

struct Csr {
  std::vector<int64_t> start, column;
  std::vector<double> value;
};

// A file that problems.py wrote.
struct Problem {
  int64_t n = 0, dim = 0;
  Csr stiffness, mass;
  std::vector<double> points;

  explicit Problem(const char *path) {
    std::ifstream file;
    file.exceptions(std::ios::failbit);
    file.open(path, std::ios::binary);
    auto fill = [&](auto &array, int64_t count) {
      array.resize(count);
      file.read(reinterpret_cast<char *>(array.data()), 8 * count);
    };
    std::vector<int64_t> shape;
    fill(shape, 2);
    n = shape[0], dim = shape[1];
    for (Csr *matrix : {&stiffness, &mass}) {
      fill(matrix->start, n + 1);
      fill(matrix->column, matrix->start[n]);
      fill(matrix->value, matrix->start[n]);
    }
    fill(points, n * dim);
  }

  std::vector<double> right_hand_sides(int64_t columns) const {
    std::mt19937_64 bits(1);
    std::vector<double> b(n * columns);
    for (double &entry : b) entry = std::ldexp(double(bits() >> 11), -53);
    return b;
  }

  // The largest ‖b − Kx‖/‖b‖ of any column.
  double residual(const std::vector<double> &b, const double *x) const {
    double worst = 0;
    for (size_t first = 0; first < b.size(); first += n) {
      double error = 0, size = 0;
      for (int64_t row = 0; row < n; row++) {
        double rest = b[first + row];
        size += rest * rest;
        for (int64_t at = stiffness.start[row]; at < stiffness.start[row + 1]; at++)
          rest -= stiffness.value[at] * x[first + stiffness.column[at]];
        error += rest * rest;
      }
      worst = std::fmax(worst, std::sqrt(error / size));
    }
    return worst;
  }
};

// CPU time depends little on what else the machine does. Only the gain of threads needs the wall's clock.
inline double now() {
  static const bool is_wall = std::getenv("WALL_TIME");
  timespec time;
  clock_gettime(is_wall ? CLOCK_MONOTONIC : CLOCK_PROCESS_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

template <class Work> double seconds_of(Work work) {
  const double start = now();
  work();
  return now() - start;
}

// One line for each figure, which compare.py reads.
inline void report(const char *name, double value) { std::printf("%s %.17g\n", name, value); }
