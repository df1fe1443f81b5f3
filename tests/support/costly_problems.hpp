// Problems of the kinds that a slow solver brings: textbook ones in few variables, and large systems.
//
// No value comes from the library. They are by quadrature or convolution; by sampling around a design point that SciPy
// found, to 0.5% or better; or by sampling with the dominant variables integrated out, to 0.7% or better.
#pragma once

#include <algorithm>
#include <betapoint/model/model.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numbers>
#include <numeric>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace costly {

namespace bp = betapoint;
using Point = std::span<const double>;
using Laws = std::vector<bp::Distribution<double>>;
using std::numbers::pi;
using std::numbers::sqrt2;

struct Instance {
    bp::Model<double> model{};
    bp::SystemEvent failure{};

    void add(const Laws& laws) {
        for (const auto& law : laws) model.add("x" + std::to_string(model.variable_count()), law);
    }

    /// Variables in a row, whose normal correlation falls by 1/e over `length` places.
    void add_field(std::size_t count, double length, const bp::Distribution<double>& law) {
        std::vector<bp::Variable> row;
        while (row.size() < count) row.push_back(model.add("x" + std::to_string(model.variable_count()), law));
        const auto n = static_cast<Eigen::Index>(count);
        const auto rho = [=](Eigen::Index i, Eigen::Index j) {
            return std::exp(-std::abs(static_cast<double>(i - j)) / length);
        };
        model.correlate(row, Eigen::MatrixXd(Eigen::MatrixXd::NullaryExpr(n, n, rho)),
                        bp::CorrelationKind::normal_space);
    }

    /// Margins from one run of a solver.
    std::vector<bp::SystemEvent> solver(std::size_t count, const std::function<void(Point, std::span<double>)>& run) {
        std::vector<std::string> names;
        while (names.size() < count) names.push_back("g" + std::to_string(names.size()));
        return model.limit_states(names, run);
    }

    /// A series of `sections`, each of which fails when all its `size` margins do.
    void set_series(std::size_t sections, std::size_t size, bool separate,
                    const std::function<double(Point, std::size_t section, std::size_t k)>& margin) {
        std::vector<bp::SystemEvent> margins;
        for (std::size_t j = 0; separate && j < sections * size; ++j)
            margins.push_back(
                model.limit_state("g" + std::to_string(j), [=](Point x) { return margin(x, j / size, j % size); }));
        if (!separate) {
            margins = solver(sections * size, [=](Point x, std::span<double> g) {
                for (std::size_t j = 0; j < g.size(); ++j) g[j] = margin(x, j / size, j % size);
            });
        }
        std::vector<bp::SystemEvent> cuts;
        for (auto first = margins.begin(); first != margins.end(); first += static_cast<std::ptrdiff_t>(size))
            cuts.push_back(bp::all_of(std::vector(first, first + static_cast<std::ptrdiff_t>(size))));
        failure = bp::any_of(cuts);
    }
};

struct Case {
    std::string name;
    double probability;
    /// The calls that it is allowed.
    std::uint64_t budget;
    std::function<Instance()> make;
};

inline Instance single(const Laws& laws, const std::function<double(Point)>& margin) {
    Instance instance;
    instance.add(laws);
    instance.failure = instance.model.limit_state("g", margin);
    return instance;
}

inline bp::Distribution<double> normal(double mean, double sd) { return bp::normal({.mean = mean, .sd = sd}); }
inline bp::Distribution<double> lognormal(double mean, double cov) {
    return bp::lognormal({.mean = mean, .sd = cov * mean});
}
inline bp::Distribution<double> about(double median, double log_sd) {
    return bp::lognormal({.median = median, .log_sd = log_sd});
}
inline bp::Distribution<double> gumbel(double mean, double sd) { return bp::gumbel({.mean = mean, .sd = sd}); }

/// Two parabolas and two planes in one function.
inline Instance four_branch(double parabolas, double planes) {
    return single(Laws(2, normal(0, 1)), [=](Point x) {
        const double along = std::abs(x[0] + x[1]) / sqrt2;
        const double across = std::abs(x[0] - x[1]);
        return std::min(parabolas - along + across * across / 10, planes / sqrt2 - across);
    });
}

