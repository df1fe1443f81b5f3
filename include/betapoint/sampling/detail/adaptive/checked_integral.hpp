// The strategy behind `probability` of a model: it performs the stages that plan.hpp chooses, and gathers the evidence.
//
// 1. A few plain samples show whether failure is common. If so, no search is needed.
// 2. Descents and probes (survey.hpp) list the failure regions. Where descents fail, Markov chains take their place.
// 3. A mixture is fitted to the regions (coverage.hpp). Steps 2 and 3 repeat until fresh probes bring nothing new.
// 4. If the problem has shown itself irregular, subset simulation audits the mixture (second_opinion.hpp).
// 5. The mixture is sampled to the target, or subset simulation is if no mixture passes the audit.
// Plain points, probes and samples are all examined for jumps (branches.hpp). Each branch that they show is explored by
// this same strategy, in the variables of a zoom, and the parts found there join the mixture.
#pragma once

#include <algorithm>
#include <betapoint/core/detail/text.hpp>
#include <betapoint/core/estimate.hpp>
#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/adaptive_mixture.hpp>
#include <betapoint/sampling/detail/adaptive/branches.hpp>
#include <betapoint/sampling/detail/adaptive/coverage.hpp>
#include <betapoint/sampling/detail/adaptive/plain_points.hpp>
#include <betapoint/sampling/detail/adaptive/plan.hpp>
#include <betapoint/sampling/detail/adaptive/run.hpp>
#include <betapoint/sampling/detail/adaptive/second_opinion.hpp>
#include <betapoint/sampling/detail/adaptive/survey.hpp>
#include <betapoint/sampling/detail/adaptive/zoom.hpp>
#include <betapoint/sampling/detail/look.hpp>
#include <betapoint/sampling/detail/run_control.hpp>
#include <betapoint/sampling/options.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace betapoint::detail {
namespace adaptive {

/// A smaller part of the integral is not listed as a region.
inline constexpr double least_listed_share = 0.005;

/// What an earlier method has done in the same run.
template <Double Real>
struct HeadStart {
    std::vector<std::string> steps{};
    /// To return if the run halts before it has its own.
    LogEstimate estimate{};
    PlainPoints<Real> plain{};
    /// Its leads count if the look shows none. It may be null.
    const Branches<Real>* branches = nullptr;
    Strays strays{};
};

}  // namespace adaptive

/// What a run of the strategy is for.
enum class Role : std::uint8_t {
    estimate,
    /// To check another sampler. The look then comes first, however little is left for an estimate.
    check,
    /// Only to list failure regions, as within one branch. It looks for no branches.
    regions
};

template <Double Real>
struct IntegralPlan {
    std::uint64_t seed = default_seed;
    /// Whether to follow gradients, and whether to fit surfaces that save calls.
    bool descend = true;
    bool screen = true;
    /// Gives design points found by other means. It is not called if failure is common.
    std::function<std::vector<Vector<Real>>()> design_points{};
    Role role = Role::estimate;
    adaptive::HeadStart<Real> head_start{};
};

template <Double Real>
struct CheckedIntegral {
    /// It may exceed one, for a weighted integrand or by chance. Its error is infinite if the run cannot know it.
    LogEstimate estimate{};
    /// The target was met.
    bool reached = false;
    /// Why the estimate cannot be trusted even so.
    std::vector<adaptive::Doubt> doubts{};
    double unseen_share = 1;
    /// Counts only if no estimate was found; it takes the weight to be one.
    double log_upper_bound = 0;
    bool bound_follows_margin = false;
    bool saw_failure = false;
    /// A limit state jumps; and the share of the integral that lies away from the design points of the plan.
    bool has_branch = false;
    double unexpected_share = 0;
    std::string method{};
    std::vector<std::string> steps{};
    /// The centres of the mixture's parts with their shares of the integral, largest first.
    std::vector<std::pair<Vector<Real>, double>> regions{};
};

