// Exploring for failure regions that are not yet known.
//
// Probes are drawn with inflated variables, so that a half-space about as probable as the estimate catches several in
// a hundred of them in any dimension; others lie on the axes and opposite the known regions. Every failing probe must
// be accounted for: it lies beyond a known tangent plane, or where the sampling density aims, or a descent starts from
// it. Descents also start from safe probes whose margin is lower than the known regions explain, which finds islands
// that no probe hit. A region too small to be hit, towards which the margin does not fall, cannot be found.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/log_domain.hpp>
#include <betapoint/math/detail/vectors.hpp>
#include <betapoint/math/normal.hpp>
#include <betapoint/math/normal_quantile.hpp>
#include <betapoint/sampling/detail/adaptive/adaptive_mixture.hpp>
#include <betapoint/sampling/detail/adaptive/inflated_probes.hpp>
#include <betapoint/sampling/detail/adaptive/rough_descent.hpp>
#include <betapoint/sampling/detail/adaptive/run.hpp>
#include <betapoint/sampling/detail/adaptive/strays.hpp>
#include <betapoint/sampling/detail/adaptive/trend.hpp>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace betapoint::detail::adaptive {

template <Double Real>
struct Region {
    /// Its point nearest to the origin, and ln of the probability of the half-space beyond.
    Vector<Real> point{};
    double log_mass = 0;
    /// Of the margin along the way to it; zero if unknown.
    Real slope = 0;
    bool reported = false;
    /// The caller gave it.
    bool expected = false;
};

/// Whether `u` lies beyond the plane at a design point, or nearly.
template <Double Real>
bool lies_beyond(const Vector<Real>& u, const Vector<Real>& design_point) {
    return dot_of(design_point, u) >= dot_of(design_point, design_point) - 1;
}

template <Double Real>
class Survey {
public:
    Survey(Run<Real>& run, AdaptiveMixture<Real>& sampler, bool descend)
        : run_(&run), sampler_(&sampler), probes_(run), stalls_left_(descend ? 4 : 0) {}

    [[nodiscard]] const std::vector<Region<Real>>& regions() const { return regions_; }
    [[nodiscard]] std::size_t probe_count() const { return probe_count_; }
    [[nodiscard]] const Strays& strays() const { return strays_; }

    /// The margins of a system are scaled alike, so a slope that is not known is about 1.
    [[nodiscard]] std::vector<Slope<Real>> slopes() const {
        std::vector<Slope<Real>> slopes;
        slopes.reserve(regions_.size());
        for (const Region<Real>& region : regions_)
            slopes.push_back({region.point, region.slope > 0 ? region.slope : 1});
        return slopes;
    }

    /// The design points run into each other, as on a sphere, or are too many to list.
    [[nodiscard]] bool overwhelmed() const { return overwhelmed_; }

    /// The best guess at ln P; −∞ if there is none.
    [[nodiscard]] double log_probability() const {
        const double sampled = sampler_->log_probability();
        return std::isfinite(sampled) ? log_add(sampled, log_recent_mass_) : log_mass_;
    }

    /// Whether a probability is more than a fiftieth of the error that the run aims at.
    [[nodiscard]] bool matters(double log_mass) const {
        const double target = std::clamp(run_->control().target(), 1e-4, 0.02);
        return log_mass > log_probability() + std::log(target / 50);
    }

    /// The regions that matter and have not been reported. One may come to matter when the estimate falls.
    std::vector<Region<Real>> take_news() {
        std::vector<Region<Real>> news;
        for (Region<Real>& region : regions_) {
            if (region.reported || !matters(region.log_mass)) continue;
            region.reported = true;
            news.push_back(region);
        }
        log_recent_mass_ = -infinity<double>();
        return news;
    }

    /// The failing points that nothing accounts for, nearest first.
    std::vector<Vector<Real>> take_leftovers() {
        std::erase_if(leftovers_, [&](const Vector<Real>& u) { return is_explained(u); });
        return std::exchange(leftovers_, {});
    }

