// A density over the failure regions of a surface, made without a call.
//
// Its parts lie beyond the design points. Inflated probes and draws of outsize weight show those that a descent from
// the origin misses, and a step of the cross-entropy method then moves each part along its axis.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/adaptive_mixture.hpp>
#include <betapoint/sampling/detail/adaptive/inflated_probes.hpp>
#include <betapoint/sampling/detail/adaptive/plan.hpp>
#include <betapoint/sampling/detail/learning/design_points.hpp>
#include <betapoint/sampling/detail/learning/plane_mixture.hpp>
#include <betapoint/sampling/detail/learning/pool.hpp>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

template <Double Real>
class Proposal {
public:
    /// `failures` are points that are known to fail. Its work may throw `Halt`.
    Proposal(adaptive::Run<Real>& run, std::shared_ptr<const Surface<Real>> surface, const std::vector<Term>& terms,
             bool lists_all, const std::vector<Vector<Real>>& failures)
        : run_(&run), surface_(std::move(surface)), points_(run, *surface_, terms, lists_all) {
        log_probability_ = points_.log_mass();
        lay_out();
        slide();
        bool has_changed = explore(failures, patience);
        const bool are_many = points_.has_many_cut_sets();
        for (int pass = 0; pass < (are_many ? 1 : most_passes) && !points_.is_complete(); ++pass) {
            const auto probes = adaptive::InflatedProbes<Real>(run).draw(are_many ? 128 : 512, index(2));
            if (!explore(probes, are_many ? 1 : patience)) break;
            has_changed = true;
        }
        if (has_changed || !pool_) draw();
        refine();
    }

    /// The cut sets of a system are too many for the probes of a new proposal, and a region without a part is left out
    /// of an estimate unseen. This searches them closely, once. Returns whether it lacked a notable part of P.
    bool sweep() {
        constexpr double least_probes = 512;
        constexpr double log_added = 1e-3;
        constexpr double notable = 0.01;
        if (std::exchange(is_swept_, true) || points_.is_complete() || surface_->system().margins.size() < 2)
            return false;
        const double log_before = points_.log_mass();
        const double count = std::clamp(sweep_work / surface_->cost(), least_probes, sweep_probes);
        const auto probes = adaptive::InflatedProbes<Real>(*run_).draw(static_cast<std::size_t>(count), index(2));
        points_.sweep(as_columns<Real>(probes, size()), index(0));
        if (!(points_.log_mass() > log_before + log_added)) return false;
        const PlaneMixture<Real> before = *mixture_;
        lay_out();
        draw();
        refine();
        return !(thin_share(before) < notable);
    }

    [[nodiscard]] bool is_dear_to_sweep() const { return sweep_probes * surface_->cost() > sweep_work; }

    [[nodiscard]] const Surface<Real>& surface() const { return *surface_; }
    [[nodiscard]] const PlaneMixture<Real>& mixture() const { return *mixture_; }
    [[nodiscard]] const Pool<Real>& pool() const { return *pool_; }
    [[nodiscard]] const Outlook& outlook() const { return pool_->outlook(); }
    [[nodiscard]] double log_probability() const { return pool_->log_probability(); }
    [[nodiscard]] double index(double least) const {
        return std::isfinite(log_probability_) ? adaptive::index_of(log_probability_, least) : 2 * least;
    }

    /// Whether it can be trusted to reach every failure of the surface.
    [[nodiscard]] bool covers() const {
        return outlook().spread < limits::widest_spread &&
               (!points_.overwhelmed() || log_probability() > std::log(limits::plainly_seen));
    }

    /// Whether it would seldom draw each of the columns of `u`, if they were as probable as failure is.
    [[nodiscard]] std::vector<bool> is_thin_at(const Matrix<Real>& u) const {
        std::vector<bool> thin;
        for (const double log_weight : mixture_->log_weights(transposed(u), false))
            thin.push_back(!(log_weight < log_probability_ + std::log(limits::thin_weight)));
        return thin;
    }

    [[nodiscard]] std::size_t region_count() const { return points_.count(); }
    [[nodiscard]] std::vector<Visit<Real>> visits() const {
        return points_.visits(adaptive::InflatedProbes<Real>::reach(index(2)));
    }

    /// The likeliest first.
    [[nodiscard]] std::vector<Vector<Real>> design_points() const {
        std::vector<Vector<Real>> points;
        for (const PlanePart<Real>& part : mixture_->parts()) points.push_back(part.point_at(part.beta, size()));
        std::ranges::stable_sort(points, {}, [](const Vector<Real>& point) { return norm_of(point); });
        return points;
    }