namespace adaptive {

template <Double Real>
class Strategy {
public:
    Strategy(Integrand<Real>& integrand, RunControl& control, const IntegralPlan<Real>& plan)
        : plan_(plan),
          run_(integrand, control, plan.seed),
          sampler_(run_, plan.screen),
          survey_(run_, sampler_, plan.descend),
          coverage_(run_, sampler_, survey_),
          branches_(run_),
          second_(run_, sampler_, coverage_),
          plain_(std::move(plan_.head_start.plain)) {
        run_.offer(plan.head_start.estimate);
        run_.set_only_exploring(plan.role != Role::estimate);
    }
    Strategy(const Strategy&) = delete;
    Strategy& operator=(const Strategy&) = delete;
    ~Strategy() = default;

    /// Takes failing points from elsewhere. If the mixture is thin at one, the next stage accounts for it.
    void reconsider(const std::vector<Vector<Real>>& points) {
        const bool is_fitted = std::isfinite(sampler_.log_probability());
        for (const Vector<Real>& u : points) {
            if (is_fitted && !(sampler_.mixture().log_weight(u) > sampler_.log_outsize_weight())) continue;
            failures_.push_back(u);
            if (next_.stage == Stage::audit || next_.stage == Stage::sample) next_.stage = Stage::explore;
        }
    }

    /// A run that has checked another goes on to an estimate of its own.
    void take_over() {
        run_.set_only_exploring(false);
        advance();
    }

    /// Goes on until the plan calls for one of `stops`, or is done. False if the budget or the user ended it first.
    bool advance(std::initializer_list<Stage> stops = {}) {
        try {
            while (!halted_ && next_.stage != Stage::done && std::ranges::find(stops, next_.stage) == stops.end()) {
                perform(next_.stage);
                seen_.last = next_.stage;
                take_stock();
                next_ = next_stage(seen_, next_);
            }
        } catch (const Halt&) {
            run_.note(run_.control().cancelled() ? "cancelled" : "ran out of evaluations");
            halted_ = true;
            take_stock();
        }
        return !halted_;
    }

    /// Goes as far as the first probes and the look.
    bool look_around() {
        return advance({Stage::look}) &&
               advance({Stage::follow, Stage::widen, Stage::follow_margin, Stage::adapt, Stage::sample_plainly});
    }

    /// Goes as far as a mixture that fresh probes find nothing to add to.
    bool explore() { return advance({Stage::audit, Stage::sample_plainly, Stage::sample, Stage::split}); }

    [[nodiscard]] CheckedIntegral<Real> result() const {
        CheckedIntegral<Real> result{.estimate = run_.best(),
                                     .reached = seen_.reached && !run_.control().cancelled(),
                                     .unseen_share = unseen_share_after(plain_.examined),
                                     .log_upper_bound = plain_.hits == 0 ? log_bound_without_hit(plain_.count) : 0,
                                     .saw_failure = run_.saw_failure(),
                                     .has_branch = branches_.count() > 0,
                                     .method = method(),
                                     .steps = plan_.head_start.steps};
        result.steps.insert(result.steps.end(), run_.steps().begin(), run_.steps().end());
        if (result.estimate.found() || seen_.lost_a_branch || seen_.leads > 0) result.doubts = doubts_of(seen_, next_);
        if (margin_bounds_ && second_.splitting().log_upper_bound() < result.log_upper_bound) {
            result.log_upper_bound = second_.splitting().log_upper_bound();
            result.bound_follows_margin = second_.splitting().bound_follows_margin();
        }
        for (const Part& part : sampler_.parts()) {
            const bool has_design_point = part.landmark.size() > 0 && !part.from_chains;
            if (!part.expected && (has_design_point || !survey_.is_beyond_expected(part.bump.centre())))
                result.unexpected_share += part.found;
            if (part.found >= least_listed_share) result.regions.emplace_back(part.bump.centre(), part.found);
        }
        std::ranges::stable_sort(result.regions, std::greater(), &std::pair<Vector<Real>, double>::second);
        return result;
    }

private:
    using Part = typename AdaptiveMixture<Real>::Part;

