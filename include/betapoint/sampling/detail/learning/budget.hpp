// How a run that learns a surface spends its calls: pure functions of the target, the budget and what the surface says.
#pragma once

#include <algorithm>
#include <betapoint/sampling/detail/learning/coordinates.hpp>
#include <cmath>
#include <cstddef>
#include <numbers>

namespace betapoint::detail::learning {

/// What free draws say of the estimate to come. All but the last are relative to the probability.
struct Outlook {
    /// The variance of one draw.
    double spread = 0;
    /// The mean of weight times the deviation of the guess; and of weight times the chance that the guess is wrong.
    double doubt = 0;
    double misjudged = 0;
    /// The mean worth of calling a draw.
    double worth = 0;
    /// In products.
    double draw_cost = 0;
};

namespace limits {

/// The deviation assumed of a sure guess: that of one which is wrong once in a hundred times.
inline constexpr double least_doubt = 0.1;
/// The error counts so many wrong sure guesses beyond those that were seen.
inline constexpr double unseen_misses = 1.3;
/// Fewer calls show nothing of their own scatter.
inline constexpr double least_calls = 16;
/// A failure that weighs this many times P is one that the proposal does not aim at.
inline constexpr double thin_weight = 30;
/// A smooth problem's draws have a relative variance of 1 to 10, and a narrow one's some tens.
inline constexpr double widest_spread = 150;
/// From this probability on, the standard normal part of the proposal bounds every weight at a few hundred times P.
inline constexpr double plainly_seen = 0.01;
/// The share of P that the surface may misjudge if it is to vouch for the shape of the failure domain; and if nothing
/// better can be afforded.
inline constexpr double sharp = 0.2;
inline constexpr double blurred = 0.6;
/// So many fresh calls vouch for an estimate by their own scatter, however blurred the surface is.
inline constexpr double self_evident = 1000;
/// Past this part of the budget, learning would leave too little for probes and the estimate.
inline constexpr double learn_until = 0.55;
/// The library's own work for each call, in products: about half a millisecond, or fifteen times that where the
/// budget shows that calls are dear.
inline constexpr double work_per_call = 1.3e6;
inline constexpr double work_per_dear_call = 2e7;
/// What free draws may take however few the calls are.
inline constexpr double least_work = 1e9;
/// Where one gradient of the event takes no more calls, descents and the strategy without a surface are cheap.
inline constexpr double most_gradient_calls = 400;

}  // namespace limits

/// Whether so many points pay for exploring and sampling without a surface.
inline bool is_ample(double points, double dimension) { return points >= 2000 + 20 * dimension; }

/// Whether they do so with a second opinion, which an irregular problem needs.
inline bool is_plentiful(double points, double dimension) { return points >= 5000 + 20 * dimension; }

/// Whether so many points pay for the slopes in many variables, and a first plane.
inline bool can_learn(double points, double dimension) {
    return points >= dimension + (dimension > few_variables ? 8 : 3);
}

/// The points of learning past which the strategy without a surface is the better buy.
inline double fair_price(double dimension) { return 400 + 6 * dimension; }

/// The first points, for a surface of so many inputs.
inline std::size_t design_size(std::size_t inputs, bool ample) { return ample ? 3 * inputs + 20 : 3 * inputs / 2 + 5; }

/// The draws and the calls of an estimate.
struct Allocation {
    double draws;
    double calls;
};

/// The square of the error that so many calls leave, however many draws there are.
inline double variance_by_calls(const Outlook& outlook, double calls) {
    const double unseen = limits::unseen_misses * outlook.worth / limits::least_doubt / calls;
    return outlook.worth * outlook.doubt / calls + unseen * unseen;
}

/// The cheapest way to an error of `target` within `most_calls`. Free draws take a part of its variance that is the
/// smaller the cheaper they are. `work` is what may be spent on them besides `work_per_call` for each new call.
inline Allocation allocate(const Outlook& outlook, double target, double most_calls, double work,
                           double work_per_call) {
    constexpr double cheap_work = 5e8;
    constexpr double finest = 1e-3;  // which a target of zero plans for
    const double reachable = variance_by_calls(outlook, most_calls);
    const double variance = std::max(std::pow(std::max(target, finest), 2), reachable);
    const double spread = std::min(outlook.spread, limits::widest_spread);
    const double part = std::clamp(spread * outlook.draw_cost / (variance * cheap_work), 0.1, 0.7);
    Allocation plan{0, limits::least_calls};
    for (; plan.calls < most_calls; plan.calls *= 1.03) {
        plan.draws = std::min(spread / (part * variance), (work + plan.calls * work_per_call) / outlook.draw_cost);
        plan.draws = std::max(plan.draws, 2 * plan.calls);
        if (spread / plan.draws + variance_by_calls(outlook, plan.calls) <= 0.95 * variance) return plan;
    }
    const double affordable = (work + most_calls * work_per_call) / outlook.draw_cost;
    return {std::max(std::min(spread / (part * variance), affordable), 2 * most_calls), most_calls};
}

/// The calls that an estimate takes whatever its error, of those that are `left`. A surface may be sure and a little
/// wrong; a run of few calls then stops just when it has met none of the wrong guesses, which biases it.
inline double least_calls_of(double left) {
    constexpr double enough = 100;
    return std::clamp(std::floor(left / 10), limits::least_calls, enough);
}

/// The part of the `whole` estimate that its next round takes, when `done` of the `needed` calls are made. A later
/// round aims a little past the target, and at most doubles the calls.
inline Allocation next_round(const Allocation& whole, double done, double needed, double left) {
    constexpr double most_in_first = 256;
    constexpr double most_in_later = 1024;
    const double later = std::min(std::max({std::min(1.05 * needed - done, done), done / 8, 4.0}), most_in_later);
    const double calls = std::min(done > 0 ? later : std::min(whole.calls, most_in_first), left);
    return {whole.draws * calls / whole.calls, calls};
}

/// Whether a round with this relative `error` has met something that the surface did not know.
inline bool is_noisier_than_foretold(const Outlook& outlook, const Allocation& round, double error) {
    constexpr double by_chance = 1.5;
    const double foretold = variance_by_calls(outlook, round.calls) + outlook.spread / round.draws;
    return round.calls >= limits::least_calls && !(error < by_chance * std::sqrt(foretold));
}

/// Whether an estimate that has this relative `error` after so many `calls` gains nothing on subset simulation. A level
/// of that, a tenth in P, has a relative variance of 9, and its chains make that about three times as much.
inline bool saves_nothing(double calls, double error, double log_probability) {
    constexpr double per_level = 27;
    const double levels = std::max(1 - log_probability / std::numbers::ln10, 3.0);
    return calls >= limits::self_evident && !(calls * error * error < per_level * levels * levels);
}

/// How learning stands. Calls count as the user's budget does.
struct Lessons {
    double budget = 1;
    double spent = 0;
    /// The calls that the estimate would take now, beyond those that a perfect surface needs.
    double excess = 0;
    double misjudged = 0;
    /// How far the last lesson moved ln P.
    double moved = 0;
    /// The lessons in a row that have not lessened the doubt, and whether the surface has all the points it can use.
    int stalled = 0;
    bool saturated = false;
    bool ample = false;
    /// The surface is to be sharp whatever the target, or another method takes over.
    bool must_be_sharp = false;
    /// The calls past which that method is the better buy.
    double fair_price = 0;
};

/// The calls of the next lesson; none if they are better spent on the estimate. Lessons grow, as each needs a new fit.
inline std::size_t next_lesson(const Lessons& state) {
    constexpr double settled = 0.2;
    const double room = limits::learn_until * state.budget - state.spent;
    if (room < 1 || (state.stalled >= 3 && state.saturated)) return 0;
    const bool is_hopeless =
        state.stalled >= 2 && state.misjudged > limits::blurred && 4 * state.spent > state.fair_price;
    if (state.must_be_sharp && (is_hopeless || state.spent > state.fair_price)) return 0;
    const double allowed = (state.must_be_sharp ? limits::sharp : limits::blurred) / 2;
    if (state.moved < settled && state.misjudged <= allowed && state.excess < 0.4 * state.spent) return 0;
    return static_cast<std::size_t>(std::min({std::max(4.0, state.spent * (state.ample ? 0.4 : 0.15)), room, 512.0}));
}

/// Fewer probes than these are no pass.
inline std::size_t whole_pass(double probes) { return probes < 4 ? 0 : static_cast<std::size_t>(probes); }

/// The first pass of probes is small, as it only teaches the surface its far reaches.
inline std::size_t first_probes(double dimension, double left) {
    return whole_pass(std::min({30 + 4 * dimension, 80.0, 0.25 * left}));
}

/// A pass that checks the surface, which has `passed` so many already. It gives way to the estimate if calls are few.
inline std::size_t checking_probes(double dimension, double target, double left, double for_estimate,
                                   std::size_t passed) {
    const double full = std::min(150 + 50 * dimension, 400.0) * 0.02 / std::clamp(target, 0.002, 0.02);
    return whole_pass(std::min(full - static_cast<double>(passed), 0.3 * (left - 1.5 * for_estimate)));
}

}  // namespace betapoint::detail::learning
