// When a sampler stops, how large its next batch is, and what its result then says.
//
// Stopping as soon as a running error dips below the target favours runs whose error is underestimated. Hence the
// error is looked at only between batches, never before a least number of samples, and each batch aims a little past
// the target. Nothing here depends on the number of threads or on the clock.
#pragma once

#include <algorithm>
#include <betapoint/core/detail/options.hpp>
#include <betapoint/core/detail/text.hpp>
#include <betapoint/core/errors.hpp>
#include <betapoint/core/estimate.hpp>
#include <betapoint/core/progress.hpp>
#include <betapoint/math/detail/fill_result.hpp>
#include <betapoint/parallel/executor.hpp>
#include <betapoint/sampling/detail/convergence_trace.hpp>
#include <betapoint/sampling/detail/sample_mean.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace betapoint::detail {

struct BatchLimits {
    /// The first batch, and the least number of samples on which a run may end.
    std::uint64_t first = 128;
    /// Smaller batches would leave threads idle.
    std::uint64_t smallest = 32;
    /// Larger ones would hold much memory, and delay progress reports and cancelling.
    std::uint64_t largest = 4096;
};

/// The most variables and basic events for methods that hold n² numbers, as the probes and fits of a mixture do; for
/// those that keep some thousands of points for each design point; and for those that hold one batch.
inline constexpr std::ptrdiff_t max_mixture_dimension = 5'000;
inline constexpr std::ptrdiff_t max_line_dimension = 10'000;
inline constexpr std::ptrdiff_t max_batch_dimension = 20'000;

inline void check_sampled_dimension(std::ptrdiff_t dimension, std::ptrdiff_t limit, std::string_view method) {
    if (dimension <= limit) return;
    throw_limit("there are ", dimension, " variables and basic events to sample, but the limit for ", method, " is ",
                limit, "; subset_simulation takes ", max_batch_dimension, ", and monte_carlo any number");
}

/// ln of the 95% upper confidence bound on a probability after `trials` independent trials without a hit.
inline double log_bound_without_hit(std::uint64_t trials) {
    return trials == 0 ? 0 : std::log(-std::expm1(std::log(0.05) / static_cast<double>(trials)));
}

/// Whether 1 − P, on which β then depends, is lost in the error of P.
template <RealNumber Real>
bool is_nearly_certain(const Estimate<Real>& result) {
    return result.probability > Real(0.9) && 1 - result.probability < 4 * result.relative_error.value_or(0);
}

template <RealNumber Real>
void warn_if_nearly_certain(Estimate<Real>& result) {
    if (!is_nearly_certain(result)) return;
    result.warnings.emplace_back(
        "the event is so likely that 1 - P is lost in the error, and beta may be far off; ask for ~event");
}

/// The scatter of samples says nothing of what they have not reached. So a run that stopped short of its target keeps
/// its error only if it has `explored`, and rests on enough hits: at a quarter, they count as 16.
template <RealNumber Real>
void withhold_unsure_error(Estimate<Real>& result, bool explored) {
    constexpr double largest_error = 0.25;
    if (!result.relative_error || (explored && *result.relative_error <= largest_error)) return;
    result.relative_error.reset();
    result.warnings.emplace_back("no error bar is given, as the true error may be far larger than these samples show");
}

class RunControl {
public:
    /// Checks the options, which also hold `executor` and `progress`.
    template <EstimatorOptions Options>
    explicit RunControl(const Options& options)
        : target_(options.relative_error),
          max_evaluations_(options.max_evaluations),
          seed_(options.seed),
          executor_(options.executor),
          progress_(options.progress) {
        check_options(options);
        if constexpr (requires { options.unseen_share; }) unseen_share_ = options.unseen_share;
    }

    [[nodiscard]] double target() const { return target_; }
    [[nodiscard]] double unseen_share() const { return unseen_share_; }
    [[nodiscard]] bool cancelled() const { return cancelled_; }
    [[nodiscard]] ConvergenceTrace& trace() { return trace_; }

    /// Reports progress, and returns false once the run is cancelled in any process. All processes must call it at
    /// the same steps. If the callback throws in one of them, the others are cancelled.
    [[gnu::noinline]] bool proceed(std::string_view stage, std::uint64_t evaluations,
                                   const LogEstimate& estimate = {}) {
        if (cancelled_) return false;
        if (progress_) {
            Progress state{.stage = std::string(stage),
                           .evaluations = evaluations,
                           .max_evaluations = max_evaluations_,
                           .target_error = target_};
            if (estimate.found()) state.probability = std::min(1.0, std::exp(estimate.log_value));
            if (std::isfinite(estimate.relative_error)) state.relative_error = estimate.relative_error;
            try {
                cancelled_ = !progress_(state);
            } catch (...) {
                if (executor_) executor_->any(true);
                throw;
            }
        }
        if (executor_) cancelled_ = executor_->any(cancelled_);
        return !cancelled_;
    }