    [[nodiscard]] std::string method() const {
        if (seen_.by_splitting) return "subset simulation";
        return text(seen_.failure_is_common && sampler_.parts().empty() ? "Monte Carlo" : "importance sampling",
                    seen_.reached && sampler_.screened() ? ", screened by a fitted surface" : "");
    }

    void take_stock() {
        seen_.left = static_cast<double>(run_.integrand().affordable_points());
        seen_.leads = branches_.waiting();
        seen_.lost_a_branch = left_a_branch_ || branches_.lost_one();
        seen_.needed_chains = coverage_.irregular();
        seen_.spread = sampler_.spread();
        seen_.mendings = coverage_.mendings();
        // An integrand with a weight is no probability.
        seen_.scattered = sampler_.log_typical_weight() == 0 &&
                          (survey_.strays().exceed(run_.best()) || plan_.head_start.strays.exceed(run_.best()));
        // A surface is sure of itself at a jump, and wrong.
        if (branches_.count() > 0) sampler_.stop_screening();
    }

    void perform(Stage stage) {
        switch (stage) {
            case Stage::pilot: return pilot();
            case Stage::search: return search();
            case Stage::look: look(plan_.role == Role::check); return examine(std::exchange(probes_, {}), Drawn::aimed);
            case Stage::follow: return follow();
            case Stage::widen: return widen();
            case Stage::follow_margin: return follow_margin();
            case Stage::adapt: return adapt();
            case Stage::explore: return probe();
            case Stage::audit: seen_.audit = second_.audit(rough_index(4), !seen_.branch_matters); return;
            case Stage::mend: seen_.missed_before = seen_.audit.missed; return second_.mend(seen_.audit);
            case Stage::sample_plainly: sampler_.learn(); return conclude(sampler_.estimate(false));
            case Stage::sample: return sample();
            case Stage::split: return split();
            case Stage::inspect: return inspect();
            case Stage::review: return review();
            case Stage::start: seen_.budget = static_cast<double>(run_.start()); return;
            case Stage::done: return;
        }
    }

    [[nodiscard]] double rough_index(double if_unknown) const {
        return std::isfinite(survey_.log_probability()) ? index_of(survey_.log_probability(), 2) : if_unknown;
    }

    void pilot() {
        constexpr std::size_t usual_size = 40;
        constexpr double part_of_budget = 0.2;
        constexpr std::size_t common = 4;  // one in so many
        run_.begin("pilot");
        const std::size_t count = std::max<std::size_t>(1, run_.affordable(usual_size, part_of_budget));
        Round<Real> round = sample_round<Real>(run_, sampler_.mixture(), nullptr, count, count, -infinity<double>());
        for (const Draw<Real>& draw : round.draws) {
            if (draw.fails > 0) pilot_failures_.push_back(draw.u);
        }
        const std::size_t hits = pilot_failures_.size();
        plain_.count += count;
        plain_.hits += hits;
        plain_.unexamined.insert(plain_.unexamined.end(), round.observed.begin(), round.observed.end());
        run_.note("pilot: ", hits, " of ", count, " plain samples fail");
        run_.offer(round.mean.estimate());
        seen_.failure_is_common = common * hits >= count;
        if (!seen_.failure_is_common) return;
        // A weight that varies much calls for a mixture all the same.
        const bool even = 2 * round.hits > static_cast<double>(hits);
        sampler_.start_from(std::move(round));
        if (!even) sampler_.add({{Bump<Real>::round(Vector<Real>::Zero(run_.dimension())), 1}}, 1);
    }

    void search() {
        if (plan_.design_points) {
            for (const Vector<Real>& point : plan_.design_points()) survey_.expect(point);
        }
        survey_.search_from_origin();
        run_.note("search: ", survey_.regions().size(), " design point(s)");
        survey_.account_for(pilot_failures_);
    }

    void examine(const std::vector<Observed<Real>>& points, Drawn drawn) {
        run_.begin("exploring");
        if (plan_.role != Role::regions) branches_.examine(points, drawn, survey_.slopes());
    }

