// The look for rare branches: plain points, and the share of the inputs that so many of them vouch for.
#pragma once

#include <algorithm>
#include <betapoint/core/detail/text.hpp>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/random.hpp>
#include <betapoint/math/normal_quantile.hpp>
#include <betapoint/sampling/detail/integrand.hpp>
#include <betapoint/sampling/detail/run_control.hpp>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace betapoint::detail {

/// A set of more than this probability holds one of `points` plain points, with 95% confidence.
inline double unseen_share_after(std::uint64_t points) { return std::exp(log_bound_without_hit(points)); }

/// The plain points that bring the unseen share down to `share`.
inline std::uint64_t points_to_see(double share) {
    constexpr double beyond_any_budget = 1e18;
    return static_cast<std::uint64_t>(std::min(std::ceil(std::log(0.05) / std::log1p(-share)), beyond_any_budget));
}

/// Whether `hits` failures among so many plain points are too many for the estimate, by Chernoff's bound. The estimate
/// of an integrand with a weight is no probability.
inline bool contradicts(std::uint64_t hits, std::uint64_t points, const LogEstimate& estimate, double log_weight) {
    constexpr double log_chance = -12;  // a false alarm in under 1 run of 100,000
    if (!estimate.found() || log_weight != 0) return false;
    const double log_expected =
        std::log(static_cast<double>(points)) + estimate.log_value + 3 * estimate.relative_error;
    const auto count = static_cast<double>(hits);
    if (!(count > std::exp(log_expected))) return false;
    return count - std::exp(log_expected) + count * (log_expected - std::log(count)) < log_chance;
}

/// Says so if the run has not looked as far as it was asked to. A user who has cancelled it knows.
inline void warn_of_short_look(std::vector<std::string>& warnings, const RunControl& control, double seen) {
    const double asked = control.unseen_share();
    if (seen <= asked * (1 + 1e-9) || control.cancelled()) return;
    const std::string size =
        seen < 1 ? text("that holds on up to ", percent_text(seen), " of the inputs") : "of any size";
    warnings.push_back(text(seen < 1 ? "a branch of a limit state " : "no call was left for the look, so a branch ",
                            size, " may have been missed, where unseen_share asks for ", percent_text(asked),
                            "; that takes ", points_to_see(asked),
                            " calls of each function beside the estimate's, so raise max_evaluations or unseen_share"));
}

/// A Latin hypercube (McKay, Beckman and Conover 1979) with each variable on an even grid of probabilities, shifted at
/// random. Each point is standard normal, and a range of one variable wider than 1 / `count` is sure to hold one.
template <Double Real>
Matrix<Real> stratified_points(Eigen::Index dimension, Eigen::Index count, RandomStream& random) {
    Matrix<Real> u(dimension, count);
    for (Eigen::Index j = 0; j < dimension; ++j) {
        const double shift = random.uniform();
        for (Eigen::Index i = 0; i < count; ++i) {
            const double below = static_cast<double>(i) + shift;
            const double above = static_cast<double>(count - i) - shift;
            const Real quantile = normal_quantile(std::min(below, above) / static_cast<double>(count));
            u(j, i) = below < above ? quantile : -quantile;
            std::swap(u(j, i), u(j, static_cast<Eigen::Index>(random.below(static_cast<std::uint64_t>(i) + 1))));
        }
    }
    return u;
}

}  // namespace betapoint::detail
