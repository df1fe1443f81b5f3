// A sampling density with a part beyond each of many planes, cheap enough for thousands of them.
//
// A part is standard normal across its axis, so its density needs little more than the point's position along that.
// Most of it is the standard normal beyond a blurred plane, which is ideal for a flat surface. That alone would miss a
// region's flanks, so a shifted standard normal and a wider one stand beside it, and beside all parts the standard
// normal itself and an inflated copy (Hesterberg 1995).
#pragma once

#include <algorithm>
#include <array>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/random.hpp>
#include <betapoint/math/normal.hpp>
#include <betapoint/math/normal_quantile.hpp>
#include <betapoint/sampling/detail/adaptive/mixture.hpp>
#include <betapoint/sampling/detail/learning/coordinates.hpp>
#include <betapoint/sampling/detail/ziggurat.hpp>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

template <Double Real>
struct PlanePart {
    /// The unit normal, and the plane's distance from the origin.
    Row<Real> axis;
    Real beta = 0;
    /// Of the draws along the axis: their mean, and the deviation that blurring adds, which lies between 0 and 1.
    Real mean = 0;
    Real blur = 0;
    /// They need not sum to one.
    double share = 0;
    /// The few coordinates that the axis lies in; empty if they are many, or all.
    std::vector<Eigen::Index> own{};

    static PlanePart beyond(const Vector<Real>& design_point, Real blur) {
        const Real beta = norm_of(design_point);
        PlanePart part{Row<Real>::of(scaled(1 / beta, design_point)), beta, normal_hazard(beta), blur};
        for (Eigen::Index i = 0; i < design_point.size(); ++i) {
            if (design_point[i] != 0) part.own.push_back(i);
        }
        if (std::ssize(part.own) > few_variables || std::ssize(part.own) == design_point.size()) part.own.clear();
        return part;
    }

    [[nodiscard]] Vector<Real> point_at(Real distance, Eigen::Index size) const {
        Vector<Real> point = zeros<Real>(size);
        point.segment(axis.first, axis.entries.size()) = distance * axis.entries;
        return point;
    }
};

template <Double Real>
struct Drawn {
    /// A row for each point.
    Matrix<Real> u;
    /// The part that drew it, or the number of parts for a defensive one.
    std::vector<std::size_t> sources{};
    std::vector<double> log_weights{};
};

template <Double Real>
class PlaneMixture {
public:
    /// `log_probability` and its index `beta` are rough. The less rare failure is, the more is drawn plainly.
    PlaneMixture(Eigen::Index dimension, std::vector<PlanePart<Real>> parts, double log_probability, double beta)
        : dimension_(dimension),
          parts_(std::move(parts)),
          axes_(Rows<Real>::of(parts_, &PlanePart<Real>::axis)),
          plain_share_(parts_.empty() ? 1 - broad_share : std::clamp(10 * std::exp(log_probability), 0.02, 0.6)),
          broad_scale_(std::sqrt(1 + beta * beta / size())) {
        double total = 0;
        for (const PlanePart<Real>& part : parts_) total += part.share;
        double sum = 0;
        for (const PlanePart<Real>& part : parts_) {
            const double share = (1 - plain_share_ - broad_share) * part.share / total;
            limits_.push_back(sum += share);
            tiers_.emplace_back(part, share, part.own.empty() ? size() : static_cast<Real>(part.own.size()));
        }
    }

    [[nodiscard]] const std::vector<PlanePart<Real>>& parts() const { return parts_; }
    /// Roughly the products that a draw takes.
    [[nodiscard]] double cost() const { return axes_.cost() + 60 * static_cast<double>(parts_.size()) + 30 * size(); }

    Drawn<Real> draw(Eigen::Index count, RandomStream& random) const {
        static const Ziggurat normals;
        Drawn<Real> drawn{Matrix<Real>(count, dimension_)};
        Vector<Real> u(dimension_);
        for (Eigen::Index i = 0; i < count; ++i) {
            normals.fill({u.data(), static_cast<std::size_t>(dimension_)}, random);
            const double pick = random.uniform();
            const auto source =
                static_cast<std::size_t>(std::upper_bound(limits_.begin(), limits_.end(), pick) - limits_.begin());
            if (source < parts_.size()) {
                shift(u, parts_[source], tiers_[source], random);
            } else if (pick > 1 - broad_share) {
                u *= broad_scale_;
            }
            drawn.u.row(i) = u.transpose();
            drawn.sources.push_back(source);
        }
        drawn.log_weights = log_weights(drawn.u, true);
        return drawn;
    }