    void look(bool last) {
        if (plan_.role == Role::regions) return;
        if (!plain_.look(run_, last, [&](const auto& points) { examine(points, Drawn::plainly); })) return;
        for (Vector<Real>& u : std::exchange(plain_.failures, {})) failures_.push_back(std::move(u));
        const Branches<Real>* earlier = std::exchange(plan_.head_start.branches, nullptr);
        if (earlier != nullptr && branches_.count() == 0) branches_.adopt(*earlier);
        run_.note("look: ", branches_.count(), " lead(s) to a branch among ", plain_.examined, " plain points");
    }

    void follow() {
        run_.begin("following a branch");
        if (const std::shared_ptr<const Zoom<Real>> zoom = branches_.outline()) {
            explore_branch(zoom);
        } else {
            run_.note("a limit state jumps, but the branch is too thin and curved to follow");
        }
        branches_.close();
    }

    /// With half of what is left. The audit is spared where the branch does not matter.
    void explore_branch(const std::shared_ptr<const Zoom<Real>>& zoom) {
        ZoomedIntegrand<Real> integrand(run_.integrand(), *zoom, branches_.test(),
                                        run_.integrand().affordable_points() / 2);
        RunControl control(SamplingOptions{.progress = [&](const Progress& /*state*/) { return run_.proceed(); }});
        Strategy inner(
            integrand, control,
            {.seed = run_.random().bits(), .descend = plan_.descend, .screen = false, .role = Role::regions});
        bool finished = inner.explore();
        if (finished && survey_.matters(inner.log_mass_through(*zoom)))
            finished = inner.advance({Stage::sample_plainly, Stage::sample, Stage::split});
        if (run_.control().cancelled()) throw Halt{};
        left_a_branch_ = left_a_branch_ || !finished || !inner.next_.checked;
        const double log_mass = inner.log_mass_through(*zoom);
        run_.note("followed a branch of a limit state: P is about ", probability_text(log_mass, 2), " in it");
        if (!survey_.matters(log_mass)) return;
        coverage_.take_in_branch(inner.parts_through(*zoom), zoom, log_mass);
        seen_.news = seen_.branch_matters = true;
    }

    /// The parts of a run in a zoom, each with its rough probability outside the zoom.
    [[nodiscard]] std::vector<Part> parts_through(const Zoom<Real>& zoom) const {
        std::vector<Part> parts;
        for (const Part& part : sampler_.parts()) parts.push_back({.bump = part.bump, .share = part.share});
        if (seen_.failure_is_common) parts = {{.bump = Bump<Real>::round(zeros<Real>(run_.dimension())), .share = 1}};
        for (Part& part : parts)
            part.log_mass = survey_.log_probability() + std::log(part.share) + zoom.log_weight(part.bump.mean());
        return parts;
    }

    [[nodiscard]] double log_mass_through(const Zoom<Real>& zoom) const {
        double sum = -infinity<double>();
        for (const Part& part : parts_through(zoom)) sum = log_add(sum, part.log_mass);
        return sum;
    }

    void widen() {
        survey_.account_for(std::exchange(failures_, {}));
        const double beta = rough_index(limits::widenings[seen_.widenings++]);
        probes_ = survey_.explore(coverage_.probes_per_pass(), beta, true);
        if (plain_.examined > 0) examine(std::exchange(probes_, {}), Drawn::aimed);
        seen_.news = coverage_.take_in_survey();
    }

    void follow_margin() {
        run_.note("no probe fails");
        const Splitting<Real>& splitting = second_.simulate(1);
        seen_.news = splitting.reached_failure() && coverage_.settle(splitting.witnesses(), 1);
        margin_bounds_ = !seen_.news;
    }

    void adapt() {
        seen_.fitted_after_pass = next_.resumed == Stage::explore;
        seen_.reached = seen_.by_splitting = false;
        coverage_.learn();
        seen_.news = false;
        examine(sampler_.recent_points(), Drawn::aimed);
    }

