// Keeps the surface and its proposal up to date with the calls, and chooses the calls that they learn most from.
#pragma once

#include <algorithm>
#include <betapoint/core/errors.hpp>
#include <betapoint/core/matrix.hpp>
#include <betapoint/logic/detail/terms.hpp>
#include <betapoint/sampling/detail/adaptive/inflated_probes.hpp>
#include <betapoint/sampling/detail/learning/budget.hpp>
#include <betapoint/sampling/detail/learning/lazy_calls.hpp>
#include <betapoint/sampling/detail/learning/learning_run.hpp>
#include <betapoint/sampling/detail/learning/proposal.hpp>
#include <betapoint/sampling/detail/learning/record.hpp>
#include <betapoint/sampling/detail/look.hpp>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// Whatever evaluates or fits may throw `Halt` or `GiveWay`.
template <Double Real>
class Trainer {
public:
    /// Both must outlive it.
    Trainer(LearningRun<Real>& run, adaptive::InflatedProbes<Real>& probes)
        : run_(&run), probes_(&probes), record_(run, run.system(), !run.began_ample()) {}

    /// The first two need a proposal.
    [[nodiscard]] const std::shared_ptr<const Surface<Real>>& surface() const { return surface_; }
    [[nodiscard]] const Proposal<Real>& proposal() const { return *proposal_; }
    [[nodiscard]] bool has_proposal() const { return proposal_.has_value(); }
    [[nodiscard]] bool has_many_terms() const { return terms_.size() > few_cut_sets; }
    [[nodiscard]] bool took_a_failure() const { return took_a_failure_; }
    [[nodiscard]] std::size_t gross_misses() const { return record_.gross_misses(); }
    /// How far the last fit moved ln P.
    [[nodiscard]] double moved() const { return moved_; }

    /// The draws and calls of an estimate on the present surface.
    [[nodiscard]] Allocation allocation(double most_calls = any_calls) const {
        return allocation(proposal_->outlook(), most_calls);
    }

    /// A first surface, from points of which half are inflated.
    void start() {
        constexpr Real inflation = 2;
        if (!can_learn(run_->left(), run_->coordinates())) run_->give_way(nullptr);
        run_->begin("learning");
        record_.find_reads(system().space.batch_of(transposed(run_->normal_points(1))).z.transpose());
        const std::size_t count =
            std::max(run_->affordable(design_size(record_.most_inputs(), run_->began_ample()), 0.5),
                     run_->affordable(record_.most_inputs() + 3));
        Matrix<Real> u = stratified_points<Real>(run_->dimension(), static_cast<Eigen::Index>(count), run_->random());
        u.rightCols(u.cols() / 2) *= inflation;
        u.leftCols(std::min<Eigen::Index>(1, u.cols())).setZero();
        const adaptive::Evaluated<Real> first = run_->evaluate(u, Purpose::explore);
        record_.add(u, first.responses, {}, false);
        for (Eigen::Index i = 0; const Verdict& verdict : first.verdicts) {
            if (verdict.margin == -infinity<double>()) run_->test_stray(column_at(u, i), verdict.margin);
            ++i;
        }
        refit();
    }

    /// Takes calls into the record, and keeps the failures that the surface did not expect as leads for the proposal.
    /// Returns whether each surprises the surface.
    std::vector<bool> take(const Outcomes<Real>& outcomes, bool aimed) {
        constexpr std::size_t most_leads = 64;
        constexpr double far_from_failure = 0.5;  // in units of the margin's scatter
        for (Eigen::Index i = 0; i < outcomes.u.cols(); ++i) {
            const Verdict verdict = run_->judge_known(outcomes.observed(i));
            const bool fails = verdict.fails();
            const bool is_proved = fails && !outcomes.values.col(i).hasNaN();
            if (verdict.margin == -infinity<double>() ||
                (is_proved && run_->judge_known(outcomes.expected(i)).margin > far_from_failure))
                run_->test_stray(column_at(outcomes.u, i), verdict.margin);
            took_a_failure_ = took_a_failure_ || fails;
            const bool is_expected = fails == (outcomes.scores[static_cast<std::size_t>(i)] < 0);
            if (fails && !is_expected && leads_.size() < most_leads) leads_.push_back(column_at(outcomes.u, i));
            if (aimed && !is_expected && outcomes.values.col(i).array().isInf().any() && run_->is_still_ample())
                run_->give_way("a limit state has no finite value near failure");
        }
        return record_.add(outcomes.u, outcomes.values, outcomes.predicted, aimed);
    }

