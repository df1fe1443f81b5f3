#include <algorithm>
#include <betapoint/analysis/probability.hpp>
#include <betapoint/sampling/importance_sampling.hpp>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <support/checks.hpp>
#include <support/costly_problems.hpp>
#include <support/hard_problems.hpp>
#include <vector>

namespace bp = betapoint;

using hard::Point;

namespace {

hard::Case hard_case(const std::string& name) {
    const std::vector<hard::Case> cases = hard::cases();
    return *std::ranges::find(cases, name, &hard::Case::name);
}

/// Even between 0 and 1, and unrelated from one point to the next.
double scrambled(Point u) {
    return bp::detail::RandomStream(std::bit_cast<std::uint64_t>(hard::diagonal(u))).uniform();
}

/// Links under one load, each of which fails where 0.6 load + 0.8 of its own variable passes 4.5.
costly::Instance links(std::size_t count, bool separate) {
    costly::Instance instance;
    instance.add(costly::Laws(count + 1, costly::normal(0, 1)));
    instance.set_series(count, 1, separate, [](Point u, std::size_t link, std::size_t /*only*/) {
        return std::exp(0.9) - std::exp(0.12 * u[0] + 0.16 * u[1 + link]);
    });
    return instance;
}

double links_probability(double count) {
    return hard::expectation([=](double load) { return hard::any_of(hard::tail((4.5 - 0.6 * load) / 0.8), count); });
}

}  // namespace

TEST_CASE("a truss converges within 200 calls, and says how little it has looked") {
    const costly::Case problem = costly::named("truss_rare");
    const costly::Instance truss = problem.make();
    const auto result = bp::probability(truss.model, truss.failure, {.relative_error = 0.1, .max_evaluations = 200});
    check_reaches(result, problem.probability, 0.1);
    CHECK(result.evaluations <= 200);
    CHECK(result.unseen_share > 0.01);
    CHECK_THAT(result.warnings.at(0), ContainsSubstring("unseen_share"));
}

TEST_CASE("small budgets give estimates without bias, and error bars that hold", "[slow]") {
    constexpr int seeds = 20;
    for (const char* name : {"four_branch", "oscillator_rarer", "truss_rounded", "sum_40"}) {
        INFO(name);
        const costly::Case problem = costly::named(name);
        const costly::Instance instance = problem.make();
        int held = 0;
        double sum = 0;
        double squares = 0;
        for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
            const auto result =
                bp::probability(instance.model, instance.failure,
                                {.relative_error = 0.1, .max_evaluations = problem.budget, .seed = seed});
            const double miss = result.probability / problem.probability - 1;
            held += result.converged && std::abs(miss) <= 2 * result.relative_error.value() ? 1 : 0;
            sum += miss;
            squares += miss * miss;
        }
        CHECK(held >= 18);
        CHECK(std::abs(sum) < 3.5 * std::sqrt(squares));
    }
}

TEST_CASE("a run that is stopped after 80 calls has the right order of magnitude, and no error bar that lies") {
    for (const char* name : {"oscillator", "truss_rare"}) {
        const costly::Case problem = costly::named(name);
        const costly::Instance instance = problem.make();
        const auto stop = [](const bp::Progress& state) { return state.evaluations < 80; };
        for (const bp::SamplingOptions& options : {bp::SamplingOptions{.max_evaluations = 80}, {.progress = stop}}) {
            const auto result = bp::probability(instance.model, instance.failure, options);
            INFO(result);
            CHECK_FALSE(result.converged);
            CHECK_FALSE(result.is_upper_bound);
            CHECK(std::abs(std::log(result.probability / problem.probability)) <
                  4 * result.relative_error.value_or(0.25));
        }
    }
}

TEST_CASE("a looser target costs fewer calls") {
    const costly::Instance instance = costly::oscillator(1, 0.2);
    const auto calls = [&](double target) {
        return bp::probability(instance.model, instance.failure, {.relative_error = target}).evaluations;
    };
    CHECK(calls(0.1) < calls(0.02));
    CHECK(calls(0.02) < calls(0.005));
}