    /// Takes in a design point. Returns whether it is new and matters.
    bool add_region(const Vector<Real>& point, Real slope = 0) {
        const Real beta = point.norm();
        if (beta > 0) planes_.push_back({point / beta, beta});
        for (const Region<Real>& region : regions_) {
            if ((region.point - point).norm() < same_region / 2) return false;
        }
        const double log_mass = log_normal_cdf(-beta);
        regions_.push_back({point, log_mass, slope});
        known_.push_back(point);
        add_mass(log_mass);
        return matters(log_mass);
    }

    /// Takes in a design point from the caller.
    void expect(const Vector<Real>& point) {
        const std::size_t before = regions_.size();
        add_region(point);
        if (regions_.size() > before) regions_.back().expected = true;
    }

    /// Whether `u` lies beyond one of the caller's design points.
    [[nodiscard]] bool is_beyond_expected(const Vector<Real>& u) const {
        return std::ranges::any_of(
            regions_, [&](const Region<Real>& region) { return region.expected && lies_beyond(u, region.point); });
    }

    /// Takes in a branch that has been explored through `zoom`, and its probability.
    void add_branch(std::shared_ptr<const Zoom<Real>> zoom, double log_mass) {
        zooms_.push_back(std::move(zoom));
        add_mass(log_mass);
    }

    /// Takes in the centre of a region that was found without descents.
    void add_centre(const Vector<Real>& mean) {
        const Real length = mean.norm();
        if (length > 1) planes_.push_back({mean / length, length - 1 / length});
    }

    void search_from_origin() {
        run_->begin("search");
        const Vector<Real> origin = Vector<Real>::Zero(run_->dimension());
        origin_margin_ = run_->judge({origin}).front().margin;
        if (origin_margin_ <= 0) {
            add_region(origin);
        } else if (regions_.empty() && can_descend()) {
            follow(origin);
        }
    }

    /// One pass of `count` random probes, which reach as far as the index `beta` calls for. Returns them. Throws
    /// `Halt`.
    std::vector<Observed<Real>> explore(std::size_t count, double beta, bool with_axes) {
        run_->begin("exploring");
        std::vector<Vector<Real>> points = probes_.draw(count, beta);
        if (with_axes) probes_.add_axes(points, beta);
        for (; mirrored_ < regions_.size(); ++mirrored_) probes_.add_mirror(points, regions_[mirrored_].point, beta);
        const Evaluated<Real> batch = run_->evaluate(as_columns<Real>(points, run_->dimension()), Purpose::explore);
        probe_count_ += points.size();
        std::vector<Observed<Real>> observed;
        observed.reserve(count);
        for (std::size_t i = 0; i < count; ++i)
            observed.push_back({points[i], column_at(batch.responses, static_cast<Eigen::Index>(i))});
        follow_up(points, batch.verdicts);
        return observed;
    }

    /// Descends from the probes that fail, and from a few whose margin is low. Throws `Halt`.
    void follow_up(const std::vector<Vector<Real>>& points, const std::vector<Verdict>& verdicts) {
        std::vector<Vector<Real>> failing;
        for (std::size_t i = 0; i < points.size(); ++i) {
            if (verdicts[i].fails()) failing.push_back(points[i]);
        }
        account_for(std::move(failing));
        follow_low_margins(points, verdicts);
    }

