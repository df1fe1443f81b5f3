// The calls made so far, and the surface that is fitted to them.
//
// A margin is fitted to all its points while they are few, and then to a choice of them: those nearest to failure,
// those that surprised, and the first. The library's own work is shared among the margins that are not linear.
#pragma once

#include <algorithm>
#include <array>
#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/run.hpp>
#include <betapoint/sampling/detail/adaptive/sheet_fit.hpp>
#include <betapoint/sampling/detail/learning/reads.hpp>
#include <betapoint/sampling/detail/learning/surface.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// Whatever evaluates points may throw `Halt`.
template <Double Real>
class Record {
public:
    struct Call {
        Site<Real> site;
        /// NaN for a margin that was not called.
        Vector<Real> values;
        /// It was drawn where failure is likely.
        bool aimed;
    };

    /// Where calls `are_dear`, it takes more time over a fit.
    Record(adaptive::Run<Real>& run, const System<Real>& system, bool are_dear)
        : run_(&run),
          system_(&system),
          patience_(are_dear ? 4 : 1),
          margins_(system.solver_of.size()),
          chains_(system.solvers.size()) {
        for (Margin& margin : margins_) {
            margin.reads.variables.resize(static_cast<std::size_t>(variables()));
            std::iota(margin.reads.variables.begin(), margin.reads.variables.end(), 0);
            if (variables() > few_variables) margin.reads = {};
        }
    }

    [[nodiscard]] Eigen::Index variables() const { return system_->space.size() - std::ssize(system_->basic_events); }
    /// Whether every margin that is not linear had nearly all the points that it may take, at the last fit.
    [[nodiscard]] bool is_saturated() const { return std::ranges::all_of(margins_, &Margin::is_saturated); }
    /// How often a margin has been far nearer to failure than predicted.
    [[nodiscard]] std::size_t gross_misses() const { return gross_misses_; }
    /// The most inputs that the surface of a margin would have, if none were linear.
    [[nodiscard]] std::size_t most_inputs() const {
        std::size_t most = 1;
        for (const Margin& margin : margins_) {
            if (std::ssize(margin.reads.variables) <= few_variables)
                most = std::max(most, margin.reads.variables.size());
        }
        return most;
    }

    /// Finds what each margin reads, unless the variables are few.
    void find_reads(const Vector<Real>& z) {
        for (std::size_t solver = 0; solver < chains_.size() && variables() > few_variables; ++solver)
            follow_chain(solver, z);
    }

    /// Takes the margins at the columns of `u`, and those that were `predicted` unless that is empty. Once it holds
    /// many points it keeps only those that surprise. Returns whether each does.
    std::vector<bool> add(const Matrix<Real>& u, const Matrix<Real>& values, const Matrix<Real>& predicted,
                          bool aimed) {
        constexpr std::size_t most_numbers = 8'000'000;
        const std::size_t width = 2 * static_cast<std::size_t>(u.rows()) + margins_.size();
        const std::size_t room = std::clamp<std::size_t>(most_numbers / width, 300, 3000);
        std::vector<bool> surprised;
        for (Eigen::Index first = 0; first < u.cols(); first += batch_rows) {
            const Batch<Real> batch =
                system_->space.batch_of(u.middleCols(first, std::min(batch_rows, u.cols() - first)).transpose());
            for (Eigen::Index k = 0; k < batch.u.rows(); ++k) {
                const Eigen::Index i = first + k;
                Site<Real> site{batch.z.row(k).transpose(), batch.x.row(k).transpose()};
                bool is_news = false;
                for (Eigen::Index j = 0; j < predicted.rows(); ++j) {
                    Margin& margin = margins_[static_cast<std::size_t>(j)];
                    if (!surprises(margin, predicted(j, i), values(j, i)) || is_remote(margin, site)) continue;
                    is_news = true;
                    gross_misses_ += is_gross(margin, predicted(j, i), values(j, i)) ? 1 : 0;
                    if (calls_.size() < 2 * room) margin.surprises.push_back(calls_.size());
                }
                surprised.push_back(is_news);
                if (calls_.size() < (is_news ? 2 : 1) * room)
                    calls_.push_back({std::move(site), column_at(values, i), aimed});
            }
        }
        return surprised;
    }