TEST_CASE("fresh calls correct a surface that cannot be right", "[slow]") {
    // Ripples too fine to learn move the boundary to and fro, which raises P by 12%.
    const auto shift = [](double t) { return 0.2 * std::sin(t); };
    const auto problem = hard::black_box("ripples", 0, 3, [=](Point u) { return 3.5 - u[0] + shift(4e3 * u[1]); });
    double truth = 0;
    for (int k = 0; k < 64; ++k) truth += hard::tail(3.5 + shift(k * costly::pi / 32)) / 64;
    constexpr int seeds = 50;  // a run scatters by 12%, so the tolerance is four standard errors
    double mean = 0;
    for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
        const bp::SamplingOptions options{.relative_error = 0.1, .max_evaluations = 250, .seed = seed};
        mean += bp::probability(problem.model, problem.failure, options).probability / truth / seeds;
    }
    CHECK_THAT(mean, WithinAbs(1, 0.07));
}

TEST_CASE("an island that the surface smooths over is found in every seed", "[slow]") {
    for (const char* name : {"island in front", "island 2"}) {
        const hard::Case problem = hard_case(name);
        for (std::uint64_t seed = 1; seed <= 20; ++seed)
            check_reaches(bp::probability(problem.model, problem.failure, {.relative_error = 0.05, .seed = seed}),
                          problem.probability, 0.05);
    }
}

TEST_CASE("where the budget cannot pay for an island that a descent finds, the run is not converged") {
    const hard::Case problem = hard_case("island in front");
    const auto result =
        bp::probability(problem.model, problem.failure, {.relative_error = 0.1, .max_evaluations = 600});
    CHECK_FALSE(result.converged);
    CHECK_THAT(result.warnings.at(0), ContainsSubstring("do not cover"));
}

TEST_CASE("with few calls, a probe that is far nearer to failure than the surface says is followed", "[slow]") {
    const hard::Case problem = hard_case("island 6");
    int converged = 0;
    for (std::uint64_t seed = 1; seed <= 10; ++seed) {
        const auto result = bp::probability(problem.model, problem.failure,
                                            {.relative_error = 0.1, .max_evaluations = 700, .seed = seed});
        if (result.converged) check_reaches(result, problem.probability, 0.1);
        converged += result.converged ? 1 : 0;
    }
    CHECK(converged >= 5);
}

TEST_CASE("a region that a later fit has lost leaves the run in doubt", "[slow]") {
    for (const char* name : {"island in front", "plane or sphere"}) {
        INFO(name);
        const hard::Case problem = hard_case(name);
        for (std::uint64_t seed = 1; seed <= 3; ++seed) {
            const auto result = bp::probability(problem.model, problem.failure,
                                                {.relative_error = 0.1, .max_evaluations = 3000, .seed = seed});
            const bool is_near = std::abs(std::log(result.probability / problem.probability)) < 0.3;
            CHECK((is_near || !result.converged));
        }
    }
}

TEST_CASE("a solver that breaks down at random points, taken to fail there, is not passed over") {
    auto model = hard::standard_space(4);
    const auto breaks = [](Point u) { return scrambled(u) < 0.03 ? std::nan("") : 4.5 - hard::diagonal(u); };
    const auto failure = model.limit_state("g", breaks, {.on_nan = bp::NanPolicy::fails});
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
        const auto result =
            bp::probability(model, failure, {.relative_error = 0.1, .max_evaluations = 300, .seed = seed});
        CHECK_FALSE(result.converged);
        CHECK_THAT(bp::detail::text(result), ContainsSubstring("lone points"));
    }
}

TEST_CASE("on a noisy margin a larger budget does no worse than a smaller", "[slow]") {
    // The noise is even over ±0.5, and Φ(−x) integrates to x Φ(−x) − φ(x).
    const auto integral = [](double x) { return x * hard::tail(x) - bp::normal_pdf(x); };
    const hard::Case problem = hard::black_box("noisy", integral(4.5) - integral(3.5), 5,
                                               [](Point u) { return 3.5 + scrambled(u) - hard::diagonal(u); });
    for (const std::uint64_t budget : {3000U, 6000U}) {
        const auto result =
            bp::probability(problem.model, problem.failure, {.relative_error = 0.1, .max_evaluations = budget});
        check_reaches(result, problem.probability, 0.1);
    }
}

