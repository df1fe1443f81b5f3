// Puts a surface to the test, where its own doubt would never send a call.
//
// It must predict probes far out and plain points, the functions must not jump, and descents on the functions must lead
// to regions that it has. A surface that fails a test learns, gives way, or leaves the run in doubt.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/branches.hpp>
#include <betapoint/sampling/detail/adaptive/inflated_probes.hpp>
#include <betapoint/sampling/detail/adaptive/plain_points.hpp>
#include <betapoint/sampling/detail/learning/cut_set_check.hpp>
#include <betapoint/sampling/detail/learning/descent_check.hpp>
#include <betapoint/sampling/detail/learning/learning_run.hpp>
#include <betapoint/sampling/detail/learning/trainer.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// Whatever evaluates points may throw `Halt` or `GiveWay`.
template <Double Real>
class Examiner {
public:
    /// All must outlive it.
    Examiner(LearningRun<Real>& run, Trainer<Real>& trainer, adaptive::InflatedProbes<Real>& probes)
        : run_(&run), trainer_(&trainer), probes_(&probes), branches_(run) {}

    [[nodiscard]] bool has_explored() const { return explored_; }
    [[nodiscard]] const adaptive::PlainPoints<Real>& plain() const { return plain_; }
    [[nodiscard]] const adaptive::Branches<Real>& branches() const { return branches_; }

    /// The tests that come before the estimate. The look comes early, as a branch would make the rest a waste.
    void explore() {
        constexpr int most_checks = 3;
        if (run_->system().limit_states() > 1) visit_cut_sets();
        std::size_t passed = first_probes(run_->coordinates(), run_->left());
        if (passed == 0) return;
        probe(passed, 0);
        explored_ = true;
        if (was_surprised_) passed = 0;
        look(false);
        for (int check = 1;; ++check) {
            const std::size_t count = checking_probes(run_->coordinates(), run_->control().target(), run_->left(),
                                                      trainer_->allocation().calls, std::exchange(passed, 0));
            if (count == 0 || !probe(count, check)) break;
            if (check < most_checks) continue;
            run_->give_way_or_doubt("probes keep finding failures", Doubt::lost_region);
            break;
        }
        if (run_->is_thorough()) descend();
        examine(std::exchange(aimed_, {}), Drawn::aimed, false);
    }

    /// Takes calls of the estimate, to examine them later.
    void keep(const Outcomes<Real>& outcomes) {
        constexpr std::size_t most_examined = 512;
        for (Eigen::Index i = 0; i < outcomes.u.cols() && aimed_.size() < most_examined; ++i)
            aimed_.push_back(outcomes.observed(i));
    }

    /// Descents on the functions must lead from the probes to known regions, if any probe was strange. Where calls are
    /// few they get what the estimate has left. Returns whether the surface has learnt other regions by them.
    bool descend() {
        if (!std::exchange(was_surprised_, false) || !run_->can_descend() || run_->left() < 1) return false;
        const std::vector<Vector<Real>> others =
            descents_.other_regions(*run_, proposal(), least_share(), trainer_->has_many_terms(), run_->is_thorough());
        if (others.empty()) return false;
        const auto cost = static_cast<double>(others.size() * trainer_->points_to_study());
        const bool is_best_way = !run_->is_still_ample() || trainer_->has_many_terms();
        if (is_best_way && cost + trainer_->allocation().calls < run_->left()) {
            run_->note("descents have found ", others.size(), " other region(s)");
            study(others);
            if (knows_all(others)) return true;
        }
        run_->give_way_or_doubt("a descent has found another region", Doubt::lost_region);
        return false;
    }

    /// The tests that come after an estimate which has reached its target.
    void review() {
        // A later fit may have smoothed over what was found.
        const auto is_kept = [&](const Vector<Real>& u) { return fails_beside(proposal(), u); };
        if (!std::ranges::all_of(studied_, is_kept) || has_lost(strange_failures_))
            run_->give_way_or_doubt("it has lost a failure region", Doubt::lost_region);
        look(true);
        if (contradicts(plain_.hits, plain_.count, run_->best(), 0))
            run_->give_way_or_doubt("more plain points fail than it allows", Doubt::contradicted);
        examine(std::exchange(aimed_, {}), Drawn::aimed, true);
    }

private:
    using Doubt = adaptive::Doubt;
    using Drawn = adaptive::Drawn;
    using Observed = adaptive::Observed<Real>;

