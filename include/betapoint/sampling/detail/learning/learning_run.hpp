// What the parts of a run that learns a surface share: the system, the budget, and the way out.
//
// What the surface cannot explain goes to the strategy of checked_integral.hpp, which needs none, if the budget allows.
// If not, the run goes on, and is in doubt.
#pragma once

#include <algorithm>
#include <betapoint/math/detail/random.hpp>
#include <betapoint/sampling/detail/adaptive/plan.hpp>
#include <betapoint/sampling/detail/adaptive/run.hpp>
#include <betapoint/sampling/detail/adaptive/strays.hpp>
#include <betapoint/sampling/detail/learning/budget.hpp>
#include <betapoint/sampling/detail/learning/system.hpp>
#include <cstdint>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// Unwinds a run whose surface is set aside. It never reaches the user.
struct GiveWay {};

template <Double Real>
class LearningRun : public adaptive::Run<Real> {
public:
    LearningRun(Integrand<Real>& integrand, System<Real> system, RunControl& control, std::uint64_t seed)
        : adaptive::Run<Real>(integrand, control, RandomStream(seed).branch(1).bits()),
          system_(std::move(system)),
          first_call_(integrand.evaluations()),
          budget_(left()) {}

    [[nodiscard]] const System<Real>& system() const { return system_; }
    [[nodiscard]] double coordinates() const { return static_cast<double>(this->dimension()); }
    [[nodiscard]] double solvers() const { return static_cast<double>(system_.solvers.size()); }

    /// In calls, as the user's budget counts them.
    [[nodiscard]] double budget() const { return budget_ * solvers(); }
    [[nodiscard]] double spent() const { return static_cast<double>(this->integrand().evaluations() - first_call_); }
    /// In points at which all functions are called.
    [[nodiscard]] double left() const { return static_cast<double>(this->integrand().affordable_points()); }

    /// Whether the budget would have paid for the other strategy at the start, and whether what is left still does.
    [[nodiscard]] bool began_ample() const { return is_ample(budget_, coordinates()); }
    [[nodiscard]] bool is_still_ample() const { return is_ample(left(), coordinates()); }
    [[nodiscard]] bool can_descend() const {
        return !is_noisy_ && coordinates() * solvers() <= limits::most_gradient_calls;
    }
    /// The other strategy is both affordable and cheap, so the surface is tested as that would test itself.
    [[nodiscard]] bool is_thorough() const { return began_ample() && can_descend(); }
    /// It would also finish, on a problem that a surface finds hard. So the surface gets no benefit of any doubt.
    [[nodiscard]] bool is_strict() const { return is_thorough() && is_plentiful(budget_, coordinates()); }

    [[nodiscard]] bool is_noisy() const { return is_noisy_; }
    /// Descents get lost in noise, and so would the other strategy.
    void take_as_noisy() {
        is_noisy_ = true;
        this->note("the limit states are noisy near failure");
    }

    /// A null `reason` leaves no note.
    [[noreturn]] void give_way(const char* reason) {
        if (reason != nullptr) this->note("the surface is set aside: ", reason);
        this->trace().clear();
        throw GiveWay{};
    }

    void give_way_or_doubt(const char* reason, adaptive::Doubt doubt) {
        if (is_still_ample()) give_way(reason);
        if (std::ranges::count(doubts_, doubt) == 0) doubts_.push_back(doubt);
    }

    [[nodiscard]] const std::vector<adaptive::Doubt>& doubts() const { return doubts_; }

    void test_stray(const Vector<Real>& u, double margin = 0) { strays_.test(*this, u, margin); }
    [[nodiscard]] const adaptive::Strays& strays() const { return strays_; }

private:
    System<Real> system_;
    std::uint64_t first_call_;
    /// In points.
    double budget_;
    bool is_noisy_ = false;
    std::vector<adaptive::Doubt> doubts_{};
    adaptive::Strays strays_{};
};

}  // namespace betapoint::detail::learning