    void probe() {
        for (Vector<Real>& u : sampler_.take_suspects()) failures_.push_back(std::move(u));
        survey_.account_for(std::exchange(failures_, {}));
        if (std::isfinite(survey_.log_probability())) {
            const bool with_axes = seen_.passes == 0 && is_irregular(seen_, next_);
            examine(survey_.explore(coverage_.probes_per_pass(), rough_index(0), with_axes), Drawn::aimed);
        }
        ++seen_.passes;
        seen_.news = coverage_.take_in_survey();
    }

    /// Past these calls another method is worth a try.
    [[nodiscard]] double most_calls() const {
        constexpr double suspicious_spread = 40;
        if (can_split(seen_)) return 2 * second_.cost();
        if (seen_.was_slow || !run_.spent_less_than(limits::inspect_until)) return infinity<double>();
        return suspicious_spread / std::pow(run_.planned_error(), 2);
    }

    void sample() { conclude(sampler_.estimate(next_.explored && seen_.restarts < limits::restarts, most_calls())); }

    void conclude(Ending ending) {
        seen_.ending = ending;
        if (ending == Ending::too_slow) {
            run_.note("importance sampling is slow to converge");
            seen_.was_slow = true;
        } else if (ending == Ending::swayed) {
            run_.note("a failure of outsize weight shows a gap in the mixture: starting afresh");
            ++seen_.restarts;
        } else {
            seen_.lost_a_region = coverage_.has_lost_a_region();
            seen_.other_method = second_.opinion();
            seen_.unsampled = sampler_.unsampled_share() > std::max(limits::missed_share, run_.control().target());
            seen_.reached = true;
            run_.note("sampled to the target; the relative variance of a weight is ", sampler_.spread());
        }
    }

    void split() {
        const LogEstimate mixture = run_.best();
        seen_.by_splitting = true;
        seen_.reached = second_.estimate();
        seen_.other_method = sampler_.parts().empty() ? Opinion::agrees : opinion_of(mixture, run_.best());
        if (seen_.reached) run_.note("sampled to the target by subset simulation");
    }

    void inspect() {
        seen_.reached = false;
        seen_.news = coverage_.inspect_landmarks();
        seen_.reached = !seen_.news;
        if (seen_.news) run_.note("the mixture has lost sight of a region: starting afresh");
    }

    void review() {
        seen_.news = false;
        look(true);
        seen_.contradicted = contradicts(plain_.hits, plain_.count, run_.best(), sampler_.log_typical_weight());
        if (seen_.failure_is_common) return;
        examine(sampler_.recent_points(), Drawn::aimed);
        if (failures_.empty()) return;
        // Failures of a late look must be accounted for before the estimate stands.
        const bool reached = std::exchange(seen_.reached, false);
        survey_.account_for(coverage_.thin_among(std::exchange(failures_, {})));
        seen_.news = coverage_.take_in_survey();
        seen_.reached = reached;
    }

    IntegralPlan<Real> plan_;
    Run<Real> run_;
    AdaptiveMixture<Real> sampler_;
    Survey<Real> survey_;
    Coverage<Real> coverage_;
    Branches<Real> branches_;
    SecondOpinion<Real> second_;
    PlainPoints<Real> plain_;
    Evidence seen_{};
    Decision next_{};
    bool halted_ = false;
    /// The run within a branch has ended before its checks.
    bool left_a_branch_ = false;
    /// The first probes, which wait for the look.
    std::vector<Observed<Real>> probes_{};
    /// Failing points that the survey has yet to account for.
    std::vector<Vector<Real>> pilot_failures_{};
    std::vector<Vector<Real>> failures_{};
    /// No failure was found, and subset simulation followed the margin as far as it falls.
    bool margin_bounds_ = false;
};

}  // namespace adaptive

template <Double Real>
CheckedIntegral<Real> checked_integral(Integrand<Real>& integrand, RunControl& control,
                                       const IntegralPlan<Real>& plan = {}) {
    adaptive::Strategy<Real> strategy(integrand, control, plan);
    strategy.advance();
    return strategy.result();
}

}  // namespace betapoint::detail