    /// A miss of so many of the surface's own deviations is no mere error of a fit, even beyond its data.
    static constexpr double of_doubt = 10;

    /// What a pass of probes has shown.
    struct Findings {
        std::size_t strange = 0;
        /// Whether a probe is far nearer to failure than the surface says; and those that its own doubt does not
        /// excuse, the nearest first.
        bool has_dip = false;
        std::vector<Vector<Real>> dips{};
        /// The failures that neither the surface nor the proposal expects.
        std::vector<Vector<Real>> missed{};
    };

    [[nodiscard]] const Proposal<Real>& proposal() const { return trainer_->proposal(); }
    [[nodiscard]] const Surface<Real>& surface() const { return *trainer_->surface(); }

    /// Of P, from which a region matters. Half-spaces overrate small regions, so these parts of the error are generous.
    [[nodiscard]] double least_share() const { return run_->planned_error() / (run_->is_thorough() ? 20 : 4); }

    [[nodiscard]] bool knows_all(const std::vector<Vector<Real>>& design_points) const {
        return std::ranges::all_of(design_points,
                                   [&](const Vector<Real>& u) { return is_known_region(*run_, proposal(), u); });
    }

    /// For as long as each pass halves the faults. What then remains is as close as the surface can get.
    void visit_cut_sets() {
        if (trainer_->sweep()) trainer_->learn();
        CutSetCheck<Real> check(*run_);
        for (std::size_t allowed = std::numeric_limits<std::size_t>::max();; allowed = check.faults() / 2) {
            run_->begin("exploring");
            const Outcomes<Real> outcomes = check.visit(proposal(), (run_->left() - trainer_->allocation().calls) / 2);
            if (outcomes.u.cols() == 0) return;
            trainer_->take(outcomes, true);
            run_->note("calls at ", outcomes.u.cols(), " design point(s): ", check.faults(),
                       " margin(s) have to learn");
            if (check.faults() == 0 || check.faults() > allowed) return;
            trainer_->refit();
            trainer_->learn();
        }
    }

    void study(const std::vector<Vector<Real>>& design_points) {
        studied_.insert(studied_.end(), design_points.begin(), design_points.end());
        trainer_->study(design_points);
    }

    /// A dip is the one sign that a hidden mode gives, so where calls are few it is followed before the estimate takes
    /// them. Returns whether it has led to a mode that the surface lacked.
    bool follow(const std::vector<Vector<Real>>& dips) {
        if (dips.empty() || !run_->can_descend() || proposal().log_probability() > std::log(limits::plainly_seen))
            return false;
        const double reserve = std::min(2 * trainer_->allocation().calls, run_->left() / 2);
        const FollowedDip<Real> followed = follow_dip(*run_, proposal(), dips, reserve, least_share());
        if (!followed.is_settled) run_->give_way_or_doubt("it cannot follow a dip", Doubt::unexplored);
        if (!followed.other || knows_all({*followed.other})) return false;
        run_->note("a descent has found another region");
        study({*followed.other});
        trainer_->learn();
        if (!knows_all({*followed.other}))
            run_->give_way_or_doubt("it cannot follow a failure region", Doubt::lost_region);
        return true;
    }