    /// Descends from those of the failing points that nothing explains, and keeps the rest of them as leftovers.
    void account_for(std::vector<Vector<Real>> failing) {
        constexpr int patience = 10;
        run_->begin("exploring");
        std::vector<std::pair<Real, std::size_t>> by_length(failing.size());
        for (std::size_t i = 0; i < failing.size(); ++i) by_length[i] = {failing[i].squaredNorm(), i};
        std::sort(by_length.begin(), by_length.end());
        int fruitless = 0;
        for (const auto& [length, i] : by_length) {
            Vector<Real>& u = failing[i];
            if (is_explained(u)) continue;
            if (fruitless < patience && can_descend()) {
                const Outcome outcome = follow(pull_in(u));
                fruitless = outcome == Outcome::news ? 0 : fruitless + 1;
                if (outcome != Outcome::lost) continue;
            }
            strays_.test(*run_, u);
            leftovers_.push_back(std::move(u));
        }
    }

private:
    struct Plane {
        Vector<Real> alpha;
        Real beta;
    };
    enum class Outcome { news, explained, lost };

    void add_mass(double log_mass) {
        log_mass_ = log_add(log_mass_, log_mass);
        log_recent_mass_ = log_add(log_recent_mass_, log_mass);
    }

    [[nodiscard]] bool can_descend() const {
        const auto cost = static_cast<std::size_t>(8 * (run_->dimension() + 1));
        return stalls_left_ > 0 && !overwhelmed_ && run_->spent_less_than(0.6) && run_->affordable(cost, 0.7) == cost;
    }

    /// A half-space explains its points only if it is not much more probable than failure. Else it is mostly safe, as
    /// behind an island, and may hide another region.
    bool is_explained(const Vector<Real>& u) {
        const double log_p = log_probability();
        if (!std::isfinite(log_p)) return false;
        if (std::ranges::any_of(zooms_, [&](const auto& zoom) { return zoom->frames(u); })) return true;
        const double beta = index_of(log_p, 0);
        const double slack = std::min(0.5, 1.2 / beta);
        for (const Plane& plane : planes_) {
            if (plane.alpha.dot(u) >= std::max(plane.beta, beta) - slack) return true;
        }
        return sampler_->mixture().log_fitted_weight(u) < log_p + std::log(10.0);
    }

    /// The innermost of a few points on the way to the origin that fails.
    Vector<Real> pull_in(const Vector<Real>& u) {
        if (origin_margin_ <= 0) return u;
        std::vector<Vector<Real>> points;
        for (const Real part : {0.45, 0.6, 0.75, 0.88}) points.push_back(part * u);
        const std::vector<Verdict> verdicts = run_->judge(points);
        for (std::size_t i = 0; i < points.size(); ++i) {
            if (verdicts[i].fails()) return points[i];
        }
        return u;
    }

    Outcome follow(const Vector<Real>& start) {
        using End = typename Descent<Real>::End;
        const double log_p = log_probability();
        const Real radius = std::isfinite(log_p) ? InflatedProbes<Real>::reach(index_of(log_p, 2)) + 2 : 45;
        const CalledTerrain<Real> terrain{run_};
        const Descent<Real> descent = descend(terrain, start, known_, radius);
        if (descent.end == End::stalled) --stalls_left_;
        const bool from_failure = descent.first && descent.first->verdict.fails();
        if (descent.end == End::found && add_region(descent.point, descent.last->slope)) {
            stalls_left_ = std::max(stalls_left_, 4);
            check_for_continuum();
            return Outcome::news;
        }
        if (descent.end == End::stalled || !from_failure) return Outcome::lost;
        // Where a region flares out, its far parts lie beyond planes of their own.
        const Tangent<Real>& first = *descent.first;
        const Real beta = std::max(first.offset, first.normal.dot(start) - 1);
        if (beta >= descent.point.norm() - Real(0.2)) planes_.push_back({first.normal, beta});
        return is_explained(start) ? Outcome::explained : Outcome::lost;
    }

