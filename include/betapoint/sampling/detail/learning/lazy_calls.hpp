// Settles whether the event occurs at a point with as few of the user's functions as that takes.
//
// The surface says which margins would prove the outcome. Only their functions are called; if one turns out otherwise,
// the next best proof is tried. The outcome itself rests on calls alone.
#pragma once

#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/run.hpp>
#include <betapoint/sampling/detail/learning/surface.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// A column for each point, and a row for each limit state.
template <Double Real>
struct Outcomes {
    Matrix<Real> u;
    /// NaN where the function was not called.
    Matrix<Real> values;
    Matrix<Real> predicted;
    /// The surface's score of the event at each point.
    std::vector<double> scores{};

    /// With the prediction where there was no call.
    [[nodiscard]] adaptive::Observed<Real> observed(Eigen::Index i) const {
        return {column_at(u, i), values.col(i).array().isNaN().select(predicted.col(i), values.col(i))};
    }
    [[nodiscard]] adaptive::Observed<Real> expected(Eigen::Index i) const {
        return {column_at(u, i), column_at(predicted, i)};
    }
};

template <Double Real>
Outcomes<Real> before_calls(const Surface<Real>& surface, Matrix<Real> u, const Forecast<Real>& forecast) {
    const Eigen::Index rows = surface.system().limit_states();
    Outcomes<Real> outcomes{std::move(u), Matrix<Real>::Constant(rows, forecast.scores.cols(), not_a_number<Real>()),
                            forecast.margins.topRows(rows)};
    for (Eigen::Index i = 0; i < outcomes.u.cols(); ++i) outcomes.scores.push_back(surface.score(forecast, i));
    return outcomes;
}

/// Calls each function at the points that are listed for it.
template <Double Real>
void call_listed(const System<Real>& system, const std::vector<std::vector<Eigen::Index>>& points,
                 adaptive::Purpose purpose, Outcomes<Real>& outcomes) {
    for (std::size_t solver = 0; solver < points.size(); ++solver) {
        if (points[solver].empty()) continue;
        outcomes.values(system.solvers[solver], points[solver]) =
            system.call(outcomes.u(Eigen::indexing::all, points[solver]), solver, purpose);
    }
}

/// Throws `Halt`, before any call, unless all functions could be paid for at all the columns of `u`.
template <Double Real>
Outcomes<Real> settle(adaptive::Run<Real>& run, const Surface<Real>& surface, Matrix<Real> u,
                      adaptive::Purpose purpose) {
    const System<Real>& system = surface.system();
    const auto count = static_cast<std::size_t>(u.cols());
    run.admit(count);
    const Forecast<Real> forecast = surface.at_columns(u);
    run.count_work(static_cast<std::uint64_t>(surface.cost() * static_cast<double>(count)));
    Outcomes<Real> outcomes = before_calls(surface, std::move(u), forecast);
    if (system.solvers.size() == 1 && system.basic_events.empty() && count > 0) {
        outcomes.values = system.call(outcomes.u, 0, purpose);
        return outcomes;
    }
    for (bool is_open = true; std::exchange(is_open, false);) {
        std::vector<std::vector<Eigen::Index>> needed(system.solvers.size());
        for (Eigen::Index i = 0; i < outcomes.u.cols(); ++i) {
            Vector<Real> scores = column_at(forecast.scores, i);
            for (Eigen::Index j = 0; j < scores.size(); ++j) {
                const Real known = j < system.limit_states() ? outcomes.values(j, i) : scores[j];
                if (!std::isnan(known)) scores[j] = known <= 0 ? -infinity<Real>() : infinity<Real>();
            }
            for (const Literal& literal : surface.proof(scores)) {
                const auto j = static_cast<Eigen::Index>(literal.component);
                if (j >= system.limit_states() || !std::isnan(outcomes.values(j, i))) continue;
                std::vector<Eigen::Index>& points = needed[system.solver_of[literal.component]];
                if (points.empty() || points.back() != i) points.push_back(i);
                is_open = true;
            }
        }
        call_listed(system, needed, purpose, outcomes);
    }
    return outcomes;
}

}  // namespace betapoint::detail::learning