    /// Pass 0 teaches the surface its far reaches, and the later ones check it. Returns whether it has had to change.
    bool probe(std::size_t count, int pass) {
        constexpr std::size_t few_among = 20;  // one probe in so many
        constexpr double notable_move = 0.3;   // of ln P; the free draws alone move it by up to a third of that
        const bool many_terms = trainer_->has_many_terms();
        run_->begin("exploring");
        const double index = proposal().index(2);
        std::vector<Vector<Real>> points = probes_->draw(count, index);
        // Axes and mirror images show the further modes of a margin, as a margin among many seldom has.
        if (pass == 1 && !many_terms) {
            probes_->add_axes(points, index);
            const std::vector<Vector<Real>> known = proposal().design_points();
            for (std::size_t k = 0; k < std::min(known.size(), 1 + count / few_among); ++k)
                probes_->add_mirror(points, known[k], index);
        }
        const Outcomes<Real> outcomes =
            settle(*run_, surface(), as_columns<Real>(points, run_->dimension()), adaptive::Purpose::explore);
        const std::size_t gross_misses = trainer_->gross_misses();
        const Findings found = judge(outcomes);
        // At an inflated point some margin of many fails anyway, which would hide that another does.
        const bool is_belied = many_terms && trainer_->gross_misses() > gross_misses;
        // Where descents will follow at once, a few strange probes are not worth a fit.
        const bool is_strict = pass > 0 && run_->is_strict();
        for (std::size_t k = 0; k < count && pass > 0 && run_->is_thorough(); ++k)
            aimed_.push_back(outcomes.observed(static_cast<Eigen::Index>(k)));
        if (is_strict && found.has_dip) run_->give_way("a probe is far nearer to failure than it says");
        const bool passes =
            many_terms ? found.missed.empty() || is_strict : found.strange <= (is_strict ? count / few_among : 0);
        if (passes && !is_belied) return false;
        trainer_->refit();
        const bool has_moved = trainer_->moved() > notable_move;
        trainer_->learn();
        if (passes) return false;
        const bool has_new_mode = !run_->is_strict() && follow(found.dips);
        if (has_lost(found.missed)) run_->give_way_or_doubt("it cannot follow a failure region", Doubt::lost_region);
        return has_moved || has_new_mode || (!found.missed.empty() && !is_strict);
    }

    Findings judge(const Outcomes<Real>& probes) {
        constexpr double far_safer = 10;  // than the origin; a margin that soars is easily overrated there
        const bool many_terms = trainer_->has_many_terms();
        const std::vector<bool> surprised = trainer_->take(probes, false);
        const std::vector<bool> thin = proposal().is_thin_at(probes.u);
        const Vector<Real> origin = zeros<Real>(run_->dimension());
        const double remote =
            run_->judge_known({origin, column_at(surface().at_columns(origin).margins, 0)}).margin + far_safer;
        Findings found;
        std::vector<std::pair<double, Eigen::Index>> dips;
        for (Eigen::Index i = 0; i < probes.u.cols(); ++i) {
            const auto k = static_cast<std::size_t>(i);
            const Observed point = probes.observed(i);
            const Verdict verdict = run_->judge_known(point);
            const double expected = run_->judge_known(probes.expected(i)).margin;
            // Each of many margins has few points, and is known only roughly.
            const bool is_strange = surprised[k] && (many_terms ? is_far_below(expected, verdict.margin)
                                                                : differs(expected, verdict.margin));
            found.strange += is_strange ? 1 : 0;
            if (is_strange && !many_terms && verdict.margin < remote && is_far_below(expected, verdict.margin)) {
                found.has_dip = true;
                if (probes.scores[k] * (1 - verdict.margin / expected) > of_doubt) dips.emplace_back(verdict.margin, i);
            }
            if (is_strange && verdict.fails() && thin[k]) found.missed.push_back(point.u);
            if (is_strange && verdict.fails() && !many_terms) strange_failures_.push_back(point.u);
            // A surface may smooth over a dip that it has seen, so any safe probe of few cut sets may be a start.
            if (is_strange || !(verdict.fails() || many_terms)) descents_.add(point.u, verdict);
        }
        std::ranges::sort(dips);
        for (const auto& [margin, i] : dips) found.dips.push_back(column_at(probes.u, i));
        was_surprised_ = was_surprised_ || found.strange > 0;
        run_->note("probes: ", found.strange, " of ", probes.u.cols(), " surprise the surface");
        return found;
    }

    /// Margins of the event are in units of their scatter.
    static bool differs(double expected, double margin) {
        constexpr double tolerance = 0.05;
        return (expected > 0 || margin > 0) && !(std::abs(expected - margin) <= tolerance * (1 + std::abs(margin)));
    }

    /// As in a failure mode that the surface knows nothing of.
    static bool is_far_below(double expected, double margin) { return margin < expected / 2 - 0.5 && expected > 0; }

