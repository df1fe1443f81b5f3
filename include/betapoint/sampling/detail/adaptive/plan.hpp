// Which stage of `probability` comes next, and what is in doubt at the end: pure functions of what the run has learnt.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace betapoint::detail::adaptive {

enum class Stage : std::uint8_t {
    start,
    /// A few plain samples show whether failure is common.
    pilot,
    /// Design points, from the caller or by a descent from the origin.
    search,
    /// Plain points, for branches of a limit state.
    look,
    /// Zooms in on one branch, and explores it. It comes between any two stages, whenever a lead is waiting.
    follow,
    /// Probes, ever further out, until one fails.
    widen,
    /// Subset simulation, where no probe fails.
    follow_margin,
    /// Fits the mixture to the regions found.
    adapt,
    /// Fresh probes, for regions that the mixture lacks.
    explore,
    /// Subset simulation shows where the mixture is thin, and gives a second opinion.
    audit,
    mend,
    /// The estimate: where failure is common, from the mixture, or by subset simulation.
    sample_plainly,
    sample,
    split,
    /// Markov chains in regions that the mixture has lost sight of.
    inspect,
    /// Looks for branches among the estimate's own samples, and makes up a look that was put off.
    review,
    done
};

enum class Ending : std::uint8_t { reached, swayed, too_slow };

/// A second estimate beside the first.
enum class Opinion : std::uint8_t { agrees, lower, higher };

/// What the last subset simulation showed of the mixture.
struct Audit {
    /// The share of its failures at which the mixture is thin.
    double missed = 0;
    Opinion opinion = Opinion::agrees;
    /// It reached failure by steady steps, and the mixture would reach the target in fewer calls.
    bool informative = false;
    bool mixture_is_cheaper = true;
    /// The points that it would take to reach the target.
    double cost = 0;
};

struct Evidence {
    Stage last = Stage::start;
    /// In points: the budget at the start, and what is left of it.
    double budget = 1;
    double left = 1;
    bool failure_is_common = false;
    /// The last stage that explored has added parts to the mixture, or a `follow` has since.
    bool news = false;
    /// The branches that wait to be followed; whether one could not be; and whether one holds a part of the mixture.
    std::size_t leads = 0;
    bool lost_a_branch = false;
    bool branch_matters = false;
    std::size_t widenings = 0;
    std::size_t passes = 0;
    /// The mixture was last fitted straight after a pass of probes.
    bool fitted_after_pass = false;
    /// Descents alone could not list the regions.
    bool needed_chains = false;
    /// The relative variance of a weight.
    double spread = 0;
    std::size_t restarts = 0;
    bool was_slow = false;
    Audit audit{};
    /// The share that the audit before it found missed.
    double missed_before = 1;
    std::size_t mendings = 0;
    Ending ending = Ending::reached;
    bool lost_a_region = false;
    /// The estimate has met the target, by subset simulation or not; and how the other method's compares with it.
    bool reached = false;
    bool by_splitting = false;
    Opinion other_method = Opinion::agrees;
    /// The audit's failures lie, beyond the target's share of them, where the estimate's samples would not have been.
    bool unsampled = false;
    /// More plain points failed than the estimate allows.
    bool contradicted = false;
    /// So did lone points.
    bool scattered = false;

    [[nodiscard]] bool spent_less_than(double part) const { return left > (1 - part) * budget; }
};

/// The next stage, and what the plan has concluded so far.
struct Decision {
    Stage stage = Stage::start;
    /// The stage that a `follow` has come after.
    Stage resumed = Stage::start;
    /// The problem has shown that it needs an audit.
    bool irregular = false;
    /// The mixture has been put to fresh probes; and to all the checks that the problem calls for.
    bool explored = false;
    bool checked = false;
};

