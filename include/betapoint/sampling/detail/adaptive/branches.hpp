// Finds the branches of a limit state among the points that a run has evaluated anyway.
//
// A point whose response is far from the trend of its batch is a suspect. It is a lead if the response jumps on the way
// from an ordinary point to it: a function that merely bends is left to the descents, which can follow it. A narrow dip
// counts as a jump, and leads in the same branch count once.
#pragma once

#include <algorithm>
#include <array>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/jump_search.hpp>
#include <betapoint/math/detail/vectors.hpp>
#include <betapoint/sampling/detail/adaptive/branch_outline.hpp>
#include <betapoint/sampling/detail/adaptive/run.hpp>
#include <betapoint/sampling/detail/adaptive/trend.hpp>
#include <betapoint/sampling/detail/adaptive/zoom.hpp>
#include <betapoint/sampling/detail/columns.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace betapoint::detail::adaptive {

/// Whether points were drawn as the inputs are, or aimed at failure.
enum class Drawn : std::uint8_t { plainly, aimed };

/// Whatever evaluates points may throw `Halt`.
template <Double Real>
class Branches {
public:
    explicit Branches(Run<Real>& run) : run_(&run) {}

    /// The leads found, and those of them that have yet to be followed.
    [[nodiscard]] std::size_t count() const { return leads_.size(); }
    [[nodiscard]] std::size_t waiting() const { return leads_.size() - followed_; }
    /// There were more than can be followed, or one has no zoom of its own or of another.
    [[nodiscard]] bool lost_one() const {
        const auto is_lost = [&](const Lead& lead) {
            return !lead.zoom && std::ranges::none_of(leads_, [&](const Lead& other) {
                return other.covers(lead) || other.owns_wall_of(lead);
            });
        };
        return too_many_ || std::ranges::any_of(std::span(leads_).first(followed_), is_lost);
    }

    /// Takes over the leads of another run on the same integrand.
    void adopt(const Branches& other) { leads_.insert(leads_.end(), other.leads_.begin(), other.leads_.end()); }

    /// The first batch must be drawn plainly. A `predictor` serves as the trend of each response that it fits closely.
    void examine(const std::vector<Observed<Real>>& points, Drawn drawn, const std::vector<Slope<Real>>& slopes,
                 const Predictor<Real>& predictor = {}) {
        if (points.size() < least_points || points.front().responses.size() == 0 || too_many_) return;
        if (drawn == Drawn::aimed && sizes_.size() == 0) return;
        Matrix<Real> responses = as_columns<Real>(points, points.front().responses.size(), &Observed<Real>::responses);
        if (sizes_.size() == 0) take_sizes(responses);
        if (drawn == Drawn::aimed) blank_flags(responses);
        const auto trend =
            std::make_shared<const Trend<Real>>(as_columns<Real>(points, run_->dimension(), &Observed<Real>::u),
                                                responses, slopes, predictor, scaled(negligible, sizes_));
        // The many points of a common or a deep branch must not keep those of another from being tested.
        std::vector<Suspect> suspects = suspects_among(points, trend, drawn);
        for (bool goes_on = true; goes_on && !suspects.empty();) {
            std::vector<Suspect> group;
            const std::size_t size = drawn == Drawn::plainly ? plain_suspects : aimed_suspects;
            for (; !suspects.empty() && group.size() < size; suspects.pop_back())
                group.push_back(std::move(suspects.back()));
            goes_on = take_leads_from(std::move(group), drawn) && drawn == Drawn::plainly;
        }
    }

    /// The test of the next branch, which waits until `close` is called.
    [[nodiscard]] BranchTest<Real> test() const {
        return [lead = leads_[followed_]](const Vector<Real>& u, const Vector<Real>& responses) {
            return lead.holds({u, responses});
        };
    }

