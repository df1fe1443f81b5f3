// Limit states that jump: each method is right or warns, and says how far it has looked.
#include <betapoint/analysis/conditional_probability.hpp>
#include <betapoint/analysis/probability.hpp>
#include <betapoint/form/form.hpp>
#include <betapoint/form/sorm.hpp>
#include <betapoint/sampling/design_point_sampling.hpp>
#include <betapoint/sampling/importance_sampling.hpp>
#include <betapoint/sampling/monte_carlo.hpp>
#include <betapoint/sampling/subset_simulation.hpp>
#include <cmath>
#include <cstdint>
#include <string>
#include <support/branch_problems.hpp>
#include <support/checks.hpp>
#include <support/planted_branches.hpp>
#include <support/structural_problems.hpp>
#include <support/updating_problems.hpp>
#include <vector>

namespace bp = betapoint;
using hard::Point, hard::tail;

std::string warnings_of(const bp::Estimate<double>& result) {
    std::string all;
    for (const std::string& warning : result.warnings) all += warning + '\n';
    return all;
}

/// Each of the seeds reaches the target without a warning, and their mean has no bias.
template <class Method>
void check_seeds(const Method& method, const hard::Case& problem, double target, int seeds = 20) {
    double mean = 0;
    double variance = 0;
    for (int seed = 1; seed <= seeds; ++seed) {
        INFO(problem.name << ", seed " << seed);
        const bp::Estimate<double> result = method(
            problem.model, problem.failure, {.relative_error = target, .seed = static_cast<std::uint64_t>(seed)});
        check_reaches(result, problem.probability, target);
        CHECK(result.warnings.empty());
        mean += result.probability / problem.probability / seeds;
        variance += std::pow(result.relative_error.value_or(0) / seeds, 2);
    }
    INFO(problem.name);
    CHECK_THAT(mean, WithinAbs(1, 4 * std::sqrt(variance)));
}

bp::Estimate<double> automatic(const bp::Model<double>& model, const bp::SystemEvent& event,
                               const bp::SamplingOptions& options) {
    return bp::probability(model, event, options);
}

TEST_CASE("a load that doubles in a rare scenario is found in every seed", "[slow]") {
    for (const hard::Case& problem :
         {branched::doubled_load(0.01), branched::doubled_load(0.002), branched::resonance(), branched::extra_load(),
          branched::step(), branched::rare_corner()}) {
        check_seeds(automatic, problem, 0.05);
    }
}

TEST_CASE("the other samplers hand a branch over to the explorer", "[slow]") {
    check_seeds(bp::importance_sampling<double>, branched::rare_corner(), 0.05);
    const hard::Case problem = branched::doubled_load(0.01);
    check_seeds(bp::importance_sampling<double>, problem, 0.05);
    check_seeds(bp::design_point_sampling<double>, problem, 0.05);
    check_seeds(bp::subset_simulation<double>, problem, 0.05);
    CHECK_THAT(bp::importance_sampling(problem.model, problem.failure).method, ContainsSubstring("in place of"));
}

TEST_CASE("lines are right where the margin switches between two formulas", "[slow]") {
    const structural::Problem& problem = structural::problem("RP77");
    const structural::Instance merged = problem.merged();
    check_seeds(bp::importance_sampling<double>, {problem.name, problem.probability, merged.model, merged.failure},
                0.02, 60);
}

TEST_CASE("planted branches of every shape are measured", "[slow]") {
    for (std::uint64_t seed = 1; seed <= 24; ++seed) {
        const hard::Case problem = planted::Problem(static_cast<planted::Shape>(seed % 6), seed, 0.01).build();
        INFO(problem.name << ", seed " << seed);
        const auto result = bp::probability(problem.model, problem.failure, {.relative_error = 0.05, .seed = seed});
        check_reaches(result, problem.probability, 0.05);
        CHECK(result.warnings.empty());
    }
}

