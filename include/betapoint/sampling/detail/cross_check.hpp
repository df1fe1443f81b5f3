// The explorer of `probability` as a check on another sampler, which sees only the regions that it aims at.
//
// It goes first as far as the budget allows, and then on with what that sampler leaves of it. If it finds a branch or a
// region that the sampler does not cover, or another value, it goes on to the target and its estimate is returned.
#pragma once

#include <betapoint/core/detail/text.hpp>
#include <betapoint/core/estimate.hpp>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/random.hpp>
#include <betapoint/sampling/detail/adaptive/checked_integral.hpp>
#include <betapoint/sampling/detail/adaptive/checked_probability.hpp>
#include <betapoint/sampling/detail/integrand.hpp>
#include <betapoint/sampling/detail/run_control.hpp>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace betapoint::detail {

template <Double Work>
class CrossCheck {
public:
    /// `design_points` are those at which the sampler aims. One that has none is checked by a whole second estimate.
    CrossCheck(Integrand<Work>& integrand, RunControl& control, std::uint64_t seed,
               std::optional<std::vector<Vector<Work>>> design_points)
        : integrand_(&integrand), control_(&control), aims_(design_points.has_value()) {
        if (integrand.dimension() > max_mixture_dimension) return;
        strategy_.emplace(
            integrand, control,
            IntegralPlan<Work>{
                .seed = RandomStream(seed).branch(0).bits(),
                .design_points = [points = design_points.value_or(std::vector<Vector<Work>>())] { return points; },
                .role = Role::check});
    }

    /// Takes a whole checked estimate that was had more cheaply, in place of exploring.
    void rely_on(CheckedIntegral<Work> found) {
        given_ = std::move(found);
        checkpoints_ = control_->trace();
        has_explored_ = true;
    }

    /// Before the sampler starts: it explores if the budget is ample, and else looks for branches if that takes no more
    /// than about a third of it. If it returns true, the sampler would leave something out, and need not run.
    bool forestalls() {
        constexpr std::uint64_t points_per_variable = 5;  // for a descent, and probes along the axes
        constexpr std::uint64_t ample = 20;               // exploring costs two to five times as much as the look
        const std::uint64_t cost = points_to_see(control_->unseen_share()) +
                                   points_per_variable * static_cast<std::uint64_t>(integrand_->dimension());
        if (given_) return finds_more();
        if (!strategy_ || integrand_->affordable_points() / 3 < cost) return false;
        if (aims_ && integrand_->affordable_points() / ample >= cost) return finds_more();
        has_looked_ = strategy_->look_around();
        return strategy_->result().has_branch;
    }

    /// Explores, with `failures` that surprised the sampler as leads. Returns whether the sampler leaves something out.
    bool finds_more(const std::vector<Vector<Work>>& failures = {}) {
        if (!strategy_ || control_->cancelled()) return false;
        if (!given_) {
            strategy_->reconsider(failures);
            has_explored_ = strategy_->explore();
        }
        const CheckedIntegral<Work> found = findings();
        return found.has_branch || (aims_ && found.unexpected_share > control_->target() / 2);
    }

    /// Checks `result`, in which the sampler has concluded, and may replace it.
    template <std::floating_point Real>
    [[gnu::noinline]] void apply(Estimate<Real>& result, const std::vector<Vector<Work>>& failures = {}) {
        if (!strategy_) {
            result.warnings.push_back(text("with more than ", max_mixture_dimension,
                                           " variables the run does not look for other failure regions or branches"));
        }
        if (!strategy_ || control_->cancelled()) {
            if (!result.converged) withhold_unsure_error(result, has_looked_ || has_explored_ || !strategy_);
            return;
        }
        const LogEstimate own = result.relative_error ? LogEstimate{static_cast<double>(result.log_probability),
                                                                    static_cast<double>(*result.relative_error)}
                                                      : LogEstimate{};
        const bool leaves_out = finds_more(failures);
        if (!given_ && (leaves_out || !aims_ || differs(own, strategy_->result().estimate))) strategy_->take_over();
        const CheckedIntegral<Work> found = findings();
        const bool disagrees = differs(own, found.estimate);
        if (found.estimate.found() && (found.reached ? leaves_out || disagrees || !result.converged : disagrees))
            return replace(result, found, own);
        if (leaves_out) {
            result.converged = false;
            result.warnings.emplace_back(
                "exploring found a failure region or a branch that these samples may not cover, and could not measure "
                "it; raise max_evaluations, or use probability(model, event)");
        } else if (!has_explored_ && result.converged && !control_->cancelled()) {
            result.warnings.emplace_back(adaptive::warning_of(adaptive::Doubt::unexplored));
        }
        if (!result.converged) withhold_unsure_error(result, (has_looked_ || has_explored_) && !leaves_out);
        warn_of_short_look(result.warnings, *control_, found.unseen_share);
    }

private:
    [[nodiscard]] CheckedIntegral<Work> findings() const { return given_ ? *given_ : strategy_->result(); }

    /// It errs towards a closer look, which does no harm.
    static bool differs(const LogEstimate& own, const LogEstimate& other) {
        constexpr double errors = 3;
        if (!other.found()) return false;
        return !own.found() || std::abs(own.log_value - other.log_value) >
                                   errors * std::hypot(own.relative_error, other.relative_error);
    }

    /// The mixture should cover all that the sampler aimed at. If the sampler's value is higher, that stands, in doubt.
    template <std::floating_point Real>
    void replace(Estimate<Real>& result, const CheckedIntegral<Work>& found, const LogEstimate& own) const {
        Estimate<Real> other;
        control_->give_up(nullptr);
        if (given_) control_->trace() = checkpoints_;
        conclude_checked(other, *control_, found);
        other.method = text("adaptive ", found.method, ", in place of ", result.method);
        if (own.found() && adaptive::opinion_of(own, found.estimate) == adaptive::Opinion::higher) {
            result.converged = false;
            result.warnings.push_back(text("adaptive ", found.method, " gave only ",
                                           probability_text(found.estimate.log_value, 3),
                                           ", so each of the two may have missed a failure region"));
            withhold_unsure_error(result, false);
            return warn_of_short_look(result.warnings, *control_, found.unseen_share);
        }
        result = std::move(other);
    }

    Integrand<Work>* integrand_;
    RunControl* control_;
    bool aims_;
    bool has_looked_ = false;
    bool has_explored_ = false;
    std::optional<adaptive::Strategy<Work>> strategy_{};
    std::optional<CheckedIntegral<Work>> given_{};
    ConvergenceTrace checkpoints_{};
};

}  // namespace betapoint::detail