    /// The zoom onto it; null if there is none to be had.
    std::shared_ptr<const Zoom<Real>> outline() {
        std::size_t impostors = 0;
        const auto sieve = [&](std::vector<Observed<Real>>& points) { sift(points, leads_[followed_], impostors); };
        const auto jumps = [&](const Vector<Real>& inside, const Vector<Real>& other) {
            const Lead& lead = leads_[followed_];
            std::vector<Suspect> way{way_of(lead, observe(other), observe(inside))};
            search_jumps(way);
            return lead.wall.empty() || way.front().jump.found();
        };
        std::optional<Zoom<Real>> zoom = BranchOutline<Real>(*run_, sieve, jumps).from(leads_[followed_].point.u);
        if (zoom) leads_[followed_].zoom = std::make_shared<const Zoom<Real>>(std::move(*zoom));
        return leads_[followed_].zoom;
    }

    /// The waiting leads that its zoom has covered go with it.
    void close() {
        const Lead closed = leads_[followed_++];
        const auto is_covered = [&](const Lead& lead) { return closed.covers(lead); };
        leads_.erase(std::remove_if(leads_.begin() + static_cast<std::ptrdiff_t>(followed_), leads_.end(), is_covered),
                     leads_.end());
        too_many_ = followed_ == most_branches && waiting() > 0;
        if (too_many_) leads_.erase(leads_.begin() + static_cast<std::ptrdiff_t>(followed_), leads_.end());
    }

private:
    /// Fewer points show no trend.
    static constexpr std::size_t least_points = 8;
    /// Each suspect costs two calls if the function is smooth. Plain points get more, as the promise rests on them,
    /// and as many again for as long as one of them jumps.
    static constexpr std::size_t plain_suspects = 16;
    static constexpr std::size_t aimed_suspects = 4;
    /// Each branch costs some thousands of calls. Failing points have other means, so they get fewer of the places.
    static constexpr std::size_t most_branches = 24;
    static constexpr std::ptrdiff_t most_failing_branches = 4;
    /// A departure stands out beyond this many times the scatter about the trend. The steps of a rounded output do not.
    static constexpr Real outstanding = 3;
    /// A jump below this part of a response's usual size moves β by about as much, which is little on a rare branch.
    static constexpr Real negligible = 0.02;

    struct Lead {
        Observed<Real> point;
        std::shared_ptr<const Trend<Real>> trend;
        /// The response that jumps, and the departure beyond which a point is taken to lie in the branch.
        Eigen::Index row;
        Real threshold;
        /// A point outside the branch.
        Observed<Real> ordinary;
        /// A point on each side of the jump; none for a dip.
        std::vector<Vector<Real>> wall{};
        std::shared_ptr<const Zoom<Real>> zoom{};

        /// From the ordinary point, at 0, to its own, at 1.
        [[nodiscard]] Vector<Real> on_the_way(Real part) const {
            return moved(ordinary.u, part, moved(point.u, -1, ordinary.u));
        }
        [[nodiscard]] bool covers(const Lead& other) const {
            return zoom && zoom->frames(other.point.u) && holds(other.point);
        }
        /// The jump on the way to `other` may have been only a wall of this branch.
        [[nodiscard]] bool owns_wall_of(const Lead& other) const {
            return zoom && other.row == row &&
                   std::ranges::any_of(other.wall, [&](const Vector<Real>& u) { return zoom->frames(u); });
        }
        [[nodiscard]] Real departure(const Observed<Real>& other) const {
            return trend->departure(other.u, row, other.responses[row]);
        }
        /// Unlike the departure, this does not jump midway between two sheets of the trend.
        [[nodiscard]] Real distance(const Observed<Real>& other) const { return std::abs(departure(other)); }
        [[nodiscard]] bool holds(const Observed<Real>& other) const {
            return std::isfinite(other.responses[row]) && distance(other) > threshold;
        }
    };

    struct Suspect {
        Lead lead;
        JumpSearch<Real> jump;

        /// The way to a point that merely departs from the trend may cross a window, and come out again.
        [[nodiscard]] bool is_behind_wall() const {
            return jump.found() && std::abs(lead.distance(lead.point) - jump.inner_value()) > lead.threshold / 2;
        }
    };

    /// The way between two other points, by the trend of `lead`.
    static Suspect way_of(Lead lead, Observed<Real> from, Observed<Real> to) {
        const JumpSearch<Real> jump(lead.distance(from), lead.distance(to));
        lead.ordinary = std::move(from);
        lead.point = std::move(to);
        return {std::move(lead), jump};
    }