TEST_CASE("a narrow dip with no jump is found as a window is", "[slow]") {
    const auto margin = [](double u) { return 4.5 - 3.5 * std::exp(-std::pow((u - 0.8) / 0.03, 2)); };
    double probability = tail(4.5);
    for (int i = -300; i <= 300; ++i) {
        const double u = 0.8 + i * 1e-3;
        probability += 1e-3 * bp::normal_pdf(u) * (tail(margin(u)) - tail(4.5));
    }
    check_seeds(
        automatic,
        hard::black_box("dip", probability, 4, [&](Point u) { return margin(u[3]) - hard::diagonal(u.first(3)); }),
        0.05);
}

TEST_CASE("a rounded or noisy margin raises no alarm", "[slow]") {
    const auto rounded = [](Point u) { return std::round(100 * (4 - hard::diagonal(u))) / 100; };
    const auto noisy = [](Point u) { return 4 - hard::diagonal(u) + 0.003 * std::sin(1e9 * (u[0] + 2 * u[1])); };
    check_seeds(automatic, hard::black_box("rounded", tail(3.995), 5, rounded), 0.05);
    check_seeds(automatic, hard::black_box("noisy", tail(4), 5, noisy), 0.05);
}

TEST_CASE("a very remote part of the proposal sends no NaN to a limit state", "[slow]") {
    constexpr std::uint64_t seed = 10'480;  // at which one lay 40 from the origin
    const hard::Case problem = planted::Problem(planted::Shape::quadrant, seed, 0.01).build();
    const auto result = bp::probability(problem.model, problem.failure, {.relative_error = 0.05, .seed = seed});
    check_reaches(result, problem.probability, 0.05);
    CHECK(result.warnings.empty());
}

TEST_CASE("noise that grows with the margin is no jump", "[slow]") {
    const auto life = [](Point u) {
        return std::exp(4 - hard::diagonal(u)) * (1 + 0.02 * std::sin(1e12 * (u[0] + 2 * u[1]))) - 1;
    };
    const hard::Case problem = hard::black_box("life", tail(4), 5, life);  // the noise adds 0.2%
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
        const bp::SamplingOptions options{.relative_error = 0.1, .max_evaluations = 1800, .seed = seed};
        check_reaches(bp::probability(problem.model, problem.failure, options), problem.probability, 0.1);
    }
}

TEST_CASE("updating follows a branch, given an event or a measurement", "[slow]") {
    hard::Case problem = branched::doubled_load(0.01);
    const auto proof = problem.model.limit_state("proof", [](Point x) { return x[0] - 9; });
    const auto gauge = problem.model.equality("gauge", [](Point x) { return x[0] - 9; });
    const auto fails_at = [](double strength) { return 0.01 * tail(strength / 2 - 4) + 0.99 * tail(strength - 4); };
    double proven = 0;
    for (int i = 0; i < 9000; ++i) {
        const double strength = 9 + (i + 0.5) * 1e-3;
        proven += 1e-3 * bp::normal_pdf(strength - 10) * fails_at(strength) / tail(-1);
    }
    const auto given = [](const bp::Observation& observation) {
        return [=](const bp::Model<double>& model, const bp::SystemEvent& event, const bp::SamplingOptions& options) {
            return bp::conditional_probability(model, event, observation, options);
        };
    };
    check_seeds(given(~proof), {"proof load", proven, problem.model, problem.failure}, 0.05);
    check_seeds(given(gauge), {"gauge", fails_at(9), problem.model, problem.failure}, 0.1);
}

TEST_CASE("neither rounding on a flat surface nor a kink is taken for a branch", "[slow]") {
    for (const auto& problem : updating_problems::given_measurements()) {
        if (problem.name != "very rare" && problem.name != "fails on both sides") continue;
        const auto result = bp::conditional_probability(problem.model, problem.failure, problem.given);
        check_reaches(result, problem.probability, 0.02);
        CHECK(result.warnings.empty());
    }
    const structural::Instance kinked = structural::problem("four-branch").merged();
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
        CHECK_THAT(bp::detail::text(bp::probability(kinked.model, kinked.failure, {.seed = seed})),
                   !ContainsSubstring("followed a branch"));
    }
}

