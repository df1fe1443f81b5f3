// The design points of every cut set, found on the surface, where they cost no call.
//
// So all cut sets are searched on the same calls, however many there are.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/logic/detail/flat_event.hpp>
#include <betapoint/math/detail/log_domain.hpp>
#include <betapoint/math/normal.hpp>
#include <betapoint/sampling/detail/adaptive/adaptive_mixture.hpp>
#include <betapoint/sampling/detail/adaptive/rough_descent.hpp>
#include <betapoint/sampling/detail/learning/cut_set_terrain.hpp>
#include <betapoint/sampling/detail/learning/surface.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// Each of more cut sets than this gets a shorter search.
inline constexpr std::size_t few_cut_sets = 8;

/// A cut set, and the points at which to test its margins.
template <Double Real>
struct Visit {
    Term term;
    std::vector<Vector<Real>> points{};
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

    /// For each cut set, the likeliest first: its nearest design point, a few others that matter and lie well apart,
    /// and the opposite of the first. None lies beyond the `reach`. Without a design point, it is where it falls
    /// fastest.
    [[nodiscard]] std::vector<Visit<Real>> visits(Real reach) const {
        constexpr std::size_t most_points = 4;
        constexpr Real apart = 3;
        constexpr Real farther = 0.7;  // about a twentieth as probable
        std::vector<std::pair<Real, Visit<Real>>> found;
        for (const CutSet& cut_set : cut_sets_) {
            std::vector<Vector<Real>> points = cut_set.points;
            std::ranges::stable_sort(points, {}, norm_of<Real>);
            if (points.empty()) {
                CutSetTerrain<Real> terrain(*run_, *surface_, cut_set.term);
                const auto tangent = terrain.tangent(zeros<Real>(run_->dimension()), 0);
                if (!tangent) continue;
                points.push_back(scaled(farthest, tangent->normal));
            }
            const Real beta = norm_of(points.front());
            points.push_back(scaled(-1, points.front()));
            Visit<Real> visit{cut_set.term};
            for (const Vector<Real>& point : points) {
                Vector<Real> u = scaled(reach / std::max(norm_of(point), reach), point);
                const auto is_near = [&](const Vector<Real>& other) { return distance_between(other, u) < apart; };
                if (norm_of(point) < beta + farther && visit.points.size() < most_points &&
                    std::ranges::none_of(visit.points, is_near))
                    visit.points.push_back(std::move(u));
            }
            found.emplace_back(beta, std::move(visit));
        }
        std::ranges::stable_sort(found, {}, &std::pair<Real, Visit<Real>>::first);
        std::vector<Visit<Real>> all;
        all.reserve(found.size());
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
                if (!may_fail(cut_set, forecast, i) || explains(cut_set, column_at(u, i), beyond)) continue;
                patience -= descend(cut_set, column_at(u, i)) ? 0 : 1;
            }
        }
        return count_ > before;
    }

    /// Searches each cut set in the space of its own few directions, where the columns of `u` lie dense. From the
    /// nearest on, each that fails there must lie beyond a plane of that cut set, as for `explore`.
    void sweep(const Matrix<Real>& u, double beyond) {
        constexpr int patience = 4;
        constexpr std::size_t most_failing = 512;
        const Forecast<Real> forecast = surface_->at_columns(u);
        run_->count_work(static_cast<std::uint64_t>(surface_->cost() * static_cast<double>(u.cols())));
        for (CutSet& cut_set : cut_sets_) {
            if (cut_set.is_polyhedron) continue;
            std::vector<Eigen::Index> failing;
            for (Eigen::Index i = 0; i < u.cols() && failing.size() < most_failing; ++i) {
                if (may_fail(cut_set, forecast, i)) failing.push_back(i);
            }
            const Matrix<Real> directions = CutSetTerrain<Real>(*run_, *surface_, cut_set.term).own_directions();
            int fruitless = 0;
            for (const Vector<Real>& point : nearest_projections<Real>(directions, u(Eigen::indexing::all, failing))) {
                if (fruitless == patience || overwhelmed_) break;
                if (!explains(cut_set, point, beyond) && !descend(cut_set, point) && !cover(cut_set, point))
                    ++fruitless;
            }
        }
    }

private:
    /// Beyond the range of `double`.
    static constexpr Real farthest = 45;
    /// Flanks lie so far apart, and matter down to this ln of the probability of their region's nearest point.
    static constexpr Real flanks_apart = 0.9;
    static constexpr double log_flank_matters = -5;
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

    static bool may_fail(const CutSet& cut_set, const Forecast<Real>& forecast, Eigen::Index point) {
        return std::ranges::all_of(cut_set.term, [&](const Literal& literal) {
            return (literal.fails ? 1 : -1) * forecast.scores(static_cast<Eigen::Index>(literal.component), point) <
                   lean;
        });
    }

    /// Among many cut sets, probes are too few for each. So one that reads few variables is also searched from each of
    /// their axes on which it falls, and to each side of its first design point; any other, from the opposite point.
    void look_around(CutSet& cut_set) {
        constexpr Real falls = 0.8;
        constexpr Real aside = 1.8;
        const Vector<Real> point = cut_set.points.front();
        const Real beta = norm_of(point);
        if (beta < 1) return;
        CutSetTerrain<Real> terrain(*run_, *surface_, cut_set.term);
        const std::set<Eigen::Index> variables = terrain.few_reads();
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
        for (const adaptive::Tangent<Real>& tangent : terrain.met()) {
            const Real beta = std::max(tangent.offset, dot_of(tangent.normal, tangent.anchor) - 1);
            if (cut_set.flanks >= most_flanks || count_ >= most_in_all) return;
            if (beta < nearest - Real(0.2) ||
                (nearest > 1 && (nearest * nearest - beta * beta) / 2 < log_flank_matters))
                continue;
            if (keep(cut_set, scaled(beta, tangent.normal), flanks_apart)) ++cut_set.flanks;
        }
    }

    /// Gives a plane to the flank that the failing point `u` lies behind, if that matters. Returns whether it has.
    bool cover(CutSet& cut_set, const Vector<Real>& u) {
        constexpr int halvings = 4;
        if (cut_set.points.empty() || cut_set.flanks >= 2 * most_flanks || count_ >= most_in_all) return false;
        const Real nearest = norm_of(*std::ranges::min_element(cut_set.points, {}, norm_of<Real>));
        const CutSetTerrain<Real> terrain(*run_, *surface_, cut_set.term);
        Real safe = std::min<Real>(1, nearest / norm_of(u));
        Real failing = 1;
        for (int step = 0; step < halvings; ++step) {
            const Real middle = (safe + failing) / 2;
            (terrain.fails(scaled(middle, u)) ? failing : safe) = middle;
        }
        const std::optional<Vector<Real>> tip = terrain.tip_of_cone(scaled(failing, u));
        if (!tip || !(norm_of(*tip) > 0)) return false;
        const Real beta = std::max(nearest, norm_of(*tip));
        if ((nearest * nearest - beta * beta) / 2 < log_flank_matters) return false;
        const bool is_kept = keep(cut_set, scaled(beta / norm_of(*tip), *tip), flanks_apart);
        cut_set.flanks += is_kept ? 1 : 0;
        return is_kept;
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