/// A mass on two springs under a rectangular pulse may move three times its yield displacement.
inline Instance oscillator(double force, double force_sd) {
    const Laws laws{normal(1, 0.05),   normal(1, 0.1),          normal(0.1, 0.01),
                    normal(0.5, 0.05), normal(force, force_sd), normal(1, 0.2)};
    return single(laws, [](Point x) {
        const double stiffness = x[1] + x[2];
        return 3 * x[3] - 2 * std::abs(x[4] * std::sin(std::sqrt(stiffness / x[0]) * x[5] / 2)) / stiffness;
    });
}

/// The sag of a Warren truss under six loads, by virtual work, and as a solver prints it to a `resolution`.
inline Instance truss(double limit, double resolution = 0) {
    Laws laws{lognormal(2.1e11, 0.1), lognormal(2.1e11, 0.1), lognormal(2e-3, 0.1), lognormal(1e-3, 0.1)};
    laws.insert(laws.end(), 6, gumbel(5e4, 7.5e3));
    return single(laws, [=](Point x) {
        const double chords = x[0] * x[2];
        const double diagonals = x[1] * x[3] / sqrt2;
        const double sag = (x[4] + x[9]) * (36 / chords + 2 / diagonals) +
                           (x[5] + x[8]) * (100 / chords + 6 / diagonals) +
                           (x[6] + x[7]) * (140 / chords + 10 / diagonals);
        return resolution > 0 ? resolution * (std::round(limit / resolution) - std::round(sag / resolution))
                              : limit - sag;
    });
}

/// The force in the spring of a light oscillator on a heavy one, under white noise. Resonance makes a sharp ridge.
inline Instance two_dof(double capacity) {
    const Laws laws{lognormal(1.5, 0.1),  lognormal(0.01, 0.1), lognormal(1, 0.2),        lognormal(0.01, 0.2),
                    lognormal(0.05, 0.4), lognormal(0.02, 0.5), lognormal(capacity, 0.1), lognormal(100, 0.1)};
    return single(laws, [](Point x) {
        const double heavy = std::sqrt(x[2] / x[0]);
        const double light = std::sqrt(x[3] / x[1]);
        const double frequency = (heavy + light) / 2;
        const double damping = (x[4] + x[5]) / 2;
        const double coupling = x[4] * x[5] * (4 * damping * damping + std::pow((heavy - light) / frequency, 2)) +
                                x[1] / x[0] * damping * damping;
        const double variance =
            pi * x[7] * heavy * (x[4] * std::pow(heavy / light, 3) + x[5]) / (16 * coupling * std::pow(frequency, 4));
        return x[6] - 3 * x[3] * std::sqrt(variance);
    });
}

/// The limit lies `deviations` above the mean of the sum.
inline Instance lognormal_sum(std::size_t count, double deviations) {
    const double limit = static_cast<double>(count) + 0.2 * deviations * std::sqrt(static_cast<double>(count));
    return single(Laws(count, lognormal(1, 0.2)),
                  [=](Point x) { return std::accumulate(x.begin(), x.end(), limit, std::minus()); });
}

/// Rastrigin's function, which rises above `level` on many islands.
inline Instance islands(double level) {
    return single(Laws(2, normal(0, 1)), [=](Point x) {
        return level - x[0] * x[0] - x[1] * x[1] + 5 * (std::cos(2 * pi * x[0]) + std::cos(2 * pi * x[1]));
    });
}

/// A lightly damped oscillator of 1 Hz under `count` random impulses leaves ±4.5 times its last deviation.
inline Instance first_passage(std::size_t count, double interval) {
    constexpr double damping = 0.02;
    const double decay = std::exp(-damping * 2 * pi * interval);
    const double turn = 2 * pi * std::sqrt(1 - damping * damping) * interval;
    double variance = 0;
    for (std::size_t k = 1; k <= count; ++k)
        variance += std::pow(std::pow(decay, k) * std::sin(turn * static_cast<double>(k)), 2);
    Instance instance;
    instance.add(Laws(count, normal(0, 1)));
    const double limit = 4.5 * std::sqrt(variance);
    const double cosine = decay * std::cos(turn);
    const double sine = decay * std::sin(turn);
    instance.failure = bp::any_of(instance.solver(2 * count, [=](Point x, std::span<double> g) {
        std::pair<double, double> state{0, 0};  // it turns in the plane of speed and position
        for (std::size_t k = 0; k < count; ++k) {
            const double speed = state.first + x[k];
            state = {cosine * speed - sine * state.second, sine * speed + cosine * state.second};
            g[2 * k] = limit - state.second;
            g[2 * k + 1] = limit + state.second;
        }
    }));
    return instance;
}

