// What a simulation records: time series, measures of its state, and snapshots.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numbers>
#include <utility>

#include "simulation.hpp"

namespace onset::cylinder {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr std::array kNames{"u_r", "u_theta", "u_z", "c"};

void sum_over(MPI_Comm comm, std::span<double> values) {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                comm);
}

/// A harmonic's part of the real field at an angle.
double at_angle(int m, Complex value, double theta) {
  return (m == 0 ? 1 : 2) * (value * std::polar(1.0, m * theta)).real();
}

RealVector wavenumbers(const SpectralGrid& grid) {
  RealVector m(grid.harmonics + 1);
  for (int h = 0; h <= grid.harmonics; ++h) m[h] = h * grid.symmetry;
  return m;
}

}  // namespace

RealVector probes_of(const Point& point) {
  const double aspect = point.real("aspect");
  if (!point.has("probes")) return {0.8, 0, aspect, 0.8, 0, 0.5 * aspect};
  std::string text = point.text("probes");
  std::ranges::replace(text, ',', ' ');
  RealVector probes;
  const auto refuse = [&] {
    throw KeyError("probes", fmt::format("give each probe as \"r theta z\" with 0 <= r <= 1 and "
                                         "0 <= z <= {}, and a semicolon between two",
                                         aspect));
  };
  for (const char* next = text.c_str(); *next != '\0';) {
    for (const double most : {1.0, HUGE_VAL, aspect}) {
      char* end = nullptr;
      const double value = std::strtod(next, &end);
      if (end == next || !std::isfinite(value) || value > most) refuse();
      if (value < 0 && std::isfinite(most)) refuse();
      probes.push_back(value);
      next = end;
    }
    while (*next == ' ') ++next;
    if (*next != '\0' && *next != ';') refuse();
    while (*next == ' ' || *next == ';') ++next;
  }
  if (probes.empty()) refuse();
  return probes;
}

void History::sample(const SimulationState& state) {
  const auto& [comm, physics, grid] = setup_;
  const int count = grid.harmonics + 1;
  const int probes = static_cast<int>(probes_.size()) / 3;
  // The energies, the two parts of the frequencies, the probes and the mean of c.
  RealVector sums(3 * count + 4 * probes + 1);
  for (std::size_t own = 0; own < state.now.size(); ++own) {
    const Harmonic& now = state.now[own];
    const int h = now.m / grid.symmetry;
    sums[h] = energy(now, physics.aspect);
    if (const Complex turn = inner(state.before[own], now); state.dt > 0 && turn != 0.0) {
      const Complex omega =
          kI * std::log(turn / inner(state.before[own], state.before[own])) / state.dt;
      sums[count + h] = omega.real();
      sums[2 * count + h] = omega.imag();
    }
    for (int p = 0; p < probes; ++p) {
      const double* place = &probes_[3 * p];
      const HarmonicValues values = now.values(physics.aspect, {place, 1}, {place + 2, 1});
      for (int c = 0; c < 4; ++c) {
        sums[3 * count + 4 * p + c] +=
            at_angle(now.m, c < 3 ? values.u[c](0, 0) : values.c[0], place[1]);
      }
    }
    if (now.m == 0) sums.back() = std::numbers::sqrt2 * now.c(0, 0).real();
  }
  sum_over(comm, sums);
  time_.push_back(state.time);
  energy_.insert(energy_.end(), sums.begin(), sums.begin() + count);
  for (int h = 0; h < count; ++h) omega_.emplace_back(sums[count + h], sums[2 * count + h]);
  values_.insert(values_.end(), sums.begin() + 3 * count, sums.end() - 1);
  c_mean_.push_back(sums.back());
}

void History::add_arrays(std::vector<Array>& arrays) const {
  const RealVector m = wavenumbers(setup_.grid);
  const std::size_t samples = time_.size();
  const std::size_t probes = probes_.size() / 3;
  arrays.push_back(coordinate("history/", "time", time_));
  arrays.push_back(coordinate("history/", "m", m));
  arrays.push_back({"history/energy", {samples, m.size()}, energy_, {"time", "m"}});
  arrays.push_back({"history/omega", {samples, m.size()}, omega_, {"time", "m"}});
  arrays.push_back({"history/c_mean", {samples}, c_mean_, {"time"}});
  arrays.push_back({"history/positions", {probes, 3}, probes_, {"probe", "r, theta, z"}});
  arrays.push_back(
      {"history/probes", {samples, probes, 4}, values_, {"time", "probe", "u_r, u_theta, u_z, c"}});
}

void History::read(const ArrayReader& reader) {
  time_ = reader.read<double>("history/time");
  energy_ = reader.read<double>("history/energy");
  omega_ = reader.read<Complex>("history/omega");
  c_mean_ = reader.read<double>("history/c_mean");
  values_ = reader.read<double>("history/probes");
}

