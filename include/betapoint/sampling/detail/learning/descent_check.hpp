// Descents on the functions themselves, as a check on a surface that probes have surprised.
//
// A surface smooths over the tip of a dip, and so may miss an island that a descent walks into.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/adaptive_mixture.hpp>
#include <betapoint/sampling/detail/adaptive/survey.hpp>
#include <betapoint/sampling/detail/learning/proposal.hpp>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// In units of the margin's scatter: no error of a sharp surface is larger.
inline constexpr double near_failure = 0.3;

/// Whether draws fail on the surface near the design point `u`.
template <Double Real>
bool fails_beside(const Proposal<Real>& proposal, const Vector<Real>& u) {
    return std::ranges::any_of(proposal.regions(), [&](const std::pair<Vector<Real>, double>& region) {
        return distance_between(region.first, u) < adaptive::same_region;
    });
}

/// Whether the surface fails at the design point `u`, or nearly, and the proposal aims there. That is thin even at the
/// design point of a narrow region, so failures of the surface nearby serve too. A part of the proposal would not: it
/// may lie in a dent that never reaches zero.
template <Double Real>
bool is_known_region(const adaptive::Run<Real>& run, const Proposal<Real>& proposal, const Vector<Real>& u) {
    return run.judge_known({u, column_at(proposal.surface().at_columns(u).margins, 0)}).margin <= near_failure &&
           (!proposal.is_thin_at(u).front() || fails_beside(proposal, u));
}

/// Goes downhill from `u` to a point that fails, if one is near. A descent from the side of an island would overshoot.
template <Double Real>
Vector<Real> sink(const adaptive::CalledTerrain<Real>& terrain, Vector<Real> u) {
    constexpr int most_steps = 3;
    constexpr Real difference = 1e-3;
    constexpr Real overshoot = 1.5;  // of Newton's step, which falls short in a bowl
    for (int step = 0; step < most_steps && !terrain.fails(u); ++step) {
        const auto tangent = terrain.tangent(u, difference);
        if (!tangent) break;
        Vector<Real> next = moved(u, overshoot * tangent->verdict.margin / tangent->slope, tangent->normal);
        if (norm_of(next) > norm_of(u) + 1 || !(terrain.run->judge({next}).front().margin < tangent->verdict.margin))
            break;
        u = std::move(next);
    }
    return u;
}

/// On noise a descent may end anywhere. Whether calls show that `u` is far from failure, or is noisy and safe behind.
template <Double Real>
bool is_false_end(adaptive::Run<Real>& run, const Vector<Real>& u) {
    constexpr Real hair = 1e-7;
    constexpr Real depth = 0.15;
    constexpr double smooth = 1e-3;  // of the change over that depth: a thousand times what a slope gives over a hair
    if (run.affordable(3) < 3) return false;
    const Real length = std::max(norm_of(u), depth);
    const std::vector<Verdict> found = run.judge({u, scaled(1 + hair / length, u), scaled(1 + depth / length, u)});
    if (found[0].fails() || (found[2].fails() && found[0].margin < near_failure)) return false;
    const double noise = std::abs(found[1].margin - found[0].margin);
    return !(found[0].margin < near_failure) || noise > smooth * std::abs(found[2].margin - found[0].margin);
}

template <Double Real>
struct FollowedDip {
    /// The design point of the region that it leads to, if that is new and matters.
    std::optional<Vector<Real>> other{};
    /// Whether the calls paid for following it to its end.
    bool is_settled = true;
};

/// Descends from the first of the `dips` that lies in no region of the proposal, and leaves the run at least `reserve`
/// points. A region counts from `least_share` of P. Throws `Halt` only if the run is cancelled.
template <Double Real>
FollowedDip<Real> follow_dip(adaptive::Run<Real>& run, const Proposal<Real>& proposal,
                             const std::vector<Vector<Real>>& dips, double reserve, double least_share) {
    std::vector<Vector<Real>> known;
    for (auto& [centre, share] : proposal.regions()) {
        if (share > least_share) known.push_back(std::move(centre));
    }
    const auto dip = std::ranges::find_if(dips, [&](const Vector<Real>& u) {
        return std::ranges::none_of(known, [&](const Vector<Real>& point) { return adaptive::lies_beyond(u, point); });
    });
    if (dip == dips.end()) return {};
    const Real radius = adaptive::InflatedProbes<Real>::reach(proposal.index(2)) + 2;
    const adaptive::CalledTerrain<Real> terrain{&run};
    FollowedDip<Real> followed;
    run.hold_back(reserve);
    try {
        adaptive::Descent<Real> descent = adaptive::descend(terrain, sink(terrain, *dip), known, radius);
        if (descent.end == adaptive::Descent<Real>::End::found &&
            log_normal_cdf(-norm_of(descent.point)) > proposal.log_probability() + std::log(least_share) &&
            !is_false_end(run, descent.point))
            followed.other = std::move(descent.point);
    } catch (const adaptive::Halt&) {
        if (run.control().cancelled()) throw;
        followed.is_settled = false;
    }
    run.hold_back(0);
    return followed;
}

template <Double Real>
class DescentCheck {
public:
    /// Takes a probe from which a descent may start.
    void add(Vector<Real> u, Verdict verdict) {
        starts_.push_back(std::move(u));
        verdicts_.push_back(verdict);
    }

    /// The regions of more than `least_share` of P that descents end in, and that the proposal or its surface lacks.
    /// The design points of `many_terms` are taken on trust; if calls `are_ample`, every failing start must be
    /// explained. It stops where the budget does, and throws `Halt` only if the run is cancelled.
    std::vector<Vector<Real>> other_regions(adaptive::Run<Real>& run, const Proposal<Real>& proposal,
                                            double least_share, bool many_terms, bool are_ample) const {
        adaptive::AdaptiveMixture<Real> none(run, false);
        adaptive::Survey<Real> survey(run, none, true);
        const std::vector<Vector<Real>> known = proposal.design_points();
        run.start();
        try {
            // A design point of the surface may be a mere dent, which would explain away the region behind it.
            for (std::size_t k = 0; k < known.size() && many_terms; ++k) survey.expect(known[k]);
            survey.search_from_origin();
            // A descent may overshoot a small region, so each half of the probes has its own.
            const auto half = std::ssize(starts_) / 2;
            survey.follow_up({starts_.begin(), starts_.begin() + half}, {verdicts_.begin(), verdicts_.begin() + half});
            survey.follow_up({starts_.begin() + half, starts_.end()}, {verdicts_.begin() + half, verdicts_.end()});
        } catch (const adaptive::Halt&) {
            if (run.control().cancelled()) throw;
        }
        std::vector<Vector<Real>> found = are_ample ? survey.take_leftovers() : std::vector<Vector<Real>>();
        for (const adaptive::Region<Real>& region : survey.regions()) {
            if (!region.expected && region.log_mass > proposal.log_probability() + std::log(least_share))
                found.push_back(region.point);
        }
        std::erase_if(found,
                      [&](const Vector<Real>& u) { return is_known_region(run, proposal, u) || is_false_end(run, u); });
        return found;
    }

private:
    std::vector<Vector<Real>> starts_{};
    std::vector<Verdict> verdicts_{};
};

}  // namespace betapoint::detail::learning