    /// Listing design points is hopeless if those midway between them fail too.
    void check_for_continuum() {
        constexpr std::size_t most_regions = 600;
        constexpr std::size_t pairs = 8;
        overwhelmed_ = regions_.size() >= most_regions;
        if (regions_.size() % (2 * pairs) != 0) return;
        std::vector<Vector<Real>> middles;
        for (std::size_t k = regions_.size() - 2 * pairs; k < regions_.size(); k += 2) {
            const Vector<Real> sum = regions_[k].point + regions_[k + 1].point;
            const Real beta = std::max(regions_[k].point.norm(), regions_[k + 1].point.norm());
            if (sum.norm() > 0) middles.push_back(sum * ((beta + Real(0.3)) / sum.norm()));
        }
        const std::vector<Verdict> verdicts = run_->judge(middles);
        const auto failing =
            std::count_if(verdicts.begin(), verdicts.end(), [](const Verdict& v) { return v.fails(); });
        overwhelmed_ = overwhelmed_ || 4 * static_cast<std::size_t>(failing) >= 3 * pairs;
    }

    /// The margin at `u` over what the known regions predict; infinite beyond their planes.
    Real shortfall(const Vector<Real>& u, Real margin) const {
        Real predicted = infinity<Real>();
        for (const Region<Real>& region : regions_) {
            const Real beta = region.point.norm();
            if (beta == 0) continue;
            const Real slope = region.slope > 0 ? region.slope : origin_margin_ / beta;
            predicted = std::min(predicted, slope * (beta - region.point.dot(u) / beta));
        }
        if (predicted == infinity<Real>()) return margin / (margin + std::abs(origin_margin_));
        return predicted > 0 ? margin / predicted : infinity<Real>();
    }

    static bool is_local_minimum(std::size_t i, const std::vector<Vector<Real>>& points,
                                 const std::vector<Verdict>& verdicts) {
        constexpr std::size_t neighbours = 6;
        std::vector<Real> distances;
        Real nearest_lower = infinity<Real>();
        for (std::size_t j = 0; j < points.size(); ++j) {
            distances.push_back((points[i] - points[j]).squaredNorm());
            if (verdicts[j].margin < verdicts[i].margin) nearest_lower = std::min(nearest_lower, distances.back());
        }
        const auto nearer =
            std::count_if(distances.begin(), distances.end(), [&](Real d) { return d < nearest_lower; });
        return static_cast<std::size_t>(nearer) > neighbours;
    }

    void follow_low_margins(const std::vector<Vector<Real>>& points, const std::vector<Verdict>& verdicts) {
        constexpr std::size_t most_candidates = 96;
        std::vector<std::pair<Real, std::size_t>> candidates;
        for (std::size_t i = 0; i < points.size(); ++i) {
            if (verdicts[i].fails()) continue;
            const Real ratio = shortfall(points[i], verdicts[i].margin);
            if (ratio < Real(0.95)) candidates.emplace_back(ratio, i);
        }
        std::sort(candidates.begin(), candidates.end());
        candidates.resize(std::min(candidates.size(), most_candidates));
        // Near a concave boundary all margins fall short, so most of the tries go to local minima.
        int minima_left = 3;
        int others_left = 1;
        for (const auto& [ratio, i] : candidates) {
            if (!can_descend()) return;
            if (!(shortfall(points[i], verdicts[i].margin) < Real(0.95))) continue;
            int& left = is_local_minimum(i, points, verdicts) ? minima_left : others_left;
            if (left > 0 && follow(points[i]) != Outcome::news) --left;
        }
    }

    Run<Real>* run_;
    AdaptiveMixture<Real>* sampler_;
    InflatedProbes<Real> probes_;
    std::size_t probe_count_ = 0;
    Real origin_margin_ = 1;
    std::vector<Region<Real>> regions_{};
    std::vector<Vector<Real>> known_{};
    std::vector<Plane> planes_{};
    std::vector<std::shared_ptr<const Zoom<Real>>> zooms_{};
    std::vector<Vector<Real>> leftovers_{};
    Strays strays_{};
    std::size_t mirrored_ = 0;
    /// The first-order probability of all regions, and of those found since the last report.
    double log_mass_ = -infinity<double>();
    double log_recent_mass_ = -infinity<double>();
    int stalls_left_;
    bool overwhelmed_ = false;
};

}  // namespace betapoint::detail::adaptive