TEST_CASE("noise does not make each margin of a system seem to read every variable", "[slow]") {
    costly::Instance instance;
    instance.add(costly::Laws(61, costly::normal(0, 1)));
    instance.set_series(60, 1, false, [](Point u, std::size_t link, std::size_t /*only*/) {
        return std::exp(0.9) - std::exp(0.12 * u[0] + 0.16 * u[1 + link]) + 0.002 * (scrambled(u) - 0.5);
    });
    const auto result = bp::probability(instance.model, instance.failure, {.relative_error = 0.04});
    check_reaches(result, links_probability(60), 0.04);
    CHECK(result.evaluations < 10'000);
}

TEST_CASE("members that fail far in the tails of their own variables all count", "[slow]") {
    constexpr std::size_t members = 60;
    costly::Instance instance;
    instance.add({costly::lognormal(1, 0.08)});
    instance.add(costly::Laws(members, bp::weibull({.shape = 12, .scale = 4.5})));
    instance.add(costly::Laws(members, costly::lognormal(1, 0.1)));
    instance.set_series(members, 1, false, [](Point x, std::size_t k, std::size_t /*only*/) {
        return 1 - x[0] / (x[1 + k] * x[1 + members + k]);
    });
    constexpr double truth = 2.8809e-6;  // by quadrature over the load and the area, in NumPy
    constexpr int seeds = 20;
    double sum = 0;
    for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
        const auto result = bp::probability(instance.model, instance.failure,
                                            {.relative_error = 0.1, .max_evaluations = 1000, .seed = seed});
        check_reaches(result, truth, 0.1);
        sum += result.probability / truth;
    }
    CHECK_THAT(sum / seeds, WithinAbs(1, 3 * 0.1 / std::sqrt(seeds)));
}

TEST_CASE("every corner of many cut sets is sampled, and every side of their margins learnt", "[slow]") {
    const auto check = [](const costly::Instance& instance, double truth) {
        constexpr int seeds = 5;
        double sum = 0;
        for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
            const auto result =
                bp::probability(instance.model, instance.failure, {.relative_error = 0.04, .seed = seed});
            check_reaches(result, truth, 0.04);
            sum += result.probability / truth;
        }
        CHECK_THAT(sum / seeds, WithinAbs(1, 3 * 0.04 / std::sqrt(seeds)));
    };
    SECTION("pairs whose members each fail on two sides") {
        costly::Instance pairs;
        pairs.add(costly::Laws(61, costly::normal(0, 1)));
        pairs.set_series(15, 2, false, [](Point u, std::size_t pair, std::size_t k) {
            const std::size_t own = 1 + 4 * pair + 2 * k;
            return 2.2 * std::exp(0.07 * u[own]) / (1 + 0.08 * u[own + 1] * u[own + 1]) - std::exp(0.08 * u[0]);
        });
        check(pairs, hard::expectation([](double load) {
                  const double member = hard::expectation([=](double strength) {
                      const double reserve = 2.2 * std::exp(0.07 * strength - 0.08 * load) - 1;
                      return 2 * hard::tail(std::sqrt(std::max(reserve, 0.0) / 0.08));
                  });
                  return hard::any_of(member * member, 15);
              }));
    }
    SECTION("pairs whose members each read many variables") {
        costly::Instance pairs;
        pairs.add(costly::Laws(360, costly::normal(0, 1)));
        pairs.set_series(12, 2, false, [](Point u, std::size_t pair, std::size_t k) {
            return 3.3 * 3.3 - std::pow(hard::diagonal(u.subspan(15 * (2 * pair + k), 15)), 2);
        });
        check(pairs, hard::any_of(std::pow(2 * hard::tail(3.3), 2), 12));
    }
    SECTION("products of two variables about zero") {
        costly::Instance products;
        products.add(costly::Laws(150, costly::normal(0, 1)));
        products.set_series(50, 1, false, [](Point u, std::size_t k, std::size_t /*only*/) {
            return 14 + 1.5 * u[3 * k] - u[3 * k + 1] * u[3 * k + 2];
        });
        check(products,
              hard::any_of(hard::expectation([](double a) { return hard::tail(14 / std::hypot(1.5, a)); }), 50));
    }
}

