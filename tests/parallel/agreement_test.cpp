#include <gtest/gtest.h>

#include <random>

#include "onset/linalg/agreed.hpp"
#include "onset/linalg/shift_invert.hpp"
#include "onset/parallel/communicator.hpp"

namespace onset::linalg {
namespace {

ComplexMatrix random_matrix(int n, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform(-1, 1);
  ComplexMatrix matrix(n, n);
  for (int i = 0; i < n * n; ++i) matrix.data()[i] = {uniform(random), uniform(random)};
  return matrix;
}

void expect_same_bits(const Vector& mine) {
  Vector first = mine;
  take_from_first(MPI_COMM_WORLD, first);
  EXPECT_EQ(mine, first);
}

TEST(ParallelAgreement, AnEigensystemIsThatOfTheFirstRank) {
  const Eigensystem system =
      eigensystem(MPI_COMM_WORLD, random_matrix(30, rank_of(MPI_COMM_WORLD)), true);
  const Vector x(system.vectors.column(7).begin(), system.vectors.column(7).end());
  const Vector image = product(random_matrix(30, 0), x);
  for (int i = 0; i < 30; ++i) EXPECT_LT(std::abs(image[i] - system.values[7] * x[i]), 1e-13);
  expect_same_bits(system.values);
  expect_same_bits(x);
}

TEST(ParallelAgreement, SmallSystemsAreSolvedAlike) {
  for (const int n : {1, 2, 5, 12}) {
    for (const Op op : {Op::none, Op::transpose, Op::adjoint}) {
      const ComplexMatrix a = random_matrix(n, n);
      const ComplexMatrix b = random_matrix(n, 99);
      ComplexMatrix x = b;
      DenseLu<Complex>(a).solve(x, op);
      const ComplexMatrix image = product(a, x, op);
      for (int i = 0; i < n * n; ++i) EXPECT_LT(std::abs(image.data()[i] - b.data()[i]), 1e-13);
      expect_same_bits({x.data(), x.data() + n * n});
    }
  }
}

TEST(ParallelAgreement, KrylovSchurGivesEveryRankTheSameEigenvalues) {
  const VectorSpace space(MPI_COMM_WORLD, 40);
  const ComplexMatrix matrix = random_matrix(space.size(), 1);
  const Operator a = [&](ConstView x, View y) {
    const Vector all = product(matrix, space.gather(x));
    std::copy_n(all.begin() + space.offset(), y.size(), y.begin());
  };
  const Operator b = [](ConstView x, View y) { std::ranges::copy(x, y.begin()); };
  Vector values;
  for (const Eigenpair& pair :
       nearest_eigenpairs(space, {a, b, 0.0, factorise_dense(space, a), true}, 6, 1e-11, 100)) {
    Vector defect = space.zero();
    a(pair.vector, defect);
    add(defect, -pair.value, pair.vector);
    EXPECT_LT(space.norm(defect), 1e-8);
    values.push_back(pair.value);
  }
  EXPECT_GE(values.size(), 6);
  expect_same_bits(values);
}

}  // namespace
}  // namespace onset::linalg