std::optional<History::Oscillation> History::oscillation() const {
  const int count = setup_.grid.harmonics + 1;
  const int samples = static_cast<int>(time_.size());
  if (samples < 3) return std::nullopt;
  const double* last = &energy_[(samples - 1) * count];
  const int h = count > 1 ? static_cast<int>(std::max_element(last + 1, last + count) - last) : 0;
  const double wave = h > 0 ? last[h] / last[0] : 0;

  // An axisymmetric oscillation shows in the maxima of the energy, each placed by a parabola.
  RealVector peaks;
  double swing = 0;
  double trough = HUGE_VAL;
  for (int i = samples / 2; i + 2 < samples; ++i) {
    const double up = energy_[i * count] - energy_[(i - 1) * count];
    const double down = energy_[i * count] - energy_[(i + 1) * count];
    trough = std::min(trough, energy_[i * count]);
    if (up <= 0 || down < 0) continue;
    peaks.push_back(time_[i] + 0.5 * (up - down) / (up + down) * (time_[i + 1] - time_[i]));
    swing = (energy_[i * count] - std::exchange(trough, HUGE_VAL)) / last[0];
  }
  if (peaks.size() >= 3 && swing > 1e-11 && swing * swing > wave) {
    const auto end = peaks.end();
    const double period = end[-1] - end[-2];
    return Oscillation{
        0, {kTurn / period, std::nan("")}, std::abs((end[-2] - end[-3]) / period - 1)};
  }
  if (!(wave > 1e-26)) return std::nullopt;

  // A wave's frequency is the rate at which its harmonic turns, over each of the last two tenths.
  const int span = std::max(1, samples / 10);
  const auto mean = [&](int end) {
    Complex sum = 0;
    for (int i = end - span; i < end; ++i) sum += omega_[i * count + h];
    return sum / (1.0 * span);
  };
  const Complex omega = mean(samples);
  return Oscillation{h * setup_.grid.symmetry, omega,
                     std::abs(mean(samples - span).real() / omega.real() - 1)};
}

Measures::Measures(const Setup& setup, const SimulationState& state) {
  const SpectralGrid& grid = setup.grid;
  // For u and then c: the squares of the three tails and of the whole.
  std::array<double, 11> sums{};
  const auto count = [&](const linalg::ComplexMatrix& series, int m, double weight, int first) {
    for (int i = 0; i < series.cols(); ++i) {
      for (int j = 0; j < series.rows(); ++j) {
        const double square = (m == 0 ? 1 : 2) * weight * std::norm(series(j, i));
        if (i >= grid.radial - std::max(2, grid.radial / 10)) sums[first] += square;
        if (j >= grid.axial - std::max(2, grid.axial / 10)) sums[first + 1] += square;
        if (m > 0 && m == grid.harmonics * grid.symmetry) sums[first + 2] += square;
        sums[first + 3] += square;
      }
    }
  };
  for (std::size_t own = 0; own < state.now.size(); ++own) {
    const Harmonic& now = state.now[own];
    for (int part = 0; part < 3; ++part) count(now.u[part], now.m, part < 2 ? 0.5 : 1, 0);
    count(now.c, now.m, 1, 4);
    sums[8] += cylinder::energy(now, setup.physics.aspect);
    const double origin = 0;
    if (now.m == 0) sums[9] = now.values(1, {&origin, 1}, {&origin, 1}).c[0].real();
    if (state.dt == 0) continue;
    Harmonic change = now;
    change.add(-1.0, state.before[own]);
    sums[10] += cylinder::energy(change, setup.physics.aspect);
  }
  sum_over(setup.comm, sums);
  energy = sums[8];
  c_axis = sums[9];
  step_change = std::sqrt(sums[10] / energy);
  for (int d = 0; d < 3; ++d) {
    tails[d] = std::sqrt(std::max(sums[d] / sums[3], sums[7] > 0 ? sums[4 + d] / sums[7] : 0));
  }
}

void add_snapshot(const Setup& setup, int number, double time, const Field& field,
                  std::vector<Array>& arrays) {
  const auto& [comm, physics, grid] = setup;
  const std::string folder = fmt::format("snapshot/{}/", number);
  const RealVector r = stored_radii(2 * grid.radial + 1);
  const RealVector z = stored_heights(physics.aspect, grid.axial + 9);
  const RealVector m = wavenumbers(grid);
  RealVector theta(std::max(180, 4 * grid.harmonics * grid.symmetry));
  for (std::size_t a = 0; a < theta.size(); ++a) theta[a] = kTurn * a / theta.size();
  arrays.push_back({folder + "time", {1}, RealVector{time}});
  for (const auto& [name, points] : {std::pair{"r", r}, {"z", z}, {"m", m}, {"theta", theta}}) {
    arrays.push_back(coordinate(folder, name, points));
  }

  std::array<std::vector<Complex>, 3> volume;
  std::array<RealVector, 4> top;
  top.fill(RealVector(theta.size() * r.size()));
  for (const Harmonic& harmonic : field) {
    const HarmonicValues values = harmonic.values(physics.aspect, r, z);
    for (int c = 0; c < 3; ++c) {
      volume[c].insert(volume[c].end(), values.u[c].data(),
                       values.u[c].data() + r.size() * z.size());
    }
    const std::vector<Complex> vorticity = harmonic.top_vorticity(r);
    const int level = static_cast<int>(z.size()) - 1;
    const std::array lines{&values.u[0](0, level), &values.u[1](0, level), vorticity.data(),
                           values.c.data()};
    for (std::size_t a = 0; a < theta.size(); ++a) {
      const Complex phase = std::polar(harmonic.m == 0 ? 1.0 : 2.0, harmonic.m * theta[a]);
      for (int c = 0; c < 4; ++c) {
        for (std::size_t q = 0; q < r.size(); ++q) {
          top[c][a * r.size() + q] += (phase * lines[c][q]).real();
        }
      }
    }
  }
  const spectral::Share share(comm, grid.harmonics + 1);
  const Array::Slab slab{static_cast<std::size_t>(share.first), field.size()};
  for (int c = 0; c < 4; ++c) {
    sum_over(comm, top[c]);
    arrays.push_back({fmt::format("{}top/{}", folder, c == 2 ? "vorticity" : kNames[c]),
                      {theta.size(), r.size()},
                      std::move(top[c]),
                      {"theta", "r"}});
    if (c == 3) break;
    arrays.push_back({folder + kNames[c],
                      {m.size(), z.size(), r.size()},
                      std::move(volume[c]),
                      {"m", "z", "r"},
                      {},
                      slab});
  }
}

}  // namespace onset::cylinder
