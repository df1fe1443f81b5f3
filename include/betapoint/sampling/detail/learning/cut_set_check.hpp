// A call for each margin of a system, where it is likeliest to bring the system down.
//
// Among many margins, each has few points in the tails of its own variables. Its surface may then be sure of safety and
// wrong, so that no lesson goes there, and its part of P is left out.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/inflated_probes.hpp>
#include <betapoint/sampling/detail/columns.hpp>
#include <betapoint/sampling/detail/learning/lazy_calls.hpp>
#include <betapoint/sampling/detail/learning/learning_run.hpp>
#include <betapoint/sampling/detail/learning/proposal.hpp>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

template <Double Real>
class CutSetCheck {
public:
    /// It must outlive the check.
    explicit CutSetCheck(LearningRun<Real>& run) : run_(&run), is_open_(run.system().solver_of.size(), true) {}

    /// Whether the last visit found a margin nearer to failure than the doubt of its surface allows.
    [[nodiscard]] bool found_fault() const { return found_fault_; }

    /// Calls the margins that no call has borne out yet, within about `most_points`. Throws `Halt`.
    Outcomes<Real> visit(const Proposal<Real>& proposal, double most_points) {
        const System<Real>& system = run_->system();
        const Surface<Real>& surface = proposal.surface();
        std::vector<Visit<Real>> visits;
        std::vector<std::vector<Eigen::Index>> points(system.solvers.size());
        std::vector<bool> waits = is_open_;
        for (std::size_t j = 0; j < waits.size(); ++j) waits[j] = waits[j] && !surface.margin(j).is_linear();
        double calls = 0;
        for (Visit<Real>& visit : proposal.visits()) {
            if (calls / run_->solvers() + 1 > most_points) break;
            std::erase_if(visit.term, [&](const Literal& literal) {
                return literal.component >= waits.size() || !waits[literal.component];
            });
            if (visit.term.empty()) continue;
            std::vector<bool> is_called(points.size(), std::ssize(visits) < shared_);
            for (const Literal& literal : visit.term) {
                waits[literal.component] = false;
                is_called[system.solver_of[literal.component]] = true;
            }
            for (std::size_t solver = 0; solver < points.size(); ++solver) {
                if (is_called[solver]) points[solver].push_back(std::ssize(visits));
            }
            calls += static_cast<double>(std::ranges::count(is_called, true));
            visits.push_back(std::move(visit));
        }
        run_->admit(static_cast<std::size_t>(std::ceil(calls / run_->solvers())));
        Matrix<Real> u = as_columns<Real>(visits, run_->dimension(), &Visit<Real>::u);
        const Forecast<Real> forecast = surface.at_columns(u);
        Outcomes<Real> outcomes = before_calls(surface, std::move(u), forecast);
        call_listed(system, points, adaptive::Purpose::explore, outcomes);
        judge(visits, surface, forecast, outcomes.values);
        shared_ = 0;
        return outcomes;
    }

private:
    void judge(const std::vector<Visit<Real>>& visits, const Surface<Real>& surface, const Forecast<Real>& forecast,
               const Matrix<Real>& values) {
        constexpr Real of_doubt = 3;
        constexpr Real of_spread = 0.01;  // which moves a margin's P by some percent
        const auto is_off = [&](const Literal& literal, Eigen::Index i) {
            const auto j = static_cast<Eigen::Index>(literal.component);
            const MarginSurface<Real>& margin = surface.margin(literal.component);
            if (!std::isfinite(values(j, i))) return false;
            const Real sign = literal.fails ? 1 : -1;
            const Real mean = margin.warped(forecast.margins(j, i));
            const Real allowed = std::fmax(of_doubt * mean / forecast.scores(j, i), of_spread * margin.spread());
            // A value beyond the range of the warp gives NaN.
            return sign * (forecast.margins(j, i) - values(j, i)) > 0 &&
                   !(std::abs(mean - margin.warped(values(j, i))) < allowed);
        };
        found_fault_ = false;
        for (Eigen::Index i = 0; const Visit<Real>& visit : visits) {
            for (const Literal& literal : visit.term) {
                bool off = is_off(literal, i);
                for (Eigen::Index k = 0; k < std::min(shared_, values.cols()); ++k) off = off || is_off(literal, k);
                is_open_[literal.component] = off;
                found_fault_ = found_fault_ || off;
            }
            ++i;
        }
    }

    LearningRun<Real>* run_;
    /// For each limit state.
    std::vector<bool> is_open_;
    /// At the first few points all functions are called, to show each the tails of the variables that they share.
    Eigen::Index shared_ = 4;
    bool found_fault_ = false;
};

}  // namespace betapoint::detail::learning
