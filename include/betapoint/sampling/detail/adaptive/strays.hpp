// Failing points that nothing explains, tested for whether they stand alone.
//
// A solver that breaks down at random, and is taken to fail there, scatters failures over all the inputs. No search can
// follow them, and only plain samples measure them, so a run that meets one must say so.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/sampling/detail/adaptive/run.hpp>
#include <cmath>
#include <vector>

namespace betapoint::detail::adaptive {

class Strays {
public:
    /// Takes a point that fails by at least `margin`, and two calls for each of the first few. Throws `Halt` only if
    /// the run is cancelled.
    template <Double Real>
    void test(Run<Real>& run, const Vector<Real>& u, double margin = 0) {
        constexpr Real hair = 1e-5;
        constexpr double clearly_safer = 0.5;  // in units of the margin's scatter, which is far more than its noise
        if (tested_ == most_tested || run.affordable(2) < 2) return;
        ++tested_;
        points_ = static_cast<double>(run.points_spent());
        // One side or the other lies in any true region.
        const std::vector<Verdict> sides = run.judge({(u.array() + hair).matrix(), (u.array() - hair).matrix()});
        alone_ += std::min(sides[0].margin, sides[1].margin) > margin + clearly_safer ? 1 : 0;
    }

    /// Whether the lone ones came too often for the estimate to hold them.
    [[nodiscard]] bool exceed(const LogEstimate& estimate) const {
        constexpr double by_chance = 4;
        return alone_ > 0 && alone_ > by_chance * points_ * std::exp(estimate.log_value);
    }

private:
    static constexpr int most_tested = 8;

    int tested_ = 0;
    int alone_ = 0;
    /// Those that the run had evaluated by the last test.
    double points_ = 0;
};

}  // namespace betapoint::detail::adaptive
