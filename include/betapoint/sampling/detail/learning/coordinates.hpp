// Points in the three spaces that a surface needs: standard (u), correlated normal (z), and physical (x).
//
// A margin reads few variables only in z and x, and is often linear only in x. A batch has a row for each point, so
// that a sum over variables is vector code.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/vectors.hpp>
#include <betapoint/sampling/detail/integrand.hpp>
#include <betapoint/sampling/detail/learning/rows.hpp>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// Up to this many variables, some tens of points show which of them matter.
inline constexpr Eigen::Index few_variables = 12;

template <Double Real>
struct Batch {
    Matrix<Real> u;
    Matrix<Real> z;
    Matrix<Real> x{};
};

template <Double Real>
class Coordinates {
public:
    /// x(z) of one variable, shifted and scaled to be about z near the median. Empty for a normal one.
    using Shape = std::function<Real(Real)>;

    /// z = L u, with a row of L and a shape for each coordinate. L is lower triangular, and can be inverted.
    Coordinates(std::vector<Row<Real>> factor, std::vector<Shape> shapes)
        : factor_(std::move(factor)), packed_(Rows<Real>::of(factor_)), shapes_(std::move(shapes)) {}

    [[nodiscard]] Eigen::Index size() const { return std::ssize(factor_); }
    [[nodiscard]] bool is_normal(Eigen::Index i) const { return !shapes_[static_cast<std::size_t>(i)]; }
    [[nodiscard]] Real z_at(Eigen::Index i, const Vector<Real>& u) const { return row(i).at(u); }
    [[nodiscard]] Real x_at(Eigen::Index i, Real z) const {
        return is_normal(i) ? z : shapes_[static_cast<std::size_t>(i)](z);
    }

    /// Adds `slope` times the gradient of zᵢ by u.
    void add_gradient(Vector<Real>& gradient, Eigen::Index i, Real slope) const {
        gradient.segment(row(i).first, row(i).entries.size()) += slope * row(i).entries;
    }

    [[nodiscard]] Vector<Real> u_of(const Vector<Real>& z) const {
        Vector<Real> u = zeros<Real>(size());
        for (Eigen::Index i = 0; i < size(); ++i) u[i] = (z[i] - row(i).at(u)) / row(i).entries.tail(1)[0];
        return u;
    }

    /// `u` has a row for each point.
    [[nodiscard]] Batch<Real> batch_of(Matrix<Real> u) const {
        Batch<Real> batch{{}, packed_.at(u).topLeftCorner(u.rows(), size())};
        batch.x = batch.z;
        for (Eigen::Index i = 0; i < size(); ++i) {
            for (Eigen::Index k = 0; k < u.rows() && !is_normal(i); ++k) batch.x(k, i) = x_at(i, batch.z(k, i));
        }
        batch.u = std::move(u);
        return batch;
    }

    /// Roughly the products that one point takes.
    [[nodiscard]] double cost() const {
        constexpr double quantile = 30;
        return packed_.cost() + quantile * static_cast<double>(size());
    }

private:
    [[nodiscard]] const Row<Real>& row(Eigen::Index i) const { return factor_[static_cast<std::size_t>(i)]; }

    std::vector<Row<Real>> factor_;
    Rows<Real> packed_;
    std::vector<Shape> shapes_;
};

}  // namespace betapoint::detail::learning
