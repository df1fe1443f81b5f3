// The first method of `probability`: learn a surface of every margin, check it, and correct its value by fresh calls.
//
// Calls are spent in order of worth, in amounts that budget.hpp sets:
// 1. a first surface, from which there is a value to return whenever the run is stopped (trainer.hpp);
// 2. lessons, where the sign of a margin is in doubt and weighs much;
// 3. probes far out, and plain points, which the surface must predict (examiner.hpp);
// 4. the estimate, which is unbiased whatever the surface says;
// 5. the tests that the budget could not promise before.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/checked_integral.hpp>
#include <betapoint/sampling/detail/learning/budget.hpp>
#include <betapoint/sampling/detail/learning/corrected_round.hpp>
#include <betapoint/sampling/detail/learning/examiner.hpp>
#include <betapoint/sampling/detail/learning/learning_run.hpp>
#include <betapoint/sampling/detail/learning/trainer.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

template <Double Real>
class Learner {
public:
    Learner(Integrand<Real>& integrand, System<Real> system, RunControl& control, std::uint64_t seed)
        : run_(integrand, std::move(system), control, seed),
          probes_(run_),
          trainer_(run_, probes_),
          examiner_(run_, trainer_, probes_) {}
    Learner(const Learner&) = delete;
    Learner& operator=(const Learner&) = delete;
    ~Learner() = default;

    /// Empty if the other strategy is to go on, from `head_start`.
    std::optional<CheckedIntegral<Real>> run() {
        try {
            trainer_.start();
            trainer_.learn();
            run_.note("learnt a surface with ", proposal().region_count(), " failure region(s): P is about ",
                      probability_text(proposal().log_probability(), 2));
            examiner_.explore();
            do {
                estimate();
            } while (examiner_.descend());
            examiner_.review();
        } catch (const GiveWay&) {
            return std::nullopt;
        } catch (const adaptive::Halt&) {
            if (!run_.control().cancelled() && !run_.best().found()) return std::nullopt;
            run_.note(run_.control().cancelled() ? "cancelled" : "ran out of evaluations");
        }
        return result();
    }

    /// The same to check another sampler, which aims at the `expected` points. Empty unless it ends without a doubt.
    std::optional<CheckedIntegral<Real>> check(const std::vector<Vector<Real>>& expected) {
        std::optional<CheckedIntegral<Real>> found = run();
        if (!found || !found->reached || !found->doubts.empty()) return std::nullopt;
        for (const auto& [centre, share] : proposal().regions()) {
            const auto explains = [&u = centre](const Vector<Real>& point) { return adaptive::lies_beyond(u, point); };
            if (std::ranges::none_of(expected, explains)) found->unexpected_share += share;
        }
        return found;
    }

    /// The learner must outlive it. A surface that fails where no call has is no estimate. A look that met a branch is
    /// made afresh, which costs little beside following one.
    [[nodiscard]] adaptive::HeadStart<Real> head_start() const {
        const adaptive::PlainPoints<Real>& plain = examiner_.plain();
        return {run_.steps(), saw_failure() ? LogEstimate{run_.best().log_value} : LogEstimate{},
                plain.unexamined.empty() ? plain : adaptive::PlainPoints<Real>{}, &examiner_.branches(), run_.strays()};
    }

    /// Those of the last surface, the likeliest first.
    [[nodiscard]] std::vector<Vector<Real>> design_points() const {
        return trainer_.has_proposal() ? proposal().design_points() : std::vector<Vector<Real>>();
    }

private:
    using Doubt = adaptive::Doubt;

    [[nodiscard]] const Proposal<Real>& proposal() const { return trainer_.proposal(); }
    [[nodiscard]] bool saw_failure() const { return trainer_.took_a_failure() || run_.saw_failure(); }

    [[nodiscard]] bool is_blurred() const {
        return proposal().log_probability() < std::log(limits::plainly_seen) &&
               proposal().outlook().misjudged > limits::blurred && !run_.is_noisy() &&
               !(run_.began_ample() && mean_.calls() >= limits::self_evident);
    }