namespace limits {

/// The indices that probes reach for while none fails. The last is that of 1e-198.
inline constexpr std::array<double, 6> widenings{3.0, 4.5, 7.0, 11.0, 18.0, 30.0};
/// Past these parts of the budget a stage would leave too little for the estimate: a cheap one, one that takes
/// thousands of calls, and one that starts the estimate afresh.
inline constexpr double explore_until = 0.7;
inline constexpr double audit_until = 0.5;
inline constexpr double inspect_until = 0.3;
/// A look that takes more than this part of what is left comes after the estimate. It then leaves the rest of
/// `late_look` for testing what it sees.
inline constexpr double early_look = 0.25;
inline constexpr double late_look = 0.85;
/// Probes that still find regions after so many passes will not list them all. Where chains were needed, the audit
/// finds the rest sooner.
inline constexpr std::size_t passes = 12;
inline constexpr std::size_t irregular_passes = 3;
/// A smooth problem's weights have a relative variance of 1 to 10.
inline constexpr double regular_spread = 25;
/// One outsize weight may be chance; two show a shape that the mixture does not fit.
inline constexpr std::size_t regular_restarts = 2;
/// After so many fresh starts, outsize weights are part of the estimate and its error.
inline constexpr std::size_t restarts = 5;
/// The mixture is thin where a failure weighs this many times P. A run of a thousand samples would seldom draw one.
inline constexpr double outsize_weight = 300;
/// The share of P that may lie where the mixture is thin: under one standard error at the default target.
inline constexpr double missed_share = 0.015;
/// Each mending has more and longer chains, and more have not been seen to help.
inline constexpr std::size_t mendings = 4;
/// Where subset simulation could serve, a mixture is given up if a mending leaves it thin at more than this share of
/// the failures, and has not halved that share.
inline constexpr double hopeless_share = 0.2;
/// Two estimates differ if they are this many standard errors apart, and this far in ln P: a rough one has a bias of
/// some percent that its error does not show.
inline constexpr double differing_errors = 4;
inline constexpr double differing_logs = 0.1;

}  // namespace limits

/// Compares ln P of a second estimate with the first, given the standard error of their difference.
inline Opinion opinion_of(double log_second, double log_first, double error) {
    const double allowed = std::max(limits::differing_errors * error, limits::differing_logs);
    if (log_second < log_first - allowed) return Opinion::lower;
    return log_second > log_first + allowed ? Opinion::higher : Opinion::agrees;
}

/// How many of the `wanted` points of the look to take now. It is `last` if no estimate follows it.
inline double look_size(double wanted, double left, bool last) {
    if (last) return std::min(wanted, limits::late_look * left);
    return wanted <= limits::early_look * left ? wanted : 0;
}

/// Whether subset simulation could give the estimate. Its chains cannot enter a narrow branch.
inline bool can_split(const Evidence& seen) {
    return seen.audit.informative && seen.audit.opinion != Opinion::lower && !seen.branch_matters;
}

/// After mending has ended. A mixture that is nearly good enough is a better use of a budget that will not do for both.
inline bool is_worth_splitting(const Evidence& seen) {
    const bool nearly_good = seen.audit.mixture_is_cheaper && seen.audit.missed <= limits::hopeless_share;
    return can_split(seen) && !(nearly_good && seen.audit.cost > seen.left / 2);
}

inline bool passes_audit(const Evidence& seen) {
    return seen.audit.missed <= limits::missed_share && seen.audit.opinion != Opinion::higher;
}

inline bool is_worth_mending(const Evidence& seen) {
    const bool hopeless =
        seen.mendings > 0 && seen.audit.missed > std::max(limits::hopeless_share, seen.missed_before / 2);
    return seen.mendings < limits::mendings && seen.spent_less_than(limits::audit_until) &&
           !(hopeless && can_split(seen));
}

inline bool is_irregular(const Evidence& seen, const Decision& before) {
    return before.irregular || seen.needed_chains || seen.was_slow;
}

/// A mixture whose typical weight is outsize explains no probe, so each pass would only bring more of the same.
inline std::size_t most_passes(const Evidence& seen, const Decision& before) {
    if (!is_irregular(seen, before)) return limits::passes;
    return seen.spread < limits::outsize_weight ? limits::irregular_passes : 1;
}

inline Decision check_or_sample(const Evidence& seen, Decision next, bool explored) {
    next.explored = explored;
    next.irregular = is_irregular(seen, next) || !(seen.spread < limits::regular_spread) ||
                     seen.restarts >= limits::regular_restarts;
    next.checked = explored && (!next.irregular || seen.spent_less_than(limits::audit_until));
    next.stage = next.checked && next.irregular ? Stage::audit : Stage::sample;
    return next;
}