    /// The proposal will seek a region from each of the `leads`.
    void refit(const std::vector<Vector<Real>>& leads = {}) {
        leads_.insert(leads_.end(), leads.begin(), leads.end());
        surface_ = record_.fit();
        if (!surface_) run_->give_way("a limit state has no finite value");
        if (record_.find_more_reads()) surface_ = record_.fit();
        if (terms_.empty()) list_terms();
        const double log_before = proposal_ ? proposal_->log_probability() : -infinity<double>();
        proposal_.emplace(*run_, surface_, terms_, lists_all_, leads_);
        if (needs_sweeps_) proposal_->sweep();
        record_.set_reach(adaptive::InflatedProbes<Real>::reach(proposal_->index(2)));
        moved_ = is_linear() ? 0 : std::abs(proposal_->log_probability() - log_before);
        // A value with an error bar is worth more.
        if (!std::isfinite(run_->best().relative_error)) run_->offer({proposal_->log_probability()});
    }

    /// Completes the proposal. Returns whether that has added much; every later one is then completed at once. If not,
    /// a very large system is spared further sweeps.
    bool sweep() {
        if (has_swept_ && !needs_sweeps_ && proposal_->is_dear_to_sweep()) return false;
        const bool has_added = proposal_->sweep();
        has_swept_ = true;
        needs_sweeps_ = needs_sweeps_ || has_added;
        return has_added;
    }

    /// Lessons, for as long as they save more calls than they take.
    void learn() {
        constexpr double progress = 0.85;  // what a lesson must leave of the doubt, to count
        Lessons state{.budget = run_->budget(),
                      .ample = run_->began_ample(),
                      .must_be_sharp = run_->is_thorough() && !has_many_terms(),
                      .fair_price = run_->spent() + fair_price(run_->coordinates()) * run_->solvers()};
        for (double least_doubt = infinity<double>();;) {
            run_->begin("learning");
            widen();
            const Outlook& outlook = proposal_->outlook();
            const Outlook perfect{outlook.spread, 0, 0, outlook.worth - outlook.doubt / 2, outlook.draw_cost};
            state.spent = run_->spent();
            state.excess = (allocation().calls - allocation(perfect, any_calls).calls) * (1 + run_->solvers()) / 2;
            state.misjudged = outlook.misjudged;
            state.moved = moved_;
            state.stalled = outlook.doubt < progress * least_doubt ? 0 : state.stalled + 1;
            state.saturated = record_.is_saturated();
            least_doubt = std::min(least_doubt, outlook.doubt);
            if (state.must_be_sharp && state.stalled == 2 && state.misjudged > limits::sharp && finds_noise())
                state.must_be_sharp = false;
            const std::size_t count = next_lesson(state);
            if (count == 0 || !teach(proposal_->pool().pick(*surface_, count, run_->random()))) break;
            refit();
        }
        const double allowed = run_->is_strict() ? limits::sharp : limits::blurred;
        if (state.must_be_sharp && !(proposal_->outlook().misjudged <= allowed) && !finds_noise())
            run_->give_way("it stays in doubt near failure");
        if (!proposal_->covers()) sweep();
        if (!proposal_->covers() && run_->is_still_ample()) run_->give_way("its failures lie in too many places");
    }

    /// The points that `study` takes for each region.
    [[nodiscard]] std::size_t points_to_study() const { return static_cast<std::size_t>(run_->dimension()) + 4; }

    /// Learns the regions that have these design points, from calls there and just behind.
    void study(const std::vector<Vector<Real>>& design_points) {
        constexpr Real depth = 0.15;  // about as far as most of a region's probability lies behind it
        std::vector<Vector<Real>> points;
        for (const Vector<Real>& point : design_points) {
            points.push_back(point);
            const Vector<Real> behind = scaled(1 + depth / std::max(norm_of(point), depth), point);
            const Matrix<Real> offsets = run_->normal_points(points_to_study() - 1, depth);
            for (Eigen::Index i = 0; i < offsets.cols(); ++i) points.push_back(behind + offsets.col(i));
        }
        run_->begin("learning");
        take(settle(*run_, *surface_, as_columns<Real>(points, run_->dimension()), Purpose::explore), true);
        refit(design_points);
    }

private:
    using Purpose = adaptive::Purpose;

    static constexpr std::size_t most_terms = 4096;
    static constexpr double any_calls = 1e7;

    [[nodiscard]] const System<Real>& system() const { return run_->system(); }

    [[nodiscard]] Allocation allocation(const Outlook& outlook, double most_calls) const {
        const double per_call = run_->began_ample() ? limits::work_per_call : limits::work_per_dear_call;
        const double work = std::max(limits::least_work, run_->spent() * per_call - run_->work());
        return allocate(outlook, run_->control().target(), most_calls, work,
                        std::max(0.0, per_call - outlook.draw_cost));
    }