    /// Whether the surface is sure that one of these failing points is safe, and the proposal is thin there.
    [[nodiscard]] bool has_lost(const std::vector<Vector<Real>>& failures) const {
        constexpr double sure = 3;  // a score beyond which it does not expect to be wrong
        if (failures.empty()) return false;
        const Matrix<Real> u = as_columns<Real>(failures, run_->dimension());
        const Forecast<Real> forecast = surface().at_columns(u);
        const std::vector<bool> thin = proposal().is_thin_at(u);
        for (Eigen::Index i = 0; i < u.cols(); ++i) {
            if (thin[static_cast<std::size_t>(i)] && surface().score(forecast, i) > sure) return true;
        }
        return false;
    }

    void look(bool is_late) {
        const std::uint64_t before = plain_.examined;
        plain_.look(*run_, is_late, [&](const auto& points) { examine(points, Drawn::plainly, is_late); });
        if (plain_.examined > before) run_->note("look: no branch among ", plain_.examined, " plain points");
        for (const Vector<Real>& u : plain_.failures) {
            if (has_lost({u})) run_->test_stray(u);
        }
        if (has_lost(plain_.failures))
            run_->give_way_or_doubt("a plain point fails where it is sure of safety", Doubt::lost_region);
    }

    /// Once it `is_late`, only a jump that is proved sets the estimate aside.
    void examine(const std::vector<Observed>& points, Drawn drawn, bool is_late) {
        constexpr double common = 0.25;  // plain draws then meet a branch as often as it matters
        if (run_->best().log_value > std::log(common)) return;
        run_->begin("exploring");
        std::vector<adaptive::Slope<Real>> slopes;
        for (Vector<Real>& point : proposal().design_points()) slopes.push_back({std::move(point), 1});
        branches_.examine(points, drawn, slopes, [fitted = trainer_->surface()](const Matrix<Real>& u) {
            return Matrix<Real>(fitted->at_columns(u).margins.topRows(fitted->system().limit_states()));
        });
        if (branches_.count() > 0) run_->give_way_or_doubt("a limit state jumps", Doubt::branch);
        if (run_->is_strict() && !trainer_->has_many_terms() && !is_late && has_outlier(points))
            run_->give_way("it is exact at most points, and far off at some");
    }

    /// That is the mark of a branch or a hidden mode, even if no jump was found. A miss that the surface's own doubt
    /// allows, as beyond its data, does not count.
    [[nodiscard]] bool has_outlier(const std::vector<Observed>& points) const {
        constexpr Real of_size = 0.1;
        constexpr Real of_scatter = 300;
        constexpr double most_points = 0.85;
        const Matrix<Real> values = as_columns<Real>(points, run_->system().limit_states(), &Observed::responses);
        const Forecast<Real> forecast = surface().at_columns(as_columns<Real>(points, run_->dimension(), &Observed::u));
        for (Eigen::Index j = 0; j < values.rows(); ++j) {
            const MarginSurface<Real>& margin = surface().margin(static_cast<std::size_t>(j));
            const Vector<Real> misses = (values.row(j) - forecast.margins.row(j)).cwiseAbs().transpose();
            const Real allowed = std::max(of_size * adaptive::usual_size<Real>(values.row(j).transpose()),
                                          of_scatter * adaptive::quantile_of(misses, most_points));
            for (Eigen::Index i = 0; i < misses.size(); ++i) {
                const Real mean = margin.warped(forecast.margins(j, i));
                const Real deviation = mean / forecast.scores(j, i);
                if (misses[i] > allowed && !(std::abs(margin.warped(values(j, i)) - mean) < of_doubt * deviation))
                    return true;
            }
        }
        return false;
    }

    LearningRun<Real>* run_;
    Trainer<Real>* trainer_;
    adaptive::InflatedProbes<Real>* probes_;
    adaptive::Branches<Real> branches_;
    adaptive::PlainPoints<Real> plain_{};
    /// Points near failure that wait to be examined for jumps.
    std::vector<Observed> aimed_{};
    /// Whether a probe has surprised the surface, and those from which descents may then start.
    bool was_surprised_ = false;
    DescentCheck<Real> descents_{};
    /// What the surface has had to learn: failing probes, and design points that descents have found.
    std::vector<Vector<Real>> strange_failures_{};
    std::vector<Vector<Real>> studied_{};
    bool explored_ = false;
};

}  // namespace betapoint::detail::learning