inline Decision next_stage(const Evidence& seen, Decision next) {
    const auto to = [&](Stage stage) {
        next.stage = stage;
        return next;
    };
    const auto explore = [&] {
        return seen.spent_less_than(limits::explore_until) ? to(Stage::explore) : check_or_sample(seen, next, false);
    };
    if (seen.last != Stage::follow) next.resumed = seen.last;
    // Where failure is common, plain samples meet a branch as often as it matters.
    if (seen.leads > 0 && !seen.failure_is_common) return to(Stage::follow);
    switch (next.resumed) {
        case Stage::start: return to(Stage::pilot);
        case Stage::pilot:
            next.checked = seen.failure_is_common;
            return to(seen.failure_is_common ? Stage::look : Stage::search);
        case Stage::search: return to(Stage::widen);
        case Stage::widen:
            // The look comes after the first probes, as its trend is the better for the modes that they find.
            if (seen.widenings == 1) return to(Stage::look);
            [[fallthrough]];
        case Stage::look:
            if (seen.failure_is_common) return to(Stage::sample_plainly);
            if (seen.news) return to(Stage::adapt);
            return to(seen.widenings < limits::widenings.size() && seen.spent_less_than(limits::audit_until)
                          ? Stage::widen
                          : Stage::follow_margin);
        case Stage::follow_margin: next.checked = !seen.news; return to(seen.news ? Stage::adapt : Stage::split);
        case Stage::adapt:
            if (seen.news) return to(Stage::adapt);
            if (!seen.fitted_after_pass || seen.passes < most_passes(seen, next)) return explore();
            next.irregular = true;
            return check_or_sample(seen, next, true);
        case Stage::explore: return seen.news ? to(Stage::adapt) : check_or_sample(seen, next, true);
        case Stage::audit:
            if (passes_audit(seen) && (seen.audit.mixture_is_cheaper || !can_split(seen))) return to(Stage::sample);
            if (is_worth_mending(seen)) return to(Stage::mend);
            return to(is_worth_splitting(seen) ? Stage::split : Stage::sample);
        case Stage::mend: return to(Stage::audit);
        case Stage::sample:
            if (seen.ending == Ending::swayed) return to(Stage::adapt);
            if (seen.ending == Ending::reached)
                return to(seen.lost_a_region && seen.spent_less_than(limits::inspect_until) ? Stage::inspect
                                                                                            : Stage::review);
            if (!can_split(seen)) return explore();
            next.checked = true;
            return to(Stage::split);
        case Stage::inspect: return to(seen.news ? Stage::adapt : Stage::review);
        case Stage::sample_plainly:
        case Stage::split: return to(Stage::review);
        case Stage::review:
            if (!seen.news) break;
            next.checked = false;
            return to(Stage::adapt);
        case Stage::follow:
        case Stage::done: break;
    }
    return to(Stage::done);
}

/// Why an estimate cannot be trusted, whatever its error.
enum class Doubt : std::uint8_t {
    unexplored,
    branch,
    uncovered,
    lost_region,
    disagreement,
    contradicted,
    blurred,
    scattered
};

/// For a run that has an estimate, and has ended or been stopped.
inline std::vector<Doubt> doubts_of(const Evidence& seen, const Decision& decision) {
    std::vector<Doubt> doubts;
    const auto add = [&](Doubt doubt, bool holds) {
        if (holds) doubts.push_back(doubt);
    };
    add(Doubt::unexplored, !decision.checked);
    add(Doubt::branch, (seen.leads > 0 || seen.lost_a_branch) && !seen.failure_is_common);
    add(Doubt::uncovered,
        !seen.by_splitting && (seen.reached ? seen.unsampled : seen.audit.missed > limits::missed_share));
    add(Doubt::lost_region, seen.reached && !seen.by_splitting && seen.lost_a_region);
    // A lower opinion is no doubt only where its method is known to have missed failures that the other found.
    const bool explained = seen.by_splitting ? !passes_audit(seen) : !can_split(seen);
    add(Doubt::disagreement,
        seen.reached && (seen.other_method == Opinion::higher || (seen.other_method == Opinion::lower && !explained)));
    add(Doubt::contradicted, seen.reached && seen.contradicted);
    add(Doubt::scattered, seen.scattered);
    return doubts;
}

inline const char* warning_of(Doubt doubt) {
    switch (doubt) {
        case Doubt::unexplored:
            return "the run ended before it had explored for further failure regions, so the probability may be too "
                   "low; raise max_evaluations";
        case Doubt::branch:
            return "a limit state jumps, and not all of its branches could be followed, so the probability may be too "
                   "low; raise max_evaluations, or give each branch and its condition a limit state of their own";
        case Doubt::uncovered:
            return "subset simulation finds failures that importance sampling does not cover, so the probability may "
                   "be too low; raise max_evaluations, or split the limit state into its failure modes";
        case Doubt::lost_region:
            return "a failure region was found that the samples do not cover, so the probability may be too low; try "
                   "subset_simulation";
        case Doubt::disagreement:
            return "importance sampling and subset simulation disagree beyond their errors, so one of them has missed "
                   "a failure region; `steps` has both values";
        case Doubt::blurred:
            return "the calls were too few to show the shape of the failure domain, so the probability may be far off; "
                   "raise max_evaluations";
        case Doubt::scattered:
            return "a limit state fails at lone points that are safe all around, as where a solver breaks down at "
                   "random, and the probability leaves these out; if they are true failures use monte_carlo, and if "
                   "not, let the function try again or return NaN under NanPolicy::safe";
        case Doubt::contradicted: break;
    }
    return "more plain samples failed than this probability allows, so it is too low; try monte_carlo";
}

}  // namespace betapoint::detail::adaptive
