// One cut set of a surface, as a descent sees it.
//
// A margin is taken one deviation towards failure, so that what is in doubt is aimed at too.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/cutting_planes.hpp>
#include <betapoint/math/detail/decompositions.hpp>
#include <betapoint/math/detail/products.hpp>
#include <betapoint/sampling/detail/adaptive/rough_descent.hpp>
#include <betapoint/sampling/detail/columns.hpp>
#include <betapoint/sampling/detail/learning/surface.hpp>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// In deviations.
inline constexpr double lean = 1;

/// The components of its literals are margins.
template <Double Real>
class CutSetTerrain {
public:
    CutSetTerrain(adaptive::Run<Real>& run, const Surface<Real>& surface, const Term& term)
        : run_(&run), surface_(&surface), term_(&term) {}

    [[nodiscard]] Real value(const Vector<Real>& u) const { return highest(u).first; }
    [[nodiscard]] bool fails(const Vector<Real>& u) const { return value(u) <= 0; }

    std::optional<adaptive::Tangent<Real>> tangent(Vector<Real> u, Real /*step*/) {
        adaptive::jitter(u, run_->random());
        auto [value, gradient] = highest(u);
        auto found = adaptive::tangent_of<Real>(std::move(u), {value}, -gradient);
        if (found && value < near * found->slope) met_.push_back(*found);
        return found;
    }

    /// The nearest point of the region that the planes of all its margins at `u` enclose; empty if there is none.
    [[nodiscard]] std::optional<Vector<Real>> tip_of_cone(const Vector<Real>& u) const {
        CuttingPlanes<Real> planes;
        for (const Literal& literal : *term_) {
            const auto [value, gradient] = slope_of(literal, u);
            if (const auto tangent = adaptive::tangent_of<Real>(u, {value}, -gradient)) planes.add(*tangent);
        }
        if (planes.size() == 0) return std::nullopt;
        PolyhedronPoint<Real> nearest = planes.nearest();
        return nearest.exists ? std::optional(std::move(nearest.point)) : std::nullopt;
    }

    /// As columns, the directions on which it mostly depends: the variables of a margin that reads few, and the plane
    /// of any other.
    [[nodiscard]] Matrix<Real> own_directions() const {
        const Coordinates<Real>& space = surface_->system().space;
        std::vector<Vector<Real>> directions;
        for (const Eigen::Index variable : few_reads())
            space.add_gradient(directions.emplace_back(zeros<Real>(space.size())), variable, 1);
        for (const Literal& literal : *term_) {
            const MarginSurface<Real>& margin = surface_->margin(literal.component);
            const Row<Real>* row = margin.slopes(margin.slopes(true) != nullptr);
            if (row == nullptr || !margin.few_reads().empty()) continue;
            Vector<Real> direction = zeros<Real>(space.size());
            for (Eigen::Index i = row->first; const Real entry : row->entries)
                space.add_gradient(direction, i++, entry);
            if (norm_of(direction) > 0) directions.push_back(scaled(1 / norm_of(direction), direction));
        }
        return as_columns<Real>(directions, space.size());
    }

    /// Of those of its margins that read few variables.
    [[nodiscard]] std::set<Eigen::Index> few_reads() const {
        std::set<Eigen::Index> variables;
        for (const Literal& literal : *term_) {
            const std::vector<Eigen::Index>& read = surface_->margin(literal.component).few_reads();
            variables.insert(read.begin(), read.end());
        }
        return variables;
    }

    /// The tangents so far at points that fail, or nearly.
    [[nodiscard]] const std::vector<adaptive::Tangent<Real>>& met() const { return met_; }

private:
    static constexpr Real near = 0.4;

    [[nodiscard]] std::pair<Real, Vector<Real>> slope_of(const Literal& literal, const Vector<Real>& u) const {
        const MarginSurface<Real>& margin = surface_->margin(literal.component);
        const Real sign = literal.fails ? 1 : -1;
        const auto [value, gradient] = margin.slope_at(surface_->system().space, u, -sign * lean);
        run_->count_work(static_cast<std::uint64_t>(margin.cost() * 20 + static_cast<double>(u.size()) * 40));
        return {sign * value / margin.spread(), scaled(sign / margin.spread(), gradient)};
    }

    [[nodiscard]] std::pair<Real, Vector<Real>> highest(const Vector<Real>& u) const {
        std::pair<Real, Vector<Real>> top{-infinity<Real>(), zeros<Real>(u.size())};
        for (const Literal& literal : *term_) {
            std::pair<Real, Vector<Real>> own = slope_of(literal, u);
            if (own.first > top.first) top = std::move(own);
        }
        return top;
    }

    adaptive::Run<Real>* run_;
    const Surface<Real>* surface_;
    const Term* term_;
    std::vector<adaptive::Tangent<Real>> met_{};
};

/// The projections of the columns of `u` onto the space of some `directions`, the nearest first, and only so many as
/// show the shape of a region.
template <Double Real>
std::vector<Vector<Real>> nearest_projections(const Matrix<Real>& directions, const Matrix<Real>& u) {
    constexpr std::size_t most = 128;
    constexpr Real ridge = 1e-9;  // as two margins may share a plane
    if (directions.cols() == 0 || u.cols() == 0) return {};
    const Matrix<Real> rows = transposed(directions);
    Matrix<Real> gram = matrix_product(rows, directions);
    gram.diagonal().array() += ridge;
    const std::optional<Matrix<Real>> whitening = inverse_cholesky_factor(std::move(gram));
    if (!whitening) return {};
    const Matrix<Real> basis = matrix_product(*whitening, rows);
    const Matrix<Real> coordinates = matrix_product(basis, u);
    std::vector<std::pair<Real, Eigen::Index>> by_length;
    for (Eigen::Index i = 0; i < u.cols(); ++i) by_length.emplace_back(coordinates.col(i).squaredNorm(), i);
    std::ranges::sort(by_length);
    by_length.resize(std::min(by_length.size(), most));
    const Matrix<Real> back = transposed(basis);
    std::vector<Vector<Real>> points;
    points.reserve(by_length.size());
    for (const auto& [square, i] : by_length) points.push_back(matrix_product(back, column_at(coordinates, i)));
    return points;
}

}  // namespace betapoint::detail::learning