TEST_CASE("slopes that were taken in another mode are replaced") {
    // Like a solver in another state, the first calls answer with a sum that has nothing to do with failure.
    constexpr std::size_t size = 250;
    std::size_t calls = 0;
    auto model = hard::standard_space(size);
    const auto failure = model.limit_state("g", [&](Point u) {
        const double sum = ++calls > size + 3 ? hard::diagonal(u)
                                              : hard::diagonal(u.first(size / 2)) - hard::diagonal(u.last(size / 2));
        return 3.5 - sum;
    });
    check_reaches(bp::probability(model, failure, {.relative_error = 0.1, .max_evaluations = 2500, .threads = 1}),
                  hard::tail(3.5), 0.1);
}

TEST_CASE("a system of more than 500 cut sets from one solver takes some thousands of calls", "[slow]") {
    const costly::Instance instance = links(600, false);
    const auto result = bp::probability(instance.model, instance.failure, {.relative_error = 0.04});
    check_reaches(result, links_probability(600), 0.04);
    CHECK(result.evaluations < 5000);
    CHECK(result.warnings.empty());
}

TEST_CASE("margins that are linear, that read variables only in places, or that lie on fields are all solved",
          "[slow]") {
    for (const char* name : {"passage_200", "corrosion", "dike_50", "dike_50_separate"}) {
        const costly::Case problem = costly::named(name);
        const costly::Instance instance = problem.make();
        const auto result = bp::probability(instance.model, instance.failure);
        check_reaches(result, problem.probability, 0.02);
        CHECK(result.evaluations <= problem.budget);
        CHECK(result.warnings.empty());
    }
}

TEST_CASE("a branch in one margin of a large system is found", "[slow]") {
    constexpr std::size_t count = 40;
    costly::Instance instance;
    instance.add(costly::Laws(count + 1, costly::normal(0, 1)));
    instance.set_series(count, 1, false, [](Point u, std::size_t link, std::size_t /*only*/) {
        return (link == 7 && u[0] > 0.5 && u[0] < 0.55 ? 2 : 4.5) - u[1 + link];
    });
    const double window = hard::tail(0.5) - hard::tail(0.55);
    const double truth = hard::either(hard::any_of(hard::tail(4.5), count), window * (hard::tail(2) - hard::tail(4.5)));
    check_reaches(bp::probability(instance.model, instance.failure, {.relative_error = 0.05}), truth, 0.05);
}

TEST_CASE("a separate limit state is not called where it cannot change the outcome") {
    auto model = hard::standard_space(2);
    std::uint64_t calls = 0;
    const auto rare = model.limit_state("rare", [](Point u) { return 4 - u[0]; });
    const auto other = model.limit_state("other", [&](Point u) { return ++calls, 7 - u[1]; });
    const auto result = bp::probability(model, rare | other, {.relative_error = 0.002, .unseen_share = 1});
    check_reaches(result, hard::tail(4), 0.002);
    // It is needed at the safe probes, and at few of the estimate's points.
    CHECK(result.evaluations - 2 * calls > 500);
}

TEST_CASE("the learnt surface gives the same bits on two threads") {
    const costly::Instance instance = links(14, true);
    const auto run = [&](unsigned threads) {
        return bp::probability(instance.model, instance.failure,
                               {.relative_error = 0.1, .threads = threads, .unseen_share = 0.1});
    };
    const auto result = run(1);
    check_reaches(result, links_probability(14), 0.1);
    CHECK(run(2).probability == result.probability);
}

TEST_CASE("lines through many cut sets are checked by the learnt surface", "[slow]") {
    const costly::Instance instance = links(60, false);
    const auto result = bp::importance_sampling(instance.model, instance.failure, {.relative_error = 0.04});
    check_reaches(result, links_probability(60), 0.04);
    CHECK(result.evaluations < 10'000);
    CHECK(result.warnings.empty());
}
