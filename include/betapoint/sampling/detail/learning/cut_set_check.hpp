// A few calls for each margin of a system, where it is likeliest to bring the system down, and on the opposite side.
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

    /// The margins that the last visit found nearer to failure than the doubt of their surfaces allows.
    [[nodiscard]] std::size_t faults() const { return faults_; }

    /// Calls the margins that no call has borne out yet, within about `most_points`. Throws `Halt`.
    Outcomes<Real> visit(const Proposal<Real>& proposal, double most_points) {
        const System<Real>& system = run_->system();
        const Surface<Real>& surface = proposal.surface();
        const std::vector<Test> tests = tests_for(proposal);
        std::vector<Test> made;
        std::vector<std::vector<Eigen::Index>> points(system.solvers.size());
        double calls = 0;
        for (const Test& test : tests) {
            if (calls / run_->solvers() + 1 > most_points) break;
            std::vector<bool> is_called(points.size(), std::ssize(made) < shared_);
            for (const Literal& literal : test.term) is_called[system.solver_of[literal.component]] = true;
            for (std::size_t solver = 0; solver < points.size(); ++solver) {
                if (is_called[solver]) points[solver].push_back(std::ssize(made));
            }
            calls += static_cast<double>(std::ranges::count(is_called, true));
            made.push_back(test);
        }
        run_->admit(static_cast<std::size_t>(std::ceil(calls / run_->solvers())));
        Matrix<Real> u = as_columns<Real>(made, run_->dimension(), &Test::u);
        const Forecast<Real> forecast = surface.at_columns(u);
        Outcomes<Real> outcomes = before_calls(surface, std::move(u), forecast);
        call_listed(system, points, adaptive::Purpose::explore, outcomes);
        judge(made, surface, forecast, outcomes.values);
        shared_ = 0;
        return outcomes;
    }

private:
    struct Test {
        Term term;
        Vector<Real> u;
        std::size_t rank;
    };

    /// Each margin is tested in the likeliest of its cut sets. The first points of all come before any other.
    [[nodiscard]] std::vector<Test> tests_for(const Proposal<Real>& proposal) const {
        std::vector<bool> waits = is_open_;
        for (std::size_t j = 0; j < waits.size(); ++j) waits[j] = waits[j] && !proposal.surface().margin(j).is_linear();
        std::vector<Test> tests;
        if (std::ranges::count(waits, true) == 0) return tests;
        for (Visit<Real>& visit : proposal.visits()) {
            std::erase_if(visit.term, [&](const Literal& literal) {
                return literal.component >= waits.size() || !waits[literal.component];
            });
            for (const Literal& literal : visit.term) waits[literal.component] = false;
            for (std::size_t rank = 0; rank < visit.points.size() && !visit.term.empty(); ++rank)
                tests.push_back({visit.term, std::move(visit.points[rank]), rank});
        }
        std::ranges::stable_sort(tests, {}, &Test::rank);
        return tests;
    }

    void judge(const std::vector<Test>& tests, const Surface<Real>& surface, const Forecast<Real>& forecast,
               const Matrix<Real>& values) {
        constexpr Real of_doubt = 3;
        constexpr Real of_spread = 0.01;  // which moves a margin's P by some percent
        constexpr Real of_value = 0.25;   // as a point far from failure need only be known roughly
        const auto is_off = [&](const Literal& literal, Eigen::Index i) {
            const auto j = static_cast<Eigen::Index>(literal.component);
            const MarginSurface<Real>& margin = surface.margin(literal.component);
            if (!std::isfinite(values(j, i))) return false;
            const Real sign = literal.fails ? 1 : -1;
            const Real mean = margin.warped(forecast.margins(j, i));
            const Real allowed = std::fmax(of_doubt * mean / forecast.scores(j, i),
                                           std::max(of_spread * margin.spread(), of_value * sign * mean));
            // A value beyond the range of the warp gives NaN.
            return sign * (forecast.margins(j, i) - values(j, i)) > 0 &&
                   !(std::abs(mean - margin.warped(values(j, i))) < allowed);
        };
        faults_ = 0;
        for (Eigen::Index i = 0; const Test& test : tests) {
            for (const Literal& literal : test.term) {
                bool off = is_off(literal, i);
                for (Eigen::Index k = 0; k < std::min(shared_, values.cols()); ++k) off = off || is_off(literal, k);
                if (test.rank == 0) is_open_[literal.component] = false;
                faults_ += off && !is_open_[literal.component] ? 1 : 0;
                if (off) is_open_[literal.component] = true;
            }
            ++i;
        }
    }

    LearningRun<Real>* run_;
    /// For each limit state.
    std::vector<bool> is_open_;
    /// At the first few points all functions are called, to show each the tails of the variables that they share.
    Eigen::Index shared_ = 4;
    std::size_t faults_ = 0;
};

}  // namespace betapoint::detail::learning
