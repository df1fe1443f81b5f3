// The design points of every cut set, found on the surface, where they cost no call.
//
// So all cut sets are searched on the same calls, however many there are. A margin is taken one deviation towards
// failure, so that what is in doubt is aimed at too.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/logic/detail/flat_event.hpp>
#include <betapoint/math/detail/log_domain.hpp>
#include <betapoint/math/normal.hpp>
#include <betapoint/sampling/detail/adaptive/adaptive_mixture.hpp>
#include <betapoint/sampling/detail/adaptive/rough_descent.hpp>
#include <betapoint/sampling/detail/learning/surface.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// In deviations.
inline constexpr double lean = 1;
/// Each of more cut sets than this gets a shorter search.
inline constexpr std::size_t few_cut_sets = 8;

/// One cut set as a descent sees it. The components of its literals are margins.
template <Double Real>
class CutSetTerrain {
public:
    CutSetTerrain(adaptive::Run<Real>& run, const Surface<Real>& surface, const Term& term)
        : run_(&run), surface_(&surface), term_(&term) {}

    [[nodiscard]] Real value(const Vector<Real>& u) const { return highest(u).first; }
    [[nodiscard]] bool fails(const Vector<Real>& u) const { return value(u) <= 0; }

    std::optional<adaptive::Tangent<Real>> tangent(Vector<Real> u, Real /*step*/) {
        adaptive::jitter(u, run_->random());
        auto [value, gradient] = highest(u);
        auto found = adaptive::tangent_of<Real>(std::move(u), {value}, -gradient);
        if (found && value < near * found->slope) met_.push_back(*found);
        return found;
    }

    /// The tangents so far at points that fail, or nearly.
    [[nodiscard]] const std::vector<adaptive::Tangent<Real>>& met() const { return met_; }

private:
    static constexpr Real near = 0.4;

    [[nodiscard]] std::pair<Real, Vector<Real>> highest(const Vector<Real>& u) const {
        std::pair<Real, Vector<Real>> top{-infinity<Real>(), zeros<Real>(u.size())};
        for (const Literal& literal : *term_) {
            const MarginSurface<Real>& margin = surface_->margin(literal.component);
            const Real sign = literal.fails ? 1 : -1;
            const auto [value, gradient] = margin.slope_at(surface_->system().space, u, -sign * lean);
            run_->count_work(static_cast<std::uint64_t>(margin.cost() * 20 + static_cast<double>(u.size()) * 40));
            if (sign * value / margin.spread() > top.first)
                top = {sign * value / margin.spread(), scaled(sign / margin.spread(), gradient)};
        }
        return top;
    }

    adaptive::Run<Real>* run_;
    const Surface<Real>* surface_;
    const Term* term_;
    std::vector<adaptive::Tangent<Real>> met_{};
};

/// A cut set, and a point at which to test its margins.
template <Double Real>
struct Visit {
    Term term;
    Vector<Real> u;
};

/// Its own work may throw `Halt`.
template <Double Real>
class DesignPoints {
public:
    /// Descends from the origin in each of the `terms`. Unless it `lists_all`, a failing point may show another.
    DesignPoints(adaptive::Run<Real>& run, const Surface<Real>& surface, const std::vector<Term>& terms, bool lists_all)
        : run_(&run), surface_(&surface), lists_all_(lists_all) {
        for (const Term& term : terms) add(term);
    }

    /// Cut set by cut set. The origin stands for one that it lies in.
    [[nodiscard]] std::vector<const Vector<Real>*> points() const {
        std::vector<const Vector<Real>*> all;
        for (const CutSet& cut_set : cut_sets_) {
            for (const Vector<Real>& point : cut_set.points) all.push_back(&point);
        }
        return all;
    }

    /// The nearest design point of each cut set, the likeliest first, drawn in to the `reach`. One that has none is
    /// visited where it falls fastest.
    [[nodiscard]] std::vector<Visit<Real>> visits(Real reach) const {
        std::vector<std::pair<Real, Visit<Real>>> found;
        for (const CutSet& cut_set : cut_sets_) {
            const auto nearest = std::ranges::min_element(cut_set.points, {}, norm_of<Real>);
            if (nearest != cut_set.points.end()) {
                const Real beta = norm_of(*nearest);
                found.push_back({beta, {cut_set.term, scaled(reach / std::max(beta, reach), *nearest)}});
            } else if (const auto tangent = CutSetTerrain<Real>(*run_, *surface_, cut_set.term)
                                                .tangent(zeros<Real>(run_->dimension()), 0)) {
                found.push_back({infinity<Real>(), {cut_set.term, scaled(reach, tangent->normal)}});
            }
        }
        std::ranges::stable_sort(found, {}, &std::pair<Real, Visit<Real>>::first);
        std::vector<Visit<Real>> all;
        for (auto& [beta, visit] : found) all.push_back(std::move(visit));
        return all;
    }

