// What `probability` gives within the calls that a slow solver allows, and what it takes on large systems.
//
// Usage: bench_costly [small | half | large | new] [seeds] [part of a name]     (`half` halves the budgets of `small`)
//        bench_costly classical [seeds] [part of a name]                        (`form` and lines on `large`)
//        bench_costly runs [seeds]                                              (serves active_learning.py)
#include <betapoint/analysis/probability.hpp>
#include <betapoint/form/form.hpp>
#include <betapoint/sampling/importance_sampling.hpp>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <ctime>
#include <string>
#include <support/costly_problems.hpp>
#include <support/tally.hpp>
#include <support/untried_problems.hpp>
#include <vector>

namespace {

namespace bp = betapoint;

/// A case that is allowed this many calls or more runs to 2%, with no cap.
constexpr std::uint64_t large_budget = 5'000;

bp::SamplingOptions options_for(std::uint64_t budget, std::uint64_t seed) {
    if (budget >= large_budget) return {.seed = seed, .threads = 1};
    return {.relative_error = 0.1, .max_evaluations = budget, .seed = seed, .threads = 1};
}

/// True if each case converges in four runs of five within its calls, and the error bars hold.
bool run_cases(const std::vector<costly::Case>& cases, std::uint64_t seeds, const std::string& part,
               std::uint64_t divisor) {
    Tally::print_heading();
    Tally all;
    bool passes = true;
    for (const costly::Case& problem : cases) {
        if (problem.name.find(part) == std::string::npos) continue;
        const costly::Instance instance = problem.make();
        Tally tally;
        const std::clock_t start = std::clock();
        for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
            const auto result =
                bp::probability(instance.model, instance.failure, options_for(problem.budget / divisor, seed));
            tally.add(result, problem.probability);
            all.add(result, problem.probability);
        }
        const double milliseconds = 1e3 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
        tally.print(problem.name, bp::detail::text_with_digits(2, milliseconds / tally.calls, " ms a call"));
        passes = passes && 5 * tally.converged >= 4 * tally.runs &&
                 tally.mean_calls() <= static_cast<double>(problem.budget);
    }
    all.print("all");
    return passes && all.held >= 0.9 * all.converged && all.worst < 4.5;
}

void run_classical(std::uint64_t seeds, const std::string& part) {
    Tally::print_heading();
    for (const costly::Case& problem : costly::large_cases()) {
        if (problem.name.find(part) == std::string::npos) continue;
        const costly::Instance instance = problem.make();
        const auto linear = bp::form(instance.model, instance.failure);
        Tally tally;
        for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
            tally.add(bp::importance_sampling(instance.model, instance.failure, {.seed = seed, .threads = 1}),
                      problem.probability);
        }
        tally.print(problem.name, bp::detail::text_with_digits(3, "form: ", linear.evaluations, " calls, ",
                                                               linear.probability / problem.probability, " of P"));
    }
}

/// With half their budgets, which is about what the peers take.
void print_runs(std::uint64_t seeds) {
    for (const char* name : {"four_branch", "oscillator", "truss", "truss_rare", "sum_40", "two_dof"}) {
        const costly::Case problem = costly::named(name);
        const costly::Instance instance = problem.make();
        for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
            const auto result =
                bp::probability(instance.model, instance.failure, options_for(problem.budget / 2, seed));
            std::printf("%s %.6g %d %.6g %d\n", name, problem.probability, static_cast<int>(result.evaluations),
                        result.probability, result.converged ? 1 : 0);
        }
    }
}

}  // namespace

int main(int argc, char** argv) {
    const std::vector<std::string> given(argv + 1, argv + argc);
    const auto argument = [&](std::size_t i, const char* usual) { return i < given.size() ? given[i] : usual; };
    const std::string part = argument(0, "small");
    const std::uint64_t seeds = std::stoull(argument(1, "20"));
    if (part == "runs") return print_runs(seeds), 0;
    if (part == "classical") return run_classical(seeds, argument(2, "")), 0;
    if (part == "small" || part == "half")
        return run_cases(costly::small_cases(), seeds, argument(2, ""), part == "half" ? 2 : 1) ? 0 : 1;
    if (part == "large") return run_cases(costly::large_cases(), seeds, argument(2, ""), 1) ? 0 : 1;
    if (part == "new") return run_cases(untried::cases(), seeds, argument(2, ""), 1) ? 0 : 1;
    std::printf("unknown part \"%s\": choose small, half, large, new, classical or runs\n", part.c_str());
    return 2;
}