    /// A margin that is explained badly may read other variables, or have other slopes, where it surprised most
    /// recently. Returns whether a new fit may gain by that.
    bool find_more_reads() {
        constexpr Real badly = 0.01;  // of its spread
        bool found = false;
        for (std::size_t j = 0; j < margins_.size(); ++j) {
            Margin& margin = margins_[j];
            ChainCount& count = chains_[system_->solver_of[j]];
            const bool may_read_more = std::ssize(margin.reads.variables) < variables() &&
                                       margin.surface->usual_error() >= badly * margin.surface->spread();
            if (!(may_read_more || has_poor_slopes(margin)) || margin.surprises.size() <= margin.chained ||
                margin.rival || count.is_spent() ||
                run_->affordable(static_cast<std::size_t>(variables()), 0.2) < static_cast<std::size_t>(variables()))
                continue;
            margin.chained = margin.surprises.size();
            const bool is_news = follow_chain(system_->solver_of[j], calls_[margin.surprises.back()].site.z);
            ++(is_news ? count.fruitful : count.fruitless);
            found = found || is_news;
        }
        return found || std::ranges::any_of(margins_, [](const Margin& margin) { return margin.rival.has_value(); });
    }

    /// Points further than this from the origin matter little.
    void set_reach(Real reach) { reach_ = reach; }

    /// Null if a margin has no finite value.
    std::shared_ptr<const Surface<Real>> fit() {
        const auto is_curved = [](const Margin& margin) { return !margin.surface || !margin.surface->is_linear(); };
        const auto curved =
            static_cast<double>(std::max<std::ptrdiff_t>(1, std::ranges::count_if(margins_, is_curved)));
        std::vector<typename Surface<Real>::Margin> surfaces;
        for (std::size_t j = 0; j < margins_.size(); ++j) {
            Margin& margin = margins_[j];
            // A plane stands until it is contradicted.
            if (is_curved(margin) || margin.surprises.size() > margin.fitted_surprises) {
                if (!fit_margin(j, curved)) return nullptr;
            }
            surfaces.push_back(margin.surface);
        }
        for (const auto& [coordinate, beta] : system_->basic_events) {
            surfaces.push_back(
                std::make_shared<const MarginSurface<Real>>(Row<Real>{coordinate, -Vector<Real>::Ones(1)}, beta));
        }
        return std::make_shared<const Surface<Real>>(*system_, std::move(surfaces));
    }

private:
    /// In products, for all margins together: one factorisation, the choice of parameters, the means at one point, and
    /// their deviations. Together they keep a fit within a fraction of a second, and a point within 0.1 ms.
    static constexpr double factor_work = 6e7;
    static constexpr double optimising_work = 2e8;
    static constexpr double mean_work = 1.5e5;
    static constexpr double deviation_work = 1.6e5;
    static constexpr double least_points = 24;

    struct Margin {
        Reads<Real> reads{};
        typename Surface<Real>::Margin surface{};
        /// Slopes from another point, which the next fit tries too.
        std::optional<Reads<Real>> rival{};
        /// The usual size of its values.
        Real size = 0;
        /// The calls that surprised it; how many of those there were at its last fit, and at its last chain.
        std::vector<std::size_t> surprises{};
        std::size_t fitted_surprises = 0;
        std::size_t chained = 0;
        bool is_saturated = false;
    };

    struct ChainCount {
        int fruitful = 0;
        int fruitless = 0;

        [[nodiscard]] bool is_spent() const { return fruitful >= 4 || fruitless >= 2; }
    };

    /// As when the chain has crossed a kink, or lay in another mode than failure does.
    static bool has_poor_slopes(const Margin& margin) {
        constexpr Real poorly = 0.3;  // of its spread
        return std::ssize(margin.reads.variables) > few_variables && margin.surface &&
               margin.surface->usual_error() > poorly * margin.surface->spread();
    }

    /// Returns whether a margin has gained a variable. It then takes the new slopes too.
    bool follow_chain(std::size_t solver, const Vector<Real>& z) {
        std::vector<Reads<Real>> found = Chain<Real>(*run_, *system_, solver, z).follow();
        bool is_news = false;
        for (std::size_t k = 0; k < found.size(); ++k) {
            Margin& margin = margins_[static_cast<std::size_t>(system_->solvers[solver][k])];
            Reads<Real> both{{}, std::move(found[k].by_z), std::move(found[k].by_x)};
            std::ranges::set_union(margin.reads.variables, found[k].variables, std::back_inserter(both.variables));
            if (both.variables.size() > margin.reads.variables.size()) {
                margin.reads = std::move(both);
                margin.rival.reset();
                is_news = true;
            } else if (has_poor_slopes(margin)) {
                margin.rival = std::move(both);
            }
        }
        return is_news;
    }