    /// Past a limit it takes the likeliest, and failing points show the others.
    void list_terms() {
        constexpr double farthest = 30;
        try {
            lists_all_ = count_signed_terms(system().event) <= most_terms;
            std::vector<double> log_fails(system().flat.components.back() + 1);
            std::vector<double> log_survives = log_fails;
            for (std::size_t k = 0; k < system().margins.size() && !lists_all_; ++k) {
                const auto [value, slope] =
                    surface_->margin(system().margins[k]).slope_at(system().space, zeros<Real>(run_->dimension()), 0);
                const double beta = std::fmax(-farthest, std::fmin(farthest, value / norm_of(slope)));
                log_fails[system().flat.components[k]] = log_normal_cdf(-beta);
                log_survives[system().flat.components[k]] = log_normal_cdf(beta);
            }
            terms_ = lists_all_ ? signed_terms(system().event, most_terms)
                                : most_probable_terms(system().event, most_terms, log_fails, log_survives);
        } catch (const LimitExceeded&) {
            run_->give_way("the event has too many cut sets");
        }
        for (Term& term : terms_) {
            for (Literal& literal : term)
                literal.component = system().margins[system().flat.position_of(literal.component)];
        }
    }

    [[nodiscard]] bool is_linear() const {
        for (std::size_t j = 0; j < system().solver_of.size(); ++j) {
            if (!surface_->margin(j).is_linear()) return false;
        }
        return true;
    }

    /// Whether calls a hair apart, at the likeliest design point, differ by about as much as the surface errs. No
    /// surface could then be sharper.
    bool finds_noise() {
        constexpr std::size_t count = 8;
        constexpr Real hair = 1e-7;
        constexpr Real of_error = 0.5;
        const std::vector<Vector<Real>> known = proposal_->design_points();
        if (known.empty()) return false;
        const Matrix<Real> u = run_->normal_points(count, hair).colwise() + known.front();
        const Matrix<Real> values = run_->evaluate(u, Purpose::explore).responses;
        for (Eigen::Index j = 0; j < values.rows(); ++j) {
            const MarginSurface<Real>& margin = surface_->margin(static_cast<std::size_t>(j));
            if (margin.is_linear()) continue;
            const Vector<Real> warped = values.row(j).transpose().unaryExpr([&](Real g) { return margin.warped(g); });
            const Real noise = norm_of<Real>(warped.array() - warped.mean()) / std::sqrt(Real(count - 1));
            if (!(noise > of_error * margin.usual_error())) return false;
        }
        run_->take_as_noisy();
        return true;
    }

    /// Until the surface fails somewhere, probes go ever further out.
    void widen() {
        constexpr std::size_t tries = 3;
        while (!proposal_->pool().found()) {
            if (widenings_ == tries || !run_->spent_less_than(limits::learn_until)) run_->give_way("it fails nowhere");
            const std::size_t count = first_probes(run_->coordinates(), run_->left() / 2);
            const std::vector<Vector<Real>> points = probes_->draw(count, adaptive::limits::widenings[widenings_++]);
            take(settle(*run_, *surface_, as_columns<Real>(points, run_->dimension()), Purpose::explore), false);
            refit();
        }
    }

    /// Only the function in doubt is called. A surface that fails far beyond its data is followed step by step.
    bool teach(const std::vector<Pick<Real>>& picks) {
        constexpr double least_stride = 2.5;
        constexpr double most_growth = 1.5;
        if (picks.empty()) return false;
        const double index = proposal_->index(1);
        Matrix<Real> u = as_columns<Real>(picks, run_->dimension(), &Pick<Real>::u) * std::min(1.0, reach_ / index);
        if (index > reach_) reach_ = std::max(reach_ + least_stride, std::min(index, most_growth * reach_));
        std::vector<std::vector<Eigen::Index>> points(system().solvers.size());
        for (Eigen::Index i = 0; const Pick<Real>& pick : picks) {
            if (pick.margin < system().solver_of.size()) points[system().solver_of[pick.margin]].push_back(i);
            ++i;
        }
        run_->admit((picks.size() + points.size() - 1) / points.size());
        const Forecast<Real> forecast = surface_->at_columns(u);
        Outcomes<Real> outcomes = before_calls(*surface_, std::move(u), forecast);
        const double before = run_->spent();
        call_listed(system(), points, Purpose::explore, outcomes);
        take(outcomes, true);
        return run_->spent() > before;
    }

    LearningRun<Real>* run_;
    adaptive::InflatedProbes<Real>* probes_;
    Record<Real> record_;
    std::vector<Term> terms_{};
    bool lists_all_ = true;
    std::shared_ptr<const Surface<Real>> surface_{};
    std::optional<Proposal<Real>> proposal_{};
    double moved_ = 0;
    /// The index out to which lessons may go. It begins at that of the rarest usual problems.
    double reach_ = 5.5;
    std::size_t widenings_ = 0;
    std::vector<Vector<Real>> leads_{};
    bool took_a_failure_ = false;
    bool has_swept_ = false;
    bool needs_sweeps_ = false;
};

}  // namespace betapoint::detail::learning
