// Which variables each margin of a function reads, and its slopes, by sequential bifurcation (Bettonvil and Kleijnen
// 1994).
//
// A chain leads from one point to another, and moves one z at each link. Where no margin differs between two of its
// points, no variable between them is read; any other stretch is halved. So r variables among n take about r log(n / r)
// calls, and no function takes more than n. What a margin reads only elsewhere is not found.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/vectors.hpp>
#include <betapoint/sampling/detail/adaptive/run.hpp>
#include <betapoint/sampling/detail/adaptive/sheet_fit.hpp>
#include <betapoint/sampling/detail/columns.hpp>
#include <betapoint/sampling/detail/learning/margin_surface.hpp>
#include <betapoint/sampling/detail/learning/system.hpp>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// Whatever evaluates points may throw `Halt`.
template <Double Real>
class Chain {
public:
    Chain(adaptive::Run<Real>& run, const System<Real>& system, std::size_t solver, Vector<Real> start)
        : run_(&run), system_(&system), solver_(solver), start_(std::move(start)), steps_(start_.size()) {
        // Steps of unequal sizes cannot cancel.
        for (Real& step : steps_) step = (run.random().below(2) == 0 ? 1 : -1) * (0.5 + run.random().uniform());
    }

    /// What each of the function's margins reads.
    std::vector<Reads<Real>> follow() {
        const Eigen::Index size = start_.size();
        std::vector<Stretch> open{choose_steps()};
        const Vector<Real> least =
            negligible * (open[0].before - open[0].after).cwiseAbs() + rounding * open[0].before.cwiseAbs();
        Matrix<Real> changes = zeros<Real>(size, least.size());
        while (!open.empty()) {
            std::vector<Stretch> halved;
            std::vector<Vector<Real>> middles;
            for (Stretch& stretch : open) {
                const Vector<Real> change = stretch.after - stretch.before;
                const auto counts = change.array().abs() > least.array() && change.array().abs() < infinity<Real>();
                if (!counts.any()) continue;
                if (stretch.last == stretch.first + 1) {
                    changes.row(stretch.first) = counts.select(change, 0).transpose();
                    continue;
                }
                middles.push_back(link(stretch.middle()));
                halved.push_back(std::move(stretch));
            }
            const Matrix<Real> values = evaluate(middles);
            open.clear();
            for (Eigen::Index k = 0; Stretch & stretch : halved) {
                open.push_back({stretch.first, stretch.middle(), std::move(stretch.before), column_at(values, k)});
                open.push_back({stretch.middle(), stretch.last, column_at(values, k++), std::move(stretch.after)});
            }
        }
        drop_noise(changes);
        return reads_from(changes);
    }

private:
    /// Parts of the change along the whole chain, and of the value itself, below which a change counts as none.
    static constexpr Real negligible = 1e-6;
    static constexpr Real rounding = 1e-13;

    struct Stretch {
        Eigen::Index first;
        Eigen::Index last;
        Vector<Real> before;
        Vector<Real> after;

        [[nodiscard]] Eigen::Index middle() const { return (first + last) / 2; }
    };

    /// The point at which the first `moved` variables have made their steps.
    [[nodiscard]] Vector<Real> link(Eigen::Index moved) const {
        Vector<Real> z = start_;
        z.head(moved) += steps_.head(moved);
        return z;
    }

    Matrix<Real> evaluate(std::vector<Vector<Real>> points) const {
        if (points.empty()) return {};
        run_->admit((points.size() + system_->solvers.size() - 1) / system_->solvers.size());
        for (Vector<Real>& point : points) point = system_->space.u_of(point);
        return system_->call(as_columns<Real>(points, start_.size()), solver_, adaptive::Purpose::explore);
    }

    /// Short steps give slopes. Rounded or noisy output shows in a crooked line along them, and needs long ones.
    Stretch choose_steps() {
        constexpr Real short_step = 1e-3;
        constexpr Real crooked = 0.01;  // of the change; a smooth margin bends by about the step
        const Matrix<Real> values = evaluate({start_, moved(start_, 0.38 * short_step, steps_),
                                              moved(start_, short_step, steps_), moved(start_, 1, steps_)});
        Eigen::Index rough = 0;
        for (Eigen::Index j = 0; j < values.rows(); ++j) {
            const Real change = values(j, 2) - values(j, 0);
            const Real bend = values(j, 1) - values(j, 0) - 0.38 * change;
            const bool is_flat = change == 0 && values(j, 3) != values(j, 0);
            // A single variable makes only a part of the change.
            const Real allowed = crooked * std::abs(change) / std::sqrt(static_cast<Real>(start_.size()));
            rough += is_flat || !(std::abs(bend) <= std::max(allowed, short_step * std::abs(change))) ? 1 : 0;
        }
        const bool is_smooth = 2 * rough < values.rows();
        if (is_smooth) steps_ *= short_step;
        if (!is_smooth) measure_noise(column_at(values, 0));
        return {0, start_.size(), column_at(values, 0), column_at(values, is_smooth ? 2 : 3)};
    }

    /// From points so near the start that only noise tells them apart.
    void measure_noise(const Vector<Real>& at_start) {
        constexpr Real hair = 1e-7;
        constexpr int count = 4;
        std::vector<Vector<Real>> points;
        for (int k = 1; k <= count; ++k) points.push_back(moved(start_, k * hair, steps_));
        noise_ = (evaluate(points).colwise() - at_start).rowwise().norm() / std::sqrt(Real(count));
    }

    /// Noise makes every variable seem to be read. Where most changes are no more than noise, only those count that
    /// stand out from it.
    void drop_noise(Matrix<Real>& changes) const {
        constexpr Real like_noise = 6;  // four points may underrate it so much, in one margin of hundreds
        constexpr Real stands_out = 4.5;
        for (Eigen::Index j = 0; j < noise_.size(); ++j) {
            const Real usual = adaptive::robust_deviation<Real>(changes.col(j));
            const auto counts = changes.col(j).array().abs() > stands_out * usual;
            if (usual < like_noise * noise_[j] && counts.any())
                changes.col(j) = Vector<Real>(counts.select(changes.col(j), 0));
        }
    }

    [[nodiscard]] std::vector<Reads<Real>> reads_from(const Matrix<Real>& changes) const {
        Vector<Real> per_x(steps_.size());
        for (Eigen::Index i = 0; i < steps_.size(); ++i) {
            const Real step = system_->space.x_at(i, start_[i] + steps_[i]) - system_->space.x_at(i, start_[i]);
            per_x[i] = 1 / (step != 0 ? step : steps_[i]);
        }
        std::vector<Reads<Real>> all;
        for (Eigen::Index j = 0; j < changes.cols(); ++j) {
            all.push_back({{},
                           Row<Real>::of(changes.col(j).cwiseQuotient(steps_)),
                           Row<Real>::of(changes.col(j).cwiseProduct(per_x))});
            for (Eigen::Index i = 0; i < changes.rows(); ++i) {
                if (changes(i, j) != 0) all.back().variables.push_back(i);
            }
        }
        return all;
    }

    adaptive::Run<Real>* run_;
    const System<Real>* system_;
    std::size_t solver_;
    /// In z.
    Vector<Real> start_;
    Vector<Real> steps_;
    /// The usual change of each margin by noise alone; empty if they are smooth.
    Vector<Real> noise_{};
};

}  // namespace betapoint::detail::learning