    Verdict judge(const Observed<Real>& point) const { return run_->judge_known(point); }

    bool is_nearer_failure(const Observed<Real>& point, const Trend<Real>& trend) const {
        return judge(point).margin < judge({point.u, trend.predict(point.u, point.responses)}).margin;
    }

    /// The departure is magnified, so that its response decides and not another.
    bool departs_towards_failure(const Lead& lead) const {
        constexpr Real magnified = 100;
        const auto margin_with = [&](Real factor) {
            Observed<Real> point = lead.point;
            point.responses[lead.row] += factor * lead.departure(lead.point);
            return judge(point).margin;
        };
        return margin_with(magnified) < margin_with(-magnified);
    }

    Observed<Real> observe(const Vector<Real>& u) {
        return {u, column_at(run_->evaluate(u, Purpose::explore).responses, 0)};
    }

    void take_sizes(const Matrix<Real>& responses) {
        sizes_ = zeros<Real>(responses.rows());
        for (Eigen::Index row = 0; row < responses.rows(); ++row)
            sizes_[row] = usual_size<Real>(responses.row(row).transpose());
    }

    /// Many models give a mere flag at failure, which shows as one value at several points. Near failure that is the
    /// region which the run knows, and no branch.
    static void blank_flags(Matrix<Real>& responses) {
        for (Eigen::Index row = 0; row < responses.rows(); ++row) {
            std::vector<Real> sorted(responses.row(row).begin(), responses.row(row).end());
            std::erase_if(sorted, [](Real value) { return std::isnan(value); });
            std::ranges::sort(sorted);
            for (Real& value : responses.row(row)) {
                const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), value);
                if (last - first > 1) value = not_a_number<Real>();
            }
        }
    }

    [[nodiscard]] Real least_departure(const Trend<Real>& trend, Eigen::Index row) const {
        return std::max({outstanding * trend.scatter(row), negligible * sizes_[row], std::numeric_limits<Real>::min()});
    }

    /// The points that stand out, the farthest last, each with the response in which it does. An aimed point counts
    /// only if it is nearer to failure than predicted.
    std::vector<Suspect> suspects_among(const std::vector<Observed<Real>>& points,
                                        const std::shared_ptr<const Trend<Real>>& trend, Drawn drawn) const {
        const Matrix<Real>& departures = trend->departures();
        struct Outlier {
            Real size = 1;
            Eigen::Index point = 0;
            Eigen::Index row = -1;
        };
        std::vector<Outlier> outliers;
        for (Eigen::Index i = 0; const Observed<Real>& point : points) {
            Outlier worst{.point = i++};
            for (Eigen::Index row = 0; row < departures.rows(); ++row) {
                const Real size = std::abs(departures(row, worst.point)) / least_departure(*trend, row);
                if (std::isfinite(departures(row, worst.point)) && size > worst.size) worst = {size, worst.point, row};
            }
            if (worst.row < 0) continue;
            if (drawn == Drawn::plainly || is_nearer_failure(point, *trend)) outliers.push_back(worst);
        }
        std::ranges::stable_sort(outliers, {}, &Outlier::size);
        std::vector<Suspect> suspects;
        for (const Outlier& outlier : outliers) {
            const Vector<Real> own = departures.row(outlier.row).transpose().cwiseAbs();
            const Real least = least_departure(*trend, outlier.row);
            const Eigen::Index ordinary = ordinary_after(outlier.point, own);
            suspects.push_back(
                {{points[static_cast<std::size_t>(outlier.point)], trend, outlier.row,
                  std::max(least, threshold_for(own[outlier.point], own)), points[static_cast<std::size_t>(ordinary)]},
                 {own[ordinary], own[outlier.point], least}});
        }
        return suspects;
    }

    /// Of the next few points, the one that departs least.
    static Eigen::Index ordinary_after(Eigen::Index point, const Vector<Real>& departures) {
        Eigen::Index best = (point + 1) % departures.size();
        for (Eigen::Index step = 2; step < static_cast<Eigen::Index>(least_points); ++step) {
            const Eigen::Index other = (point + step) % departures.size();
            if (!(std::abs(departures[best]) <= std::abs(departures[other])) && !std::isnan(departures[other]))
                best = other;
        }
        return best;
    }

    /// A third of the lead's departure, since the height of a jump may vary. Where the trend fits badly it is more, up
    /// to most of that departure, so that few points outside the branch pass.
    static Real threshold_for(Real departure, const Vector<Real>& departures) {
        constexpr double most_points = 0.97;
        constexpr Real most_of_it = 0.75;
        return std::clamp(quantile_of<Real>(departures.cwiseAbs(), most_points), std::abs(departure) / 3,
                          most_of_it * std::abs(departure));
    }

    void search_jumps(std::vector<Suspect>& suspects) {
        while (true) {
            std::vector<Suspect*> open;
            std::vector<Vector<Real>> points;
            for (Suspect& one : suspects) {
                if (!one.jump.is_open()) continue;
                open.push_back(&one);
                points.push_back(one.lead.on_the_way(one.jump.next()));
            }
            if (open.empty()) return;
            const Matrix<Real> responses =
                run_->evaluate(as_columns<Real>(points, run_->dimension()), Purpose::explore).responses;
            for (std::size_t k = 0; k < open.size(); ++k) {
                open[k]->jump.report(
                    open[k]->lead.distance({points[k], column_at(responses, static_cast<Eigen::Index>(k))}));
            }
        }
    }

    /// Returns whether any of the suspects jumps. Far out the trend is too poor to tell a dip from a fold.
    bool take_leads_from(std::vector<Suspect> suspects, Drawn drawn) {
        search_jumps(suspects);
        // The trend is best where the response is ordinary, so such a point leads for its branch.
        std::ranges::stable_sort(suspects, {}, [](const Suspect& one) {
            return one.lead.trend->remoteness(one.lead.point.u, one.lead.row);
        });
        for (Suspect& suspect : suspects) {
            Lead& lead = suspect.lead;
            if (suspect.jump.found()) {
                lead.wall = {lead.on_the_way(suspect.jump.start()), lead.on_the_way(suspect.jump.end())};
                if (!suspect.is_behind_wall()) lead.point = observe(lead.on_the_way(suspect.jump.outer_side()));
            }
            if (!lead.wall.empty() || (drawn == Drawn::plainly && is_dip(suspect))) admit(std::move(lead));
        }
        return std::ranges::any_of(suspects, [](const Suspect& one) { return one.jump.found(); });
    }

    /// Keeps the points that lie in the branch of `lead`, as others would draw an outline away. Those of another branch
    /// are told by the point midway to the lead. Where the trend is poor, points depart from it by degrees: so a few
    /// are tested for a jump, and all once that has shown `impostors`.
    void sift(std::vector<Observed<Real>>& points, const Lead& lead, std::size_t& impostors) {
        constexpr std::size_t sample = 3;
        constexpr std::size_t too_many_impostors = 2;
        std::erase_if(points, [&](const Observed<Real>& point) { return !lead.holds(point); });
        std::vector<Vector<Real>> middles;
        middles.reserve(points.size());
        for (const Observed<Real>& point : points)
            middles.push_back(scaled(Real(0.5), moved(point.u, 1, lead.point.u)));
        const Matrix<Real> responses =
            run_->evaluate(as_columns<Real>(middles, run_->dimension()), Purpose::explore).responses;
        std::vector<Observed<Real>> kept;
        for (Eigen::Index i = 0; Observed<Real> & point : points) {
            if (lead.holds({middles[static_cast<std::size_t>(i)], column_at(responses, i)}))
                kept.push_back(std::move(point));
            ++i;
        }
        points = std::exchange(kept, {});
        for (bool first = true; !points.empty() && (first || impostors >= too_many_impostors); first = false) {
            std::vector<Suspect> tested;
            for (; !points.empty() && (!first || tested.size() < sample); points.pop_back())
                tested.push_back(way_of(lead, lead.ordinary, std::move(points.back())));
            search_jumps(tested);
            impostors += std::erase_if(tested, [&](const Suspect& one) {
                return !(lead.wall.empty() ? one.jump.is_abrupt() : one.is_behind_wall());
            });
            for (Suspect& one : tested) kept.push_back(std::move(one.lead.point));
        }
        std::ranges::move(kept, std::back_inserter(points));
    }

    /// A narrow dip towards failure, such as a resonance, is as good as a window to a descent. It is gone a little
    /// beyond the lead, where the departure of a bend or a kink goes on growing.
    bool is_dip(const Suspect& suspect) {
        const Lead& lead = suspect.lead;
        if (!suspect.jump.is_abrupt() || !departs_towards_failure(lead)) return false;
        const auto at = [&](Real part) { return observe(lead.on_the_way(part)); };
        const Real least = lead.distance(lead.point) / 3;
        const Observed<Real> beyond = at(1.25);
        if (!(lead.distance(beyond) < least && lead.distance(at(1.6)) < least)) return false;
        // A predictor may have a bump of its own.
        const Real chord = (at(0.75).responses[lead.row] + beyond.responses[lead.row]) / 2;
        return std::copysign(Real(1), lead.departure(lead.point)) * (lead.point.responses[lead.row] - chord) > least;
    }

    /// Two leads share a branch if they depart the same way, and the points between them do too.
    bool is_joined(const Lead& known, const Lead& lead) {
        const auto lies_with = [](const Lead& one, const Observed<Real>& point) {
            return one.holds(point) && one.departure(point) * one.departure(one.point) > 0;
        };
        if (known.row != lead.row || !(lies_with(known, lead.point) || lies_with(lead, known.point))) return false;
        return std::ranges::all_of(std::array<Real, 3>{0.5, 0.2, 0.8}, [&](Real part) {
            const Observed<Real> between = observe(moved(lead.point.u, part, moved(known.point.u, -1, lead.point.u)));
            return lies_with(lead, between) || lies_with(known, between);
        });
    }

    /// The departure also changes fast where two sheets of the trend cross, so the response itself is searched on.
    /// Noise makes walls everywhere, so the response must also be steady just before this one.
    bool has_true_wall(const Lead& lead) {
        constexpr Real hair = 1e-3;
        constexpr int most_tries = 6;
        constexpr Real above_noise = 3;
        if (lead.wall.empty()) return true;
        const auto response_at = [&](Real part) {
            return observe(moved(lead.wall[0], part, moved(lead.wall[1], -1, lead.wall[0]))).responses[lead.row];
        };
        const Real at_start = response_at(0);
        JumpSearch<Real> search(at_start, response_at(1));
        while (search.is_open() && !search.is_abrupt()) search.report(response_at(search.next()));
        for (int step = 1; step <= most_tries && search.is_open(); ++step) {
            const Real noise = std::abs((response_at(-hair * step) - at_start) / search.height());
            if (above_noise * noise > 1) return false;
            if (noise < hair) break;
        }
        return search.is_open();
    }

    /// A spike of noise is gone a hair's breadth away.
    void admit(Lead lead) {
        constexpr Real hair = 1e-7;
        const auto fails = [&](const Lead& one) { return judge(one.point).fails(); };
        if (fails(lead) && std::ranges::count_if(leads_, fails) >= most_failing_branches) return;
        if (std::ranges::any_of(leads_, [&](const Lead& known) { return known.covers(lead); })) return;
        const Vector<Real> aside = column_at(run_->normal_points(1), 0);
        const auto lasts = [&](Real step) { return lead.holds(observe(moved(lead.point.u, step, aside))); };
        if (!lasts(hair) || !lasts(-hair)) return;
        const std::span<const Lead> latest = std::span(leads_).last(std::min(leads_.size(), most_branches));
        if (std::ranges::none_of(latest, [&](const Lead& known) { return is_joined(known, lead); }) &&
            has_true_wall(lead))
            leads_.push_back(std::move(lead));
    }

    Run<Real>* run_;
    /// The usual size of each response at plain points.
    Vector<Real> sizes_{};
    std::vector<Lead> leads_{};
    std::size_t followed_ = 0;
    bool too_many_ = false;
};

}  // namespace betapoint::detail::adaptive