    /// From fresh rounds alone.
    void estimate() {
        constexpr int most_restarts = 3;
        start_afresh();
        for (int restarts = 0, contradictions = 0; !reached_;) {
            run_.begin("sampling");
            // Basic events may settle every point, with no call.
            if (run_.left() < 1 || mean_.calls() > 2 * run_.budget()) throw adaptive::Halt{};
            trainer_.sweep();
            Allocation whole = trainer_.allocation(std::max(mean_.calls() + run_.left(), 1.0));
            whole.calls = std::max(whole.calls, least_calls_);
            whole.draws = std::max(whole.draws, 2 * whole.calls);
            const Allocation plan =
                next_round(whole, mean_.calls(), mean_.calls_for(run_.control().target()), run_.left());
            const CorrectedRound<Real> round = sample(plan);
            if (!reached_ && run_.is_still_ample() &&
                saves_nothing(mean_.calls(), mean_.estimate().relative_error, run_.best().log_value))
                run_.give_way("it saves no calls");
            if (reached_ || restarts == most_restarts ||
                !is_noisier_than_foretold(proposal().outlook(), plan, round.means.back().estimate().relative_error))
                continue;
            ++restarts;
            if (round.surprises > 0 && ++contradictions > 1 && run_.is_thorough())
                run_.give_way("fresh calls keep contradicting it");
            trainer_.refit(round.heavy);
            trainer_.learn();
            const double afresh = trainer_.allocation().calls;
            if (afresh > run_.left() || mean_.calls_for(run_.control().target()) - mean_.calls() < 2 * afresh) continue;
            run_.note("fresh calls contradict the surface: starting afresh");
            start_afresh();
        }
        run_.note("sampled to the target, and corrected the surface by ", std::llround(mean_.calls()), " fresh points");
    }

    void start_afresh() {
        mean_ = {};
        least_calls_ = least_calls_of(run_.left());
        reached_ = false;
        run_.trace().clear();
    }

    CorrectedRound<Real> sample(const Allocation& plan) {
        constexpr double worse_than_surface = 0.5;  // as an error
        const std::uint64_t before = run_.integrand().evaluations();
        CorrectedRound<Real> round = corrected_round(run_, proposal(), plan);
        const adaptive::RoundMean earlier = mean_;
        for (std::size_t done = 0; const adaptive::RoundMean& part : round.means) {
            (mean_ = earlier).add(part);
            run_.trace().note({before, run_.integrand().evaluations()}, ++done, mean_.estimate());
        }
        if (mean_.estimate().relative_error < worse_than_surface) run_.offer(mean_.estimate());
        reached_ = mean_.calls() > least_calls_ - 1 && run_.control().meets_target(mean_.estimate()) &&
                   !(is_blurred() && run_.is_still_ample());
        examiner_.keep(round.outcomes);
        trainer_.take(round.outcomes, true);
        return round;
    }

    [[nodiscard]] CheckedIntegral<Real> result() const {
        const std::uint64_t examined = examiner_.plain().examined;
        CheckedIntegral<Real> result{.estimate = run_.best(),
                                     .reached = reached_ && !run_.control().cancelled(),
                                     .doubts = run_.doubts(),
                                     .unseen_share = unseen_share_after(examined),
                                     .saw_failure = saw_failure(),
                                     .method = std::isfinite(run_.best().relative_error)
                                                   ? "importance sampling, screened by a fitted surface"
                                                   : "a fitted surface, unchecked",
                                     .steps = run_.steps()};
        const auto add = [&](Doubt doubt, bool holds) {
            if (holds && std::ranges::count(result.doubts, doubt) == 0) result.doubts.push_back(doubt);
        };
        // The budget may have ended just as a jump was found.
        add(Doubt::branch, examiner_.branches().count() > 0);
        add(Doubt::scattered, run_.strays().exceed(run_.best()));
        if (!trainer_.has_proposal() || !proposal().pool().found()) return result;
        const bool owes_a_look = !reached_ && examined == 0 && run_.control().unseen_share() < 1;
        add(Doubt::unexplored, !examiner_.has_explored() || owes_a_look);
        add(Doubt::blurred, !proposal().covers() || is_blurred());
        result.regions = proposal().regions();
        std::erase_if(result.regions, [](const auto& region) { return region.second < adaptive::least_listed_share; });
        return result;
    }

    LearningRun<Real> run_;
    adaptive::InflatedProbes<Real> probes_;
    Trainer<Real> trainer_;
    Examiner<Real> examiner_;
    adaptive::RoundMean mean_{};
    double least_calls_ = 0;
    bool reached_ = false;
};

}  // namespace betapoint::detail::learning