TEST_CASE("form and sorm warn of a branch that no slope leads to") {
    for (const hard::Case& problem : {branched::extra_load(), branched::step()}) {
        INFO(problem.name);
        CHECK_THAT(warnings_of(bp::form(problem.model, problem.failure)), ContainsSubstring("jumps towards failure"));
        CHECK_THAT(warnings_of(bp::sorm(problem.model, problem.failure)), ContainsSubstring("jumps towards failure"));
    }
    const hard::Case smooth = branched::doubled_load(0);
    CHECK(bp::form(smooth.model, smooth.failure).warnings.empty());
    CHECK(bp::sorm(smooth.model, smooth.failure).warnings.empty());
}

TEST_CASE("form takes no jump or ripple at the medians for a slope") {
    const auto switched =
        hard::black_box("switch", 0, 3, [](Point u) { return 4 - u[0] - (u[1] > 0 ? 1 : 0) - (u[2] < 0 ? 1 : 0); });
    const auto rippled =
        hard::black_box("ripple", 0, 2, [](Point u) { return 4 - u[0] + 0.05 * std::sin(3e6 * u[1] + 1); });
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
        const auto result = bp::form(switched.model, switched.failure, {.seed = seed});
        INFO(result);
        CHECK((result.beta > 1.9 && result.beta < 4.01 && !result.warnings.empty()));
        const auto rough = bp::form(rippled.model, rippled.failure, {.seed = seed});
        INFO(rough);
        CHECK((!rough.converged || std::abs(rough.beta - 4) < 0.2));
    }
}

TEST_CASE("a rare branch is found beside a common one, beside a deeper one, and in a very skewed margin", "[slow]") {
    const double share = tail(0.5) - tail(0.53);
    const auto shifted = [](Point u) { return u[0] + (u[1] > 0.5 && u[1] < 0.53 ? 2 : 0); };
    const auto fails_at = [=](double beta) { return share * tail(beta - 2) + (1 - share) * tail(beta); };
    const auto common = [=](Point u) { return 5 - shifted(u) + (u[2] > 0 ? 3 : 0); };
    const auto deeper = [=](Point u) { return 5 - shifted(u) + (u[2] > 1.5 ? 20 : 0); };
    const auto skewed = [=](Point u) { return 1 - std::exp(1.3 * (shifted(u) - 5)); };
    check_seeds(automatic, hard::black_box("common", (fails_at(5) + fails_at(8)) / 2, 3, common), 0.1);
    check_seeds(automatic, hard::black_box("deeper", tail(-1.5) * fails_at(5), 3, deeper), 0.1);
    check_seeds(automatic, hard::black_box("skewed", fails_at(5), 3, skewed), 0.1);
}

TEST_CASE("sorm keeps the warning of a bend that its curvatures do not show") {
    const hard::Case problem = branched::flagged_tongue();
    CHECK_THAT(warnings_of(bp::form(problem.model, problem.failure)), ContainsSubstring("far from flat"));
    CHECK_THAT(warnings_of(bp::sorm(problem.model, problem.failure)), ContainsSubstring("far from flat"));
    check_reaches(bp::probability(problem.model, problem.failure), problem.probability, 0.02);
}