/// A section fails by uplift, heave and piping together, under one head. The blanket and the permeability are fields.
inline Instance dike(std::size_t sections, bool separate) {
    Instance instance;
    instance.add({bp::gumbel({.location = 2.5, .scale = 0.35}), about(1, 0.1), about(0.7, 0.2), about(1, 0.12)});
    instance.add_field(sections, 4, about(3, 0.3));
    instance.add_field(sections, 10, about(1, 0.5));
    instance.set_series(sections, 3, separate, [=](Point x, std::size_t section, std::size_t mechanism) {
        const double blanket = x[4 + section];
        switch (mechanism) {
            case 0: return 0.7 * x[1] * blanket - 0.6 * x[0];
            case 1: return x[2] - 0.6 * x[0] / blanket;
            default: return 8 * x[3] / std::cbrt(x[4 + sections + section]) + 0.3 * blanket - x[0];
        }
    });
    return instance;
}

/// A member loses strength from a random year on, under a dead load and the largest load of each of 50 years.
inline Instance corrosion(bool separate) {
    Instance instance;
    instance.add({lognormal(6, 0.1), normal(1, 0.1), about(10, 0.5), about(0.003, 0.4)});
    instance.add(Laws(50, gumbel(1, 0.25)));
    instance.set_series(50, 1, separate, [](Point x, std::size_t year, std::size_t /*only*/) {
        const double loss = std::clamp(x[3] * (static_cast<double>(year + 1) - x[2]), 0.0, 1.0);
        return (1 - loss) * x[0] - x[1] - x[4 + year];
    });
    return instance;
}

/// Their budgets are for a target of 10%.
inline std::vector<Case> small_cases() {
    return {{"four_branch", 4.45733e-3, 200, [] { return four_branch(3, 6); }},
            {"oscillator", 2.85956e-2, 200, [] { return oscillator(1, 0.2); }},
            {"truss", 1.5176e-3, 200, [] { return truss(0.12); }},
            {"truss_rare", 3.33414e-5, 200, [] { return truss(0.14); }},
            {"sum_40", 1.98138e-3, 600, [] { return lognormal_sum(40, 3); }},
            {"two_dof", 4.78003e-3, 1000, [] { return two_dof(15); }},
            {"four_branch_rarer", 8.9833e-7, 300, [] { return four_branch(5, 10); }},
            {"oscillator_rarer", 6.710e-7, 300, [] { return oscillator(0.5, 0.1); }},
            {"truss_rarer", 6.12e-7, 300, [] { return truss(0.16); }},
            {"truss_rounded", 1.519e-3, 300, [] { return truss(0.12, 1e-5); }},
            {"sum_40_rarer", 1.62514e-6, 900, [] { return lognormal_sum(40, 5); }},
            {"two_dof_rarer", 3.785e-7, 1500, [] { return two_dof(27.5); }},
            {"sum_100", 1.73488e-3, 1500, [] { return lognormal_sum(100, 3); }},
            {"islands", 7.2979e-2, 1000, [] { return islands(10); }}};
}

/// Their budgets are for a target of 2%, with the whole look for branches.
inline std::vector<Case> large_cases() {
    return {{"passage_200", 1.09854e-4, 5'000, [] { return first_passage(200, 0.05); }},
            {"passage_500", 2.2544e-4, 5'000, [] { return first_passage(500, 0.03); }},
            {"passage_1500", 2.30842e-4, 15'000, [] { return first_passage(1500, 0.01); }},
            {"corrosion", 7.67358e-5, 8'000, [] { return corrosion(false); }},
            {"dike_50", 6.07477e-5, 10'000, [] { return dike(50, false); }},
            {"dike_300", 2.33596e-4, 30'000, [] { return dike(300, false); }},
            {"corrosion_separate", 7.67358e-5, 100'000, [] { return corrosion(true); }},
            {"dike_50_separate", 6.07477e-5, 150'000, [] { return dike(50, true); }}};
}

inline Case named(const std::string& name) {
    for (const std::vector<Case>& cases : {small_cases(), large_cases()}) {
        const auto found = std::ranges::find(cases, name, &Case::name);
        if (found != cases.end()) return *found;
    }
    throw std::invalid_argument("there is no problem " + name);
}

}  // namespace costly