    /// Without the flanks.
    [[nodiscard]] std::size_t count() const {
        std::size_t sum = 0;
        for (const CutSet& cut_set : cut_sets_) sum += cut_set.points.size() - cut_set.flanks;
        return sum;
    }

    /// ln of the sum of the half-spaces beyond them.
    [[nodiscard]] double log_mass() const { return std::min(0.0, log_mass_); }
    /// They run into each other, as on a sphere, or are too many to list.
    [[nodiscard]] bool overwhelmed() const { return overwhelmed_; }
    /// Every cut set is a polyhedron, and so has one design point.
    [[nodiscard]] bool is_complete() const {
        return lists_all_ && std::ranges::all_of(cut_sets_, &CutSet::is_polyhedron);
    }
    [[nodiscard]] bool has_many_cut_sets() const { return cut_sets_.size() > few_cut_sets; }

    /// Descends from those columns of `u` that fail in a cut set, but not `beyond` one of its planes, which is taken as
    /// no nearer than that index. Each cut set gets so many `fruitless` descents. Returns whether there are new points.
    bool explore(const Matrix<Real>& u, double beyond, int fruitless) {
        const Forecast<Real> forecast = surface_->at_columns(u);
        const std::size_t before = count_;
        std::vector<std::pair<Real, Eigen::Index>> by_length;
        for (Eigen::Index i = 0; i < u.cols(); ++i) {
            by_length.emplace_back(u.col(i).squaredNorm(), i);
            if (lists_all_ || surface_->score(forecast, i) >= 0) continue;
            const Term term = surface_->proof(column_at(forecast.scores, i));
            if (std::ranges::find(cut_sets_, term, &CutSet::term) == cut_sets_.end()) add(term);
        }
        std::ranges::sort(by_length);
        for (CutSet& cut_set : cut_sets_) {
            int patience = cut_set.is_polyhedron ? 0 : fruitless;
            for (std::size_t k = 0; k < by_length.size() && patience > 0 && !overwhelmed_; ++k) {
                const Eigen::Index i = by_length[k].second;
                const auto holds = [&](const Literal& literal) {
                    return (literal.fails ? 1 : -1) * forecast.scores(static_cast<Eigen::Index>(literal.component), i) <
                           lean;
                };
                if (!std::ranges::all_of(cut_set.term, holds) || explains(cut_set, column_at(u, i), beyond)) continue;
                patience -= descend(cut_set, column_at(u, i)) ? 0 : 1;
            }
        }
        return count_ > before;
    }

private:
    /// In one cut set, enough to go round a ring at an index of 8; and in all, as many as a draw can be weighed by.
    static constexpr std::size_t most_in_one = 48;
    static constexpr std::size_t most_flanks = 16;
    static constexpr std::size_t most_in_all = 8192;

    struct CutSet {
        Term term;
        bool is_polyhedron;
        std::vector<Vector<Real>> points{};
        /// How many of them only stand for a flank.
        std::size_t flanks = 0;
    };

    void add(const Term& term) {
        const auto is_plane = [&](const Literal& literal) {
            return surface_->margin(literal.component).is_linear_in_z();
        };
        cut_sets_.push_back({term, std::ranges::all_of(term, is_plane)});
        CutSet& cut_set = cut_sets_.back();
        if (descend(cut_set, zeros<Real>(run_->dimension())) && !cut_set.is_polyhedron) look_around(cut_set);
    }

