// What the stages of one adaptive run share: the integrand, the random numbers, the budget and the best estimate.
//
// Random numbers are drawn on the caller's thread alone, so the threads that evaluate cannot change a result.
#pragma once

#include <algorithm>
#include <betapoint/core/detail/text.hpp>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/random.hpp>
#include <betapoint/sampling/detail/columns.hpp>
#include <betapoint/sampling/detail/integrand.hpp>
#include <betapoint/sampling/detail/run_control.hpp>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace betapoint::detail::adaptive {

template <Double Real>
struct Evaluated {
    Matrix<Real> responses{};
    std::vector<Verdict> verdicts{};
};

template <Double Real>
struct Observed {
    Vector<Real> u;
    Vector<Real> responses;
};

/// Whether points enter an estimate, or only steer.
enum class Purpose { estimate, explore };

/// Unwinds a run whose budget is spent or that was cancelled. It never reaches the user.
struct Halt {};

template <Double Real>
class Run {
public:
    Run(Integrand<Real>& integrand, RunControl& control, std::uint64_t seed)
        : integrand_(&integrand),
          control_(&control),
          random_(seed),
          budget_(integrand.affordable_points()),
          first_budget_(budget_) {}

    [[nodiscard]] Integrand<Real>& integrand() const { return *integrand_; }
    [[nodiscard]] const RunControl& control() const { return *control_; }
    [[nodiscard]] ConvergenceTrace& trace() { return control_->trace(); }
    [[nodiscard]] RandomStream& random() { return random_; }
    [[nodiscard]] Eigen::Index dimension() const { return integrand_->dimension(); }
    [[nodiscard]] std::uint64_t points() const { return points_; }

    /// Since it began, as the budget counts them.
    [[nodiscard]] std::uint64_t points_spent() const { return first_budget_ - integrand_->affordable_points(); }

    /// The target by which costs are compared. It is finite even for a run that is to spend its budget.
    [[nodiscard]] double planned_error() const { return std::max(control_->target(), 1e-3); }

    /// At most `wanted`, and at most the given part of the points that can still be paid for.
    [[nodiscard]] std::size_t affordable(std::size_t wanted, double part = 1) const {
        const double allowed = part * std::max(0.0, static_cast<double>(integrand_->affordable_points()) - held_back_);
        return allowed < static_cast<double>(wanted) ? static_cast<std::size_t>(allowed) : wanted;
    }

    /// So many points are not affordable, until it is called again.
    void hold_back(double points) { held_back_ = points; }

    /// At most `wanted`, and no more points than make a batch of modest size with their responses.
    [[nodiscard]] std::size_t fitting(std::size_t wanted) const {
        const auto width = static_cast<std::size_t>(dimension() + responses_);
        return std::min(wanted, std::max<std::size_t>(256, (std::size_t{1} << 24U) / width));
    }

    /// The budget is what can be paid for now. Returns it.
    std::uint64_t start() { return budget_ = integrand_->affordable_points(); }

    /// Whether less than this part of the budget is spent.
    [[nodiscard]] bool spent_less_than(double part) const {
        return static_cast<double>(integrand_->affordable_points()) > (1 - part) * static_cast<double>(budget_);
    }

    /// `stage` must outlive the run, as a literal does.
    void begin(std::string_view stage) { stage_ = stage; }

    /// While a run only checks another, none of its points is for an estimate, and a NaN among them does not end it.
    void set_only_exploring(bool only) { only_exploring_ = only; }

    /// The estimate to report, and to return if the run halts.
    void offer(const LogEstimate& estimate) {
        if (estimate.found()) best_ = estimate;
    }
    [[nodiscard]] const LogEstimate& best() const { return best_; }
    [[nodiscard]] bool saw_failure() const { return saw_failure_; }

    /// Keeps a line on what was done, for a person to read.
    template <Printable... Parts>
    void note(const Parts&... parts) {
        steps_.push_back(text_with_digits(3, parts..., " [", integrand_->evaluations(), " evaluations]"));
    }
    [[nodiscard]] const std::vector<std::string>& steps() const { return steps_; }

    /// Counts the run's own work between batches, in products, and lets the user cancel it now and then. Throws `Halt`.
    void count_work(std::uint64_t products) {
        constexpr std::uint64_t between_reports = 200'000'000;
        all_work_ += static_cast<double>(products);
        if ((work_ += products) > between_reports) report();
    }
    [[nodiscard]] double work() const { return all_work_; }

    Matrix<Real> normal_points(std::size_t count, Real scale = 1) {
        Matrix<Real> u(dimension(), static_cast<Eigen::Index>(count));
        for (Eigen::Index i = 0; i < u.size(); ++i) u.data()[i] = scale * random_.normal();
        return u;
    }

    /// Throws `Halt` if so many points cannot be paid for, or the run is cancelled.
    void admit(std::size_t count) {
        report();
        if (affordable(count) < count) throw Halt{};
    }

    /// It calls no function.
    Verdict judge_known(const Observed<Real>& point) const {
        return integrand_->judge(column_span<Real>(point.u), column_span<Real>(point.responses));
    }

    /// Throws `Halt`, before any call, unless the points are admitted.
    Evaluated<Real> evaluate(const Matrix<Real>& u, Purpose purpose) {
        const auto count = static_cast<std::size_t>(u.cols());
        if (count == 0) return {};
        admit(count);
        Evaluated<Real> batch{purpose == Purpose::estimate && !only_exploring_ ? integrand_->responses(u)
                                                                               : integrand_->trial_responses(u)};
        if (points_ == 0) integrand_->calibrate(batch.responses);
        points_ += count;
        responses_ = batch.responses.rows();
        batch.verdicts.reserve(count);
        for (Eigen::Index i = 0; i < u.cols(); ++i) {
            batch.verdicts.push_back(integrand_->judge(column_span(u, i), column_span(batch.responses, i)));
            saw_failure_ = saw_failure_ || batch.verdicts.back().fails();
        }
        return batch;
    }

    std::vector<Verdict> judge(const std::vector<Vector<Real>>& points, Purpose purpose = Purpose::explore) {
        return evaluate(as_columns<Real>(points, dimension()), purpose).verdicts;
    }

    /// Reports progress, with the estimate if it would be returned. False if the run is cancelled.
    bool proceed() {
        return control_->proceed(stage_, integrand_->evaluations(), only_exploring_ ? LogEstimate{} : best_);
    }

private:
    void report() {
        work_ = 0;
        if (!proceed()) throw Halt{};
    }

    Integrand<Real>* integrand_;
    RunControl* control_;
    RandomStream random_;
    std::uint64_t budget_;
    std::uint64_t first_budget_;
    double held_back_ = 0;
    std::uint64_t points_ = 0;
    Eigen::Index responses_ = 0;
    /// Since the last report, and in all.
    std::uint64_t work_ = 0;
    double all_work_ = 0;
    std::string_view stage_ = "sampling";
    std::vector<std::string> steps_{};
    LogEstimate best_{};
    bool saw_failure_ = false;
    bool only_exploring_ = false;
};

}  // namespace betapoint::detail::adaptive