    /// ln of the standard normal density over this one, for each row of `u`. In many dimensions the `wide` parts are
    /// dense at any inflated point, so only the others show where the mixture aims.
    [[nodiscard]] std::vector<double> log_weights(const Matrix<Real>& u, bool wide) const {
        const Matrix<Real> along = axes_.at(u);
        const Vector<Real> lengths = u.rowwise().squaredNorm();
        std::vector<double> result;
        std::vector<double> logs;
        for (Eigen::Index i = 0; i < u.rows(); ++i) {
            logs.assign(1, std::log(plain_share_));
            if (wide) {
                logs.push_back(std::log(broad_share) - size() * std::log(broad_scale_) +
                               lengths[i] * (1 - 1 / (broad_scale_ * broad_scale_)) / 2);
            }
            for (std::size_t k = 0; k < parts_.size(); ++k) {
                const PlanePart<Real>& part = parts_[k];
                const Tiers& tiers = tiers_[k];
                const Real t = along(i, static_cast<Eigen::Index>(k));
                const Real depth = (tiers.firmness * t - tiers.edge) / part.blur;
                if (depth > tiers.vanished) logs.push_back(tiers.log_heights[0] + log_normal_cdf(depth));
                const Real gain = part.mean * (2 * t - part.mean);  // in the square of the length, by the shift
                logs.push_back(tiers.log_heights[1] + gain / 2);
                if (!wide) continue;
                Real length = part.own.empty() ? lengths[i] : 0;
                for (const Eigen::Index j : part.own) length += u(i, j) * u(i, j);
                logs.push_back(tiers.log_heights[2] +
                               (length - (length - gain) / (tiers.widening * tiers.widening)) / 2);
            }
            result.push_back(-adaptive::Bump<Real>::log_sum(logs));
        }
        return result;
    }

private:
    static constexpr double broad_share = 0.03;
    static constexpr double log_negligible = -40;
    static constexpr std::array<double, 3> tier_shares{0.72, 0.13, 0.15};

    /// In the first, t = firmness · y + blur · ε, for standard normal y and ε, given that y > edge. The last is wide in
    /// `width` coordinates.
    struct Tiers {
        Tiers(const PlanePart<Real>& part, double share, Real width)
            : firmness(std::sqrt(1 - part.blur * part.blur)), widening(1 + 0.9 / std::sqrt(width)) {
            // Each step brings the mean beyond the edge closer to the wanted one, and any edge is valid.
            const Real wanted = std::max<Real>(0.1, part.mean / firmness);
            edge = wanted;
            for (int step = 0; step < 8; ++step) edge += wanted - normal_hazard(edge);
            log_mass = log_normal_cdf(-edge);
            vanished = -std::sqrt(-2 * (log_mass + log_negligible));
            log_heights = {std::log(share * tier_shares[0]) - log_mass, std::log(share * tier_shares[1]),
                           std::log(share * tier_shares[2]) - width * std::log(widening)};
        }

        Real firmness;
        Real widening;
        Real edge = 0;
        double log_mass = 0;
        /// The depth below which the first adds nothing to the standard normal part.
        Real vanished = 0;
        std::array<double, 3> log_heights{};
    };

    [[nodiscard]] Real size() const { return static_cast<Real>(dimension_); }

    static void shift(Vector<Real>& u, const PlanePart<Real>& part, const Tiers& tiers, RandomStream& random) {
        const double pick = random.uniform();
        Real move = part.mean;
        if (pick < tier_shares[0]) {
            const Real y = -normal_quantile_from_log(tiers.log_mass + std::log(random.uniform()));
            move = tiers.firmness * y + (part.blur - 1) * part.axis.at(u);
        } else if (pick > 1 - tier_shares[2] && part.own.empty()) {
            u *= tiers.widening;
        } else if (pick > 1 - tier_shares[2]) {
            u(part.own) *= tiers.widening;
        }
        u.segment(part.axis.first, part.axis.entries.size()) += move * part.axis.entries;
    }

    Eigen::Index dimension_;
    std::vector<PlanePart<Real>> parts_;
    Rows<Real> axes_;
    double plain_share_;
    Real broad_scale_;
    std::vector<double> limits_{};
    std::vector<Tiers> tiers_{};
};

}  // namespace betapoint::detail::learning