    /// The centres of the parts with their shares of the probability, largest first.
    [[nodiscard]] std::vector<std::pair<Vector<Real>, double>> regions() const {
        const std::vector<Moments> found = moments(0);
        std::vector<std::pair<Vector<Real>, double>> regions;
        for (std::size_t k = 0; k + 1 < found.size(); ++k) {
            const PlanePart<Real>& part = mixture_->parts()[k];
            const double share = found[k].weight / found.back().weight;
            if (share > 0)
                regions.emplace_back(part.point_at(part.beta + found[k].sum / found[k].weight, size()), share);
        }
        std::ranges::stable_sort(regions, std::greater(), &std::pair<Vector<Real>, double>::second);
        return regions;
    }

private:
    static constexpr int patience = 4;
    static constexpr int most_passes = 4;
    /// So many probes hit each corner of three margins a few times. The work is about half a second.
    static constexpr double sweep_probes = 4096;
    static constexpr double sweep_work = 1.5e9;
    /// That of a part beyond a flat surface.
    static constexpr double good_spread = 1.5;
    /// The first makes room for a design point that is a little off, and the second for a bend as well.
    static constexpr Real least_blur = 0.12;
    static constexpr Real usual_blur = 0.35;
    /// They give the probability to within several percent. Where draws are dear, fewer and a looser fit must do.
    static constexpr double most_draws = 2048;

    /// Of the distance beyond their planes of the failing draws.
    struct Moments {
        double weight = 0;
        double square_weights = 0;
        double sum = 0;
        double squares = 0;

        /// The squares of a very remote part's weights may vanish.
        [[nodiscard]] double count() const { return square_weights > 0 ? weight * weight / square_weights : 0; }
    };

    [[nodiscard]] Eigen::Index size() const { return run_->dimension(); }

    /// A part for each design point that matters, or for several in a row that nearly coincide, as those of successive
    /// time steps do. A half-space that is more probable than failure is mostly safe.
    void lay_out() {
        constexpr std::size_t neighbours = 4;
        constexpr double negligible = 1e-3;
        constexpr Real at_origin = 0.1;
        const std::vector<const Vector<Real>*> points = points_.points();
        double log_first = -infinity<double>();
        for (const Vector<Real>* point : points)
            log_first = log_add(log_first, log_normal_cdf(-norm_of(*point) - offset_));
        std::vector<PlanePart<Real>> parts;
        std::vector<const Vector<Real>*> kept;
        for (const Vector<Real>* point : points) {
            const Real beta = norm_of(*point);
            const double share =
                std::exp(std::min(0.0, log_normal_cdf(-beta - offset_) - std::min(log_probability_, log_first)));
            if (beta < at_origin || share * static_cast<double>(points.size()) < negligible) continue;
            std::size_t k = kept.size() - std::min(kept.size(), neighbours);
            while (k < kept.size() && distance_between(*kept[k], *point) > adaptive::same_region / 2) ++k;
            if (k == kept.size()) {
                kept.push_back(point);
                parts.push_back(PlanePart<Real>::beyond(*point, points_.is_complete() ? least_blur : usual_blur));
                parts.back().mean += offset_;
            }
            parts[k].share += share + least_share / static_cast<double>(points.size());
        }
        mixture_.emplace(size(), std::move(parts), log_probability_, index(2));
    }

    /// A part that is found to matter less than thought keeps this much of an even share.
    static constexpr double least_share = 0.05;

    [[nodiscard]] double pool_size() const {
        constexpr double most_work = 3e8;
        return std::clamp(most_work / (surface_->cost() + mixture_->cost()), most_draws / 3, most_draws);
    }

    void draw() { pool_.emplace(*run_, *surface_, *mixture_, static_cast<std::size_t>(pool_size())); }

    /// The part of the surface's P that the `other` mixture would hardly ever draw.
    [[nodiscard]] double thin_share(const PlaneMixture<Real>& other) const {
        using Draw = typename Pool<Real>::Draw;
        const std::vector<Draw>& draws = pool_->draws();
        const std::vector<double> log_weights =
            other.log_weights(transposed(as_columns<Real>(draws, size(), &Draw::u)), true);
        double sum = 0;
        for (std::size_t i = 0; i < draws.size(); ++i) {
            if (draws[i].score < 0 && log_weights[i] > log_probability() + std::log(adaptive::limits::outsize_weight))
                sum += pool_->guess_at(draws[i]).weight;
        }
        return sum / static_cast<double>(draws.size());
    }

    void refine() {
        for (int pass = 0; pass < most_passes && mend(); ++pass) draw();
        const double good = good_spread * (pool_size() < most_draws ? 2 : 1);
        for (int pass = 0; pass < 2 && pool_->found() && outlook().spread > good; ++pass) {
            fit_parts();
            draw();
        }
    }