    /// Among many cut sets, probes are too few for each. So one that reads few variables is also searched from each of
    /// their axes on which it falls, and to each side of its first design point; any other, from the opposite point.
    void look_around(CutSet& cut_set) {
        constexpr Real falls = 0.8;
        constexpr Real aside = 1.8;
        const Vector<Real> point = cut_set.points.front();
        const Real beta = norm_of(point);
        std::set<Eigen::Index> variables;
        for (const Literal& literal : cut_set.term) {
            const std::vector<Eigen::Index>& read = surface_->margin(literal.component).few_reads();
            variables.insert(read.begin(), read.end());
        }
        if (beta < 1) return;
        CutSetTerrain<Real> terrain(*run_, *surface_, cut_set.term);
        const Real at_origin = terrain.value(zeros<Real>(point.size()));
        const auto start_from = [&](const Vector<Real>& u) {
            if (terrain.value(u) < falls * at_origin) descend(cut_set, u);
        };
        if (variables.empty() || std::ssize(variables) > few_variables) return start_from(scaled(-1, point));
        for (const Eigen::Index variable : variables) {
            Vector<Real> across = zeros<Real>(point.size());
            surface_->system().space.add_gradient(across, variable, 1);
            for (const Real side : {-beta, beta}) start_from(scaled(side, across));
            add_to(across, -dot_of(across, point) / (beta * beta), point);
            for (const Real side : {-aside, aside})
                terrain.tangent(moved(point, side / (norm_of(across) + Real(1e-9)), across), 0);
        }
        keep_flanks(cut_set, terrain, beta);
    }

    static bool explains(const CutSet& cut_set, const Vector<Real>& u, double beyond) {
        return std::ranges::any_of(cut_set.points, [&](const Vector<Real>& point) {
            const Real beta = norm_of(point);
            const Real least = std::max(beta, beyond) - std::min(0.5, 1.2 / std::max(beta, beyond));
            return dot_of(point, u) >= least * beta || distance_between(point, u) < adaptive::same_region;
        });
    }

    /// Returns whether it found a design point. Where a region flares out, its flanks get planes of their own.
    bool descend(CutSet& cut_set, const Vector<Real>& start) {
        using End = typename adaptive::Descent<Real>::End;
        constexpr Real farthest = 45;  // beyond the range of `double`
        CutSetTerrain<Real> terrain(*run_, *surface_, cut_set.term);
        const auto descent = adaptive::descend(terrain, start, cut_set.points, farthest);
        const bool is_new = descent.end == End::found && keep(cut_set, descent.point, adaptive::same_region / 2);
        overwhelmed_ = overwhelmed_ || cut_set.points.size() - cut_set.flanks >= most_in_one || count_ >= most_in_all;
        keep_flanks(cut_set, terrain,
                    descent.end == End::found || descent.end == End::known ? norm_of(descent.point) : 1);
        return is_new;
    }

    /// The planes that were met on the way, unless they pass well inside the `nearest` point of their region.
    void keep_flanks(CutSet& cut_set, const CutSetTerrain<Real>& terrain, Real nearest) {
        constexpr Real apart = 0.9;
        constexpr double log_matters = -5;  // beside the nearest point
        for (const adaptive::Tangent<Real>& tangent : terrain.met()) {
            const Real beta = std::max(tangent.offset, dot_of(tangent.normal, tangent.anchor) - 1);
            if (cut_set.flanks == most_flanks || count_ >= most_in_all) return;
            if (beta < nearest - Real(0.2) || (nearest > 1 && (nearest * nearest - beta * beta) / 2 < log_matters))
                continue;
            if (keep(cut_set, scaled(beta, tangent.normal), apart)) ++cut_set.flanks;
        }
    }

    /// Unless it lies less far `apart` from a known one.
    bool keep(CutSet& cut_set, Vector<Real> point, Real apart) {
        constexpr double log_negligible = -14;  // of the others' mass, which may be a thousand times too high
        const double log_mass = log_normal_cdf(-norm_of(point));
        const auto is_near = [&](const Vector<Real>& other) { return distance_between(other, point) < apart; };
        if (std::ranges::any_of(cut_set.points, is_near)) return false;
        if (!cut_set.points.empty() && log_mass < log_mass_ + log_negligible) return false;
        log_mass_ = log_add(log_mass_, log_mass);
        cut_set.points.push_back(std::move(point));
        ++count_;
        return true;
    }

    adaptive::Run<Real>* run_;
    const Surface<Real>* surface_;
    bool lists_all_;
    std::vector<CutSet> cut_sets_{};
    std::size_t count_ = 0;
    double log_mass_ = -infinity<double>();
    bool overwhelmed_ = false;
};

}  // namespace betapoint::detail::learning