    /// Whether the error meets the target. A target of zero is never met.
    [[nodiscard]] bool meets_target(const LogEstimate& estimate) const {
        return target_ > 0 && estimate.relative_error <= target_;
    }

    /// Whether a run may end: the target is met on enough samples, and on enough hits to trust their variance.
    [[nodiscard]] bool reached(const SampleMean& mean, const BatchLimits& limits = {}) const {
        constexpr double least_effective_size = 20;
        return mean.count() >= limits.first && mean.effective_size() >= least_effective_size &&
               meets_target(estimate_of(mean));
    }

    /// The size of the next batch after `count` samples have given `relative_error`. It at most doubles the count.
    /// The caller cuts it to the budget.
    [[nodiscard]] std::uint64_t next_batch(std::uint64_t count, double relative_error,
                                           const BatchLimits& limits = {}) const {
        if (count < limits.first) return std::min(limits.first - count, limits.largest);
        const double ratio = target_ > 0 ? relative_error / target_ : infinity<double>();
        const double wanted = static_cast<double>(count) * std::clamp(1.05 * ratio * ratio - 1, 0.125, 1.0);
        const auto size = static_cast<std::uint64_t>(std::min(wanted, static_cast<double>(limits.largest)));
        return std::max(size + size % 2, std::min(limits.smallest, limits.largest));
    }

    /// Fills in all but `method` and `evaluations`, and says why if the target was not `reached`. `end_convergence`
    /// must follow.
    template <RealNumber Real>
    [[gnu::noinline]] void conclude(Estimate<Real>& result, const LogEstimate& estimate, bool reached) const {
        result.seed = seed_;
        result.convergence = trace_.checkpoints();
        set_log_probability(result, static_cast<Real>(estimate.log_value));
        result.relative_error.reset();
        if (std::isfinite(estimate.relative_error)) result.relative_error = static_cast<Real>(estimate.relative_error);
        result.converged = reached;
        if (reached) return;
        std::string state = "with too few samples to trust the estimate or its error";
        if (result.relative_error && !meets_target(estimate)) {
            const std::string error = percent_text(estimate.relative_error);
            state = error == percent_text(target_)
                        ? text("just short of the target of ", error)
                        : text("at an error of ", error, ", short of the target of ", percent_text(target_));
        }
        result.warnings.push_back(text(why_stopped(), ' ', state, advice()));
    }

    /// The same, but with no estimate found the probability is the upper bound, and has no error. The run may have met
    /// failures `while_exploring`, though none among the samples that count.
    template <RealNumber Real>
    void conclude(Estimate<Real>& result, const LogEstimate& estimate, bool reached, double log_upper_bound,
                  bool while_exploring = false) const {
        if (estimate.found()) return conclude(result, estimate, reached);
        result.seed = seed_;
        set_log_probability(result, static_cast<Real>(log_upper_bound));
        result.relative_error.reset();
        result.converged = false;
        result.is_upper_bound = true;
        result.warnings.push_back(text(
            while_exploring ? "failures were found, but the run ended before it could measure them: the value given, "
                            : "no failure was seen: the probability may be zero, and the value given, ",
            probability_text(std::min(0.0, log_upper_bound), 3), ", is an upper bound, not an estimate"));
        if (cancelled_) result.warnings.push_back(why_stopped());
    }

    /// The run ends for a reason that more evaluations would not mend, and the warning is to say so.
    void give_up(const char* reason) { given_up_ = reason; }

private:
    [[nodiscard]] std::string why_stopped() const {
        if (given_up_ != nullptr) return given_up_;
        return cancelled_ ? "the run was cancelled" : text("the budget of ", max_evaluations_, " evaluations ran out");
    }

    [[nodiscard]] std::string_view advice() const {
        if (given_up_ != nullptr) return "; try another method";
        return cancelled_ ? "" : "; raise max_evaluations or relative_error";
    }

    double target_;
    double unseen_share_ = default_unseen_share;
    std::uint64_t max_evaluations_;
    std::uint64_t seed_;
    std::shared_ptr<Executor> executor_;
    ProgressCallback progress_;
    ConvergenceTrace trace_{};
    bool cancelled_ = false;
    const char* given_up_ = nullptr;
};

}  // namespace betapoint::detail