    /// Small bends in many variables add up, so that the failures may begin far before the design point or behind it.
    void slide() {
        constexpr int most_steps = 10;
        constexpr double nearly_all = 0.97;
        constexpr double next_to_none = 0.01;
        if (size() <= few_variables || points_.is_complete() || points_.has_many_cut_sets()) return;
        for (int step = 0; draw(), step < most_steps && !mixture_->parts().empty(); ++step) {
            double aimed = 0;
            double hits = 0;
            for (const auto& draw : pool_->draws()) {
                if (draw.source == mixture_->parts().size()) continue;
                aimed += 1;
                hits += draw.score < 0 ? 1 : 0;
            }
            if (hits < nearly_all * aimed && hits > next_to_none * aimed) break;
            offset_ += hits > aimed / 2 ? -1.5 : 1;
            lay_out();
        }
        if (pool_->found() && offset_ != 0) log_probability_ = pool_->log_probability();
    }

    bool explore(const std::vector<Vector<Real>>& points, int fruitless) {
        if (points.empty() || points_.is_complete()) return false;
        Matrix<Real> u = as_columns<Real>(points, size());
        // Among many cut sets an inflated point always lies beyond the plane of some other one.
        if (!points_.has_many_cut_sets()) {
            std::vector<Eigen::Index> thin;
            for (Eigen::Index i = 0; const bool is_thin : is_thin_at(u)) {
                if (is_thin) thin.push_back(i);
                ++i;
            }
            u = Matrix<Real>(u(Eigen::indexing::all, thin));
        }
        if (!points_.explore(u, index(0), fruitless)) return false;
        if (offset_ == 0 && (!pool_ || !pool_->found())) log_probability_ = points_.log_mass();
        lay_out();
        return true;
    }

    /// Returns whether the mixture has changed.
    bool mend() {
        constexpr double log_far_lower = -3;
        const double log_before = log_probability_;
        if (!pool_->found()) return false;
        log_probability_ = pool_->log_probability();
        std::vector<Vector<Real>> heavy;
        for (const auto& draw : pool_->draws()) {
            if (draw.score < lean && pool_->guess_at(draw).weight > limits::thin_weight) heavy.push_back(draw.u);
        }
        if (explore(heavy, patience)) return true;
        if (log_probability_ > log_before + log_far_lower) return false;
        lay_out();
        return true;
    }

    /// Of the draws with a score below `limit`, for each part and then for all.
    [[nodiscard]] std::vector<Moments> moments(double limit) const {
        const std::vector<PlanePart<Real>>& parts = mixture_->parts();
        std::vector<Moments> all(parts.size() + 1);
        for (const auto& draw : pool_->draws()) {
            if (draw.source == parts.size() || !(draw.score < limit)) continue;
            const double weight = std::min(pool_->guess_at(draw).weight, 10 * limits::thin_weight);
            const double depth = parts[draw.source].axis.at(draw.u) - parts[draw.source].beta;
            for (Moments* sums : {&all[draw.source], &all.back()}) {
                *sums = {sums->weight + weight, sums->square_weights + weight * weight, sums->sum + weight * depth,
                         sums->squares + weight * depth * depth};
            }
        }
        return all;
    }

    /// A part with few failing draws of its own follows the others.
    void fit_parts() {
        constexpr double trusted = 20;
        constexpr double looseness = 1.3;  // a part that is too narrow costs far more than one that is too wide
        const std::vector<Moments> found = moments(lean);
        const Moments& all = found.back();
        if (all.count() < trusted / 4) return;
        std::vector<PlanePart<Real>> parts = mixture_->parts();
        double total = 0;
        for (const PlanePart<Real>& part : parts) total += part.share;
        const double count = static_cast<double>(parts.size());
        const double faith = all.count() / (all.count() + trusted * count);
        for (std::size_t k = 0; k < parts.size(); ++k) {
            const double own = found[k].count() / (found[k].count() + trusted);
            const auto blend = [&](double Moments::*sum) {
                return (own > 0 ? own * found[k].*sum / found[k].weight : 0) + (1 - own) * all.*sum / all.weight;
            };
            const double depth = blend(&Moments::sum);
            parts[k].mean = parts[k].beta + depth;
            // Beyond a sharp plane the variance is about 1 / (2 + mean²).
            const double variance = looseness * (blend(&Moments::squares) - depth * depth);
            const double added = variance - 1 / (2 + parts[k].mean * parts[k].mean);
            parts[k].blur = std::clamp(std::sqrt(std::max(0.0, added)), least_blur, 0.95);
            parts[k].share =
                faith * found[k].weight / all.weight + (1 - faith) * parts[k].share / total + least_share / count;
        }
        mixture_.emplace(size(), std::move(parts), log_probability_, index(2));
    }

    adaptive::Run<Real>* run_;
    std::shared_ptr<const Surface<Real>> surface_;
    DesignPoints<Real> points_;
    /// The best guess so far.
    double log_probability_ = 0;
    /// How far behind the design points the failures begin.
    Real offset_ = 0;
    bool is_swept_ = false;
    std::optional<PlaneMixture<Real>> mixture_{};
    std::optional<Pool<Real>> pool_{};
};

}  // namespace betapoint::detail::learning