TEST_CASE("a run looks as far as it is asked to, or says that it could not") {
    const hard::Case smooth = branched::doubled_load(0);
    const auto usual = bp::probability(smooth.model, smooth.failure);
    CHECK((usual.warnings.empty() && usual.unseen_share > 0.004 && usual.unseen_share <= 0.005));
    CHECK_THAT(bp::detail::text(usual), ContainsSubstring("0.5%"));
    const auto brief = bp::probability(smooth.model, smooth.failure, {.unseen_share = 0.1});
    CHECK((brief.warnings.empty() && brief.unseen_share <= 0.1 && brief.evaluations < usual.evaluations));

    const auto cut = bp::probability(smooth.model, smooth.failure, {.max_evaluations = 10'000, .unseen_share = 1e-5});
    check_reaches(cut, smooth.probability, 0.02);
    CHECK(cut.unseen_share > 3.0 / 10'000);
    CHECK_THAT(warnings_of(cut), ContainsSubstring(bp::detail::percent_text(cut.unseen_share)));

    const hard::Case rare = branched::doubled_load(5e-4);
    check_reaches(bp::probability(rare.model, rare.failure, {.unseen_share = 1e-4}), rare.probability, 0.02);
    for (const double share : {0.0, -0.1, 1.5, double{NAN}})
        check_refuses([&] { return bp::probability(rare.model, rare.failure, {.unseen_share = share}); },
                      "unseen_share");
}

TEST_CASE("more branches than can be followed are a warning", "[slow]") {
    // Sixty windows, each on 0.2% of the inputs.
    const auto problem = hard::black_box("comb", 0.12 * tail(3.5) + 0.88 * tail(5.5), 2, [](Point u) {
        return 5.5 - u[0] - (std::fmod(60 * bp::normal_cdf(u[1]), 1.0) < 0.12 ? 2 : 0);
    });
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
        const auto result = bp::probability(problem.model, problem.failure, {.relative_error = 0.05, .seed = seed});
        if (result.warnings.empty()) check_reaches(result, problem.probability, 0.05);
        CHECK(result.converged == result.warnings.empty());
    }
}

TEST_CASE("a run that is cut short shows no error bar or bound that excludes the truth", "[slow]") {
    std::vector<hard::Case> problems{branched::doubled_load(0.01), branched::step()};
    for (const char* name : {"RP25", "RP28", "RP77", "RP111"}) {
        const structural::Instance merged = structural::problem(name).merged();
        problems.push_back({name, structural::problem(name).probability, merged.model, merged.failure});
    }
    std::uint64_t seed = 0;
    for (const hard::Case& problem : problems) {
        for (const std::uint64_t budget : {30U, 100U, 200U, 400U, 1000U, 3000U}) {
            const bp::SamplingOptions options{.max_evaluations = budget, .seed = ++seed};
            for (const bp::Estimate<double>& result :
                 {automatic(problem.model, problem.failure, options),
                  bp::monte_carlo(problem.model, problem.failure, options),
                  bp::Estimate<double>(bp::importance_sampling(problem.model, problem.failure, options)),
                  bp::design_point_sampling(problem.model, problem.failure, options),
                  bp::subset_simulation(problem.model, problem.failure, options)}) {
                INFO(problem.name << ", truth " << problem.probability << ": " << result);
                if (result.is_upper_bound) CHECK(result.probability > problem.probability);
                const bool has_said_so =
                    problem.name == "doubled load" && warnings_of(result).find("a branch of") != std::string::npos;
                if (!result.relative_error || has_said_so) continue;
                CHECK(std::abs(result.log_probability - std::log(problem.probability)) <= 4 * *result.relative_error);
            }
        }
    }
}

TEST_CASE("a run that saw no failure prints a bound") {
    const auto problem = hard::black_box("safe", 0, 2, [](Point u) { return 1 + hard::squares(u); });
    const bp::SamplingOptions options{.max_evaluations = 3000};
    for (const bp::Estimate<double>& result :
         {automatic(problem.model, problem.failure, options), bp::monte_carlo(problem.model, problem.failure, options),
          bp::subset_simulation(problem.model, problem.failure, options)}) {
        CHECK((result.is_upper_bound && !result.converged && !result.relative_error));
        CHECK(bp::detail::text(result).starts_with("P < "));
    }
}