    bool fit_margin(std::size_t j, double curved) {
        Margin& margin = margins_[j];
        const auto reads = static_cast<double>(margin.reads.variables.size());
        const auto points_for = [&](double inputs) {
            return std::max(least_points, std::min(std::cbrt(factor_work / curved), mean_work / curved / (inputs + 1)));
        };
        // The trend has two terms for each variable.
        const bool keeps_variables = reads <= few_variables || points_for(reads) >= 2 * reads + 20;
        const double most = keeps_variables ? points_for(reads) : std::min(points_for(1), 2 * least_points);
        const Training<Real> data = training_for(j, static_cast<std::size_t>(most));
        if (data.sites.empty()) return false;
        const auto points = static_cast<double>(data.sites.size());
        const double step_work = points * points * (points + 8 * (keeps_variables ? reads : 1)) + 2e5;
        const Effort effort{keeps_variables, curved * points * points <= deviation_work, curved <= 4 * patience_,
                            static_cast<int>(std::min(30.0, patience_ * optimising_work / curved / step_work))};
        run_->count_work(static_cast<std::uint64_t>((1 + effort.steps) * step_work / 2));
        margin.surface = std::make_shared<const MarginSurface<Real>>(system_->space, margin.reads, data, effort,
                                                                     margin.surface.get());
        if (std::optional<Reads<Real>> rival = std::exchange(margin.rival, std::nullopt)) {
            auto other = std::make_shared<const MarginSurface<Real>>(system_->space, *rival, data, effort, nullptr);
            if (other->usual_error() / other->spread() < margin.surface->usual_error() / margin.surface->spread()) {
                margin.surface = std::move(other);
                margin.reads = std::move(*rival);
            }
        }
        margin.fitted_surprises = margin.surprises.size();
        margin.is_saturated = margin.surface->is_linear() || points > 0.7 * most;
        if (margin.size == 0) margin.size = adaptive::usual_size(data.values);
        return true;
    }

    /// Whether a margin is so far from its prediction that the surface should learn of it.
    static bool surprises(const Margin& margin, Real predicted, Real value) {
        constexpr Real of_value = 0.05;
        constexpr Real of_size = 0.02;  // which moves β by about as much
        if (!std::isfinite(value)) return value < 0 && !(predicted < 0);
        return !(std::abs(predicted - value) <= of_value * std::abs(value) + of_size * margin.size);
    }

    /// Whether it is nearly failing where it was to be clearly safe.
    static bool is_gross(const Margin& margin, Real predicted, Real value) {
        constexpr Real clearly = 0.4;  // of its usual value
        return value < predicted / 3 && predicted - value > clearly * margin.size;
    }

    /// Whether a margin reads few of the variables, and a point lies further out in those than matters. Among many such
    /// margins a probe always does for some, and would only spoil their fits.
    [[nodiscard]] bool is_remote(const Margin& margin, const Site<Real>& site) const {
        const std::vector<Eigen::Index>& read = margin.reads.variables;
        return margins_.size() > 1 && std::ssize(read) <= std::min(few_variables, variables() - 1) &&
               site.z(read).squaredNorm() > reach_ * reach_ + static_cast<Real>(read.size());
    }

    [[nodiscard]] Training<Real> training_for(std::size_t j, std::size_t most) const {
        const auto value_of = [&](std::size_t i) { return calls_[i].values[static_cast<Eigen::Index>(j)]; };
        std::vector<std::size_t> first;
        std::vector<std::pair<Real, std::size_t>> by_nearness;
        for (std::size_t i = 0; i < calls_.size(); ++i) {
            if (!std::isfinite(value_of(i))) continue;
            first.push_back(i);
            if (calls_[i].aimed) by_nearness.emplace_back(std::abs(value_of(i)), i);
        }
        std::ranges::sort(by_nearness);
        std::vector<std::size_t> nearest;
        for (std::size_t k = 0; k < std::min(most, by_nearness.size()); ++k) nearest.push_back(by_nearness[k].second);
        const std::vector<std::size_t> latest(margins_[j].surprises.rbegin(), margins_[j].surprises.rend());
        // The lists take turns.
        const std::array<const std::vector<std::size_t>*, 4> lists{&first, &nearest, &latest, &nearest};
        std::array<std::size_t, 4> places{};
        std::vector<bool> is_taken(calls_.size());
        std::vector<std::size_t> taken;
        for (std::size_t turn = 0; taken.size() < std::min(most, first.size()); turn = (turn + 1) % lists.size()) {
            const std::vector<std::size_t>& list = *lists[turn];
            std::size_t& place = places[turn];
            while (place < list.size() && (is_taken[list[place]] || !std::isfinite(value_of(list[place])))) ++place;
            if (place == list.size()) continue;
            is_taken[list[place]] = true;
            taken.push_back(list[place]);
        }
        Training<Real> data{{}, Vector<Real>(std::ssize(taken))};
        for (const std::size_t i : taken) {
            data.values[std::ssize(data.sites)] = value_of(i);
            data.sites.push_back(&calls_[i].site);
        }
        return data;
    }

    adaptive::Run<Real>* run_;
    const System<Real>* system_;
    double patience_;
    std::vector<Margin> margins_;
    std::vector<ChainCount> chains_;
    std::vector<Call> calls_{};
    Real reach_ = infinity<Real>();
    std::size_t gross_misses_ = 0;
};

}  // namespace betapoint::detail::learning
