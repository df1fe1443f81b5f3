// What the calls so far say of one margin: its value anywhere, and how unsure that is.
//
// A margin that proves linear, in z or in x, is its plane. Any other is a Gaussian process over the variables that it
// reads. If those are many, the plane is one more input, or the only one: a margin that is any function of a sum then
// needs few points.
#pragma once

#include <algorithm>
#include <betapoint/core/matrix.hpp>
#include <betapoint/math/detail/decompositions.hpp>
#include <betapoint/math/detail/products.hpp>
#include <betapoint/math/detail/vectors.hpp>
#include <betapoint/sampling/detail/adaptive/sheet_fit.hpp>
#include <betapoint/sampling/detail/learning/coordinates.hpp>
#include <betapoint/sampling/detail/learning/kriging.hpp>
#include <betapoint/sampling/detail/learning/warp.hpp>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

namespace betapoint::detail::learning {

/// The variables that a margin is known to read, ascending, and its slopes at one point if those were taken.
template <Double Real>
struct Reads {
    std::vector<Eigen::Index> variables{};
    Row<Real> by_z{};
    Row<Real> by_x{};
};

template <Double Real>
struct Site {
    Vector<Real> z;
    Vector<Real> x;
};

template <Double Real>
struct Training {
    std::vector<const Site<Real>*> sites{};
    Vector<Real> values{};
};

/// What one margin may cost.
struct Effort {
    /// Whether the variables are inputs, and not only their plane; and whether the deviation is found for each point.
    bool keeps_variables = true;
    bool varies_doubt = true;
    /// Whether other forms of the covariance are tried, and the steps in which each is optimised.
    bool tries_others = true;
    int steps = 0;
};

template <Double Real>
class MarginSurface {
public:
    /// offset + row · z, exactly, for a row of one entry.
    MarginSurface(Row<Real> row, Real offset) : few_reads_{row.first}, plane_{std::move(row), false, offset} {}

    /// There is at least one value, and all are finite. The fit starts from the `earlier` one, if there is one.
    MarginSurface(const Coordinates<Real>& space, const Reads<Real>& reads, const Training<Real>& data, Effort effort,
                  const MarginSurface* earlier)
        : varies_doubt_(effort.varies_doubt) {
        constexpr Real straight = 1e-5;  // of the spread: what rounding in `float` leaves of a plane
        if (!has_slopes(reads)) few_reads_ = reads.variables;
        const Real left = fit_plane(space, reads, data);
        take_scales(data.values);
        if (left <= straight * spread_ && has_spare_points(reads, data)) {
            sd_ = 2 * left + straight * spread_;
            return;
        }
        has_plane_ = std::ssize(reads.variables) > few_variables || reads.variables.empty();
        if (effort.keeps_variables || !has_plane_) variables_ = reads.variables;
        for (std::size_t k = 0; k < variables_.size(); ++k) {
            if (!space.is_normal(variables_[k])) skewed_.push_back(static_cast<Eigen::Index>(k));
        }
        scale_plane(space);
        fit_process(data, effort, earlier);
    }

    [[nodiscard]] bool is_linear() const { return !process_; }
    [[nodiscard]] bool is_linear_in_z() const { return !process_ && !plane_.physical; }
    /// The variables that it reads, or none if they are many.
    [[nodiscard]] const std::vector<Eigen::Index>& few_reads() const { return few_reads_; }
    /// Of the warped values: their spread, and the usual error in predicting one.
    [[nodiscard]] Real spread() const { return spread_; }
    [[nodiscard]] Real usual_error() const { return sd_; }
    /// From a margin to a warped value, and back.
    [[nodiscard]] Real warped(Real margin) const { return warp_.of(margin); }
    [[nodiscard]] Real unwarped(Real value) const { return warp_.back(value); }

    /// Roughly the products that one point takes, besides those with its slopes.
    [[nodiscard]] double cost() const {
        const auto points = static_cast<double>(process_ ? process_->size() : 0);
        const auto inputs = static_cast<double>(variables_.size());
        return (process_ ? 120 : 50) + points * (inputs + 6 + (varies_doubt_ ? points / 2 + 3 * inputs : 0));
    }

    /// The slopes of its plane by x if `physical`, and else by z; null if it has no such plane.
    [[nodiscard]] const Row<Real>* slopes(bool physical) const {
        return has_plane_ && plane_.physical == physical ? &plane_.row : nullptr;
    }

    /// Writes the warped mean and its deviation for each point. `along` holds the product of each with the `slopes`.
    void predict(const Batch<Real>& batch, const Real* along, Real* mean, Real* sd) const {
        const Eigen::Index count = batch.u.rows();
        if (process_) return predict(sites_of(batch, along), mean, sd);
        for (Eigen::Index i = 0; i < count; ++i) mean[i] = plane_.offset + along[i];
        std::fill_n(sd, count, sd_);
    }

    /// Between the points, given the data. It must not be linear.
    [[nodiscard]] Matrix<Real> covariance(const Batch<Real>& batch) const {
        const Matrix<Real> along = Rows<Real>({&plane_.row}).at(plane_.physical ? batch.x : batch.z);
        return process_->covariance(sites_of(batch, along.data()));
    }

    /// The warped mean plus `lean` deviations at `u`, and its gradient by u.
    [[nodiscard]] std::pair<Real, Vector<Real>> slope_at(const Coordinates<Real>& space, const Vector<Real>& u,
                                                         Real lean) const {
        Vector<Real> gradient = zeros<Real>(u.size());
        const Real on_plane = has_plane_ ? plane_.slope_at(space, u, gradient) : 0;
        if (!process_) return {on_plane, std::move(gradient)};
        // The point, and then a step along each input.
        const Eigen::Index count = std::ssize(variables_);
        const Eigen::Index rows = count + 2;
        Matrix<Real> z(rows, count);
        Matrix<Real> x(rows, count);
        for (Eigen::Index k = 0; const Eigen::Index variable : variables_) {
            z.col(k).setConstant(space.z_at(variable, u));
            x.col(k).setConstant(space.x_at(variable, z(0, k)));
            x(k + 1, k) = space.x_at(variable, z(k + 1, k) += step);
            ++k;
        }
        Vector<Real> along = Vector<Real>::Constant(rows, on_plane);
        along[rows - 1] += step;
        Vector<Real> values(rows);
        Vector<Real> sd(rows);
        predict(sites_of(z, x, along), values.data(), sd.data());
        add_to(values, lean, sd);
        gradient *= (values[rows - 1] - values[0]) / step;
        for (Eigen::Index k = 0; const Eigen::Index variable : variables_)
            space.add_gradient(gradient, variable, (values[++k] - values[0]) / step);
        return {values[0], std::move(gradient)};
    }

private:
    /// For differences of the surface, whose deviation has few digits.
    static constexpr Real step = 0.01;

    struct Plane {
        Row<Real> row{};
        bool physical = false;
        Real offset = 0;

        [[nodiscard]] Real at(const Site<Real>& site) const { return offset + row.at(physical ? site.x : site.z); }

        Real slope_at(const Coordinates<Real>& space, const Vector<Real>& u, Vector<Real>& gradient) const {
            Real value = offset;
            for (Eigen::Index i = row.first; const Real entry : row.entries) {
                const Real z = space.z_at(i, u);
                const Real x = physical ? space.x_at(i, z) : z;
                value += entry * x;
                space.add_gradient(gradient, i, physical ? entry * (space.x_at(i, z + step) - x) / step : entry);
                ++i;
            }
            return value;
        }
    };

    /// A plane fits any few points, and so proves nothing without more.
    static bool has_spare_points(const Reads<Real>& reads, const Training<Real>& data) {
        return data.values.size() >= 3 + (has_slopes(reads) ? 1 : std::ssize(reads.variables));
    }

    static bool has_slopes(const Reads<Real>& reads) { return std::ssize(reads.variables) > few_variables; }

    /// Takes the better of the planes in z and in x, by least squares. Returns the deviation about it.
    Real fit_plane(const Coordinates<Real>& space, const Reads<Real>& reads, const Training<Real>& data) {
        const bool all_normal =
            std::ranges::all_of(reads.variables, [&](Eigen::Index i) { return space.is_normal(i); });
        Real least = infinity<Real>();
        for (const bool physical : {false, true}) {
            if (physical && all_normal) break;
            std::vector<Row<Real>> basis;
            if (has_slopes(reads)) basis.push_back(physical ? reads.by_x : reads.by_z);
            for (std::size_t k = 0; k < reads.variables.size() && !has_slopes(reads); ++k)
                basis.push_back({reads.variables[k], Vector<Real>::Ones(1)});
            Plane plane = least_squares(space.size(), basis, physical, data);
            Vector<Real> misses = data.values;
            for (Eigen::Index i = 0; const Site<Real>* site : data.sites) misses[i++] -= plane.at(*site);
            const Real left = scaled_norm(misses) / std::sqrt(static_cast<Real>(misses.size()));
            if (!(left < least)) continue;
            least = left;
            plane_ = std::move(plane);
        }
        return least;
    }

    static Plane least_squares(Eigen::Index size, const std::vector<Row<Real>>& basis, bool physical,
                               const Training<Real>& data) {
        constexpr Real ridge = 1e-12;
        Matrix<Real> terms = Matrix<Real>::Ones(std::ssize(basis) + 1, data.values.size());
        for (Eigen::Index i = 0; const Site<Real>* site : data.sites) {
            for (Eigen::Index k = 0; const Row<Real>& row : basis) terms(++k, i) = row.at(physical ? site->x : site->z);
            ++i;
        }
        Matrix<Real> gram = matrix_product(terms, transposed(terms));
        gram.diagonal().array() += ridge * gram.diagonal().array() + std::numeric_limits<Real>::min();
        const Vector<Real> factors = solve_linear(std::move(gram), matrix_product(terms, data.values)).x;
        Vector<Real> slopes = zeros<Real>(size);
        for (Eigen::Index k = 0; const Row<Real>& row : basis)
            slopes.segment(row.first, row.entries.size()) += factors[++k] * row.entries;
        return {Row<Real>::of(slopes), physical, factors[0]};
    }

    void take_scales(const Vector<Real>& values) {
        const Real deviation =
            scaled_norm<Real>(values.array() - values.mean()) / std::sqrt(static_cast<Real>(values.size()));
        spread_ = std::max({deviation, 1e-9 * std::abs(values[0]), std::sqrt(std::numeric_limits<Real>::min())});
    }

    /// As an input, the plane is zero at the origin and has unit slope there.
    void scale_plane(const Coordinates<Real>& space) {
        Vector<Real> gradient = zeros<Real>(space.size());
        plane_.offset = 0;
        if (has_plane_) plane_.slope_at(space, zeros<Real>(space.size()), gradient);
        const Real length = scaled_norm(gradient);
        plane_.row.entries = length > 0 ? Vector<Real>(plane_.row.entries / length) : Vector<Real>();
    }

    [[nodiscard]] Sites<Real> sites_of(const Batch<Real>& batch, const Real* along) const {
        return sites_of(batch.z(Eigen::indexing::all, variables_), batch.x(Eigen::indexing::all, variables_),
                        Eigen::Map<const Vector<Real>>(along, has_plane_ ? batch.u.rows() : 0));
    }

    /// The trend is linear in z, linear in x and quadratic in each z. The likelihood keeps what it needs of these.
    [[nodiscard]] std::vector<TermGroup> term_groups() const {
        const Eigen::Index count = std::ssize(variables_);
        return {{1, 0}, {has_plane_ ? 1 : 0, 0}, {count, -4}, {skewed_.empty() ? 0 : count, -4}, {count, -8}};
    }

    [[nodiscard]] Sites<Real> sites_of(const Matrix<Real>& z, const Matrix<Real>& x, const Vector<Real>& along) const {
        // A heavy tail would outweigh all other terms beyond this.
        constexpr Real far = 1e3;
        const Eigen::Index count = z.cols();
        const Eigen::Index planes = has_plane_ ? 1 : 0;
        Sites<Real> sites{Matrix<Real>(z.rows(), planes + count),
                          Matrix<Real>(z.rows(), 1 + planes + (skewed_.empty() ? 2 : 3) * count)};
        if (has_plane_) sites.inputs.col(0) = along.cwiseMin(far).cwiseMax(-far);
        sites.inputs.rightCols(count) = z;
        sites.terms.col(0).setOnes();
        sites.terms.middleCols(1, planes + count) = sites.inputs;
        if (!skewed_.empty()) sites.terms.middleCols(1 + planes + count, count) = x.cwiseMin(far).cwiseMax(-far);
        sites.terms.rightCols(count) = z.array().square() - 1;
        return sites;
    }

    void predict(const Sites<Real>& sites, Real* mean, Real* sd) const {
        process_->predict(sites, mean, varies_doubt_ ? sd : nullptr);
        for (Eigen::Index i = 0; i < sites.inputs.rows(); ++i) {
            mean[i] *= unit_;
            sd[i] = varies_doubt_ ? std::max(sd[i] * unit_ * caution_, least_sd()) : sd_;
        }
    }

    [[nodiscard]] Real least_sd() const { return 1e-6 * spread_; }

    void fit_process(const Training<Real>& data, Effort effort, const MarginSurface* earlier) {
        const int steps = effort.steps;
        // Parts of the spread: an error that no estimate would notice, one that costs few calls, and one like noise.
        constexpr Real fine = 0.003;
        constexpr Real fair = 0.02;
        constexpr Real poor = 0.15;
        Matrix<Real> z(data.values.size(), std::ssize(variables_));
        Matrix<Real> x(z.rows(), z.cols());
        Vector<Real> along(z.rows());
        for (Eigen::Index i = 0; const Site<Real>* site : data.sites) {
            for (Eigen::Index k = 0; const Eigen::Index variable : variables_) {
                z(i, k) = site->z[variable];
                x(i, k++) = site->x[variable];
            }
            along[i++] = has_plane_ ? plane_.at(*site) : 0;
        }
        unit_ = spread_;
        const bool resumes = earlier != nullptr && earlier->process_;
        if (resumes && std::isfinite(earlier->warp_.log_slopes(data.values))) warp_ = earlier->warp_;
        process_.emplace(sites_of(z, x, along), term_groups(), scaled(1 / unit_, warp_.of(data.values)),
                         resumes ? earlier->process_->shape() : Shape<Real>());
        measure(data.values);
        if (sd_ < fine * spread_) return;
        choose_warp(data.values);
        process_->optimise(steps);
        if (choose_warp(data.values)) process_->optimise(steps / 2);
        measure(data.values);
        if (!effort.tries_others || steps == 0) return;
        // Another view must earn its freedom: turned axes have a parameter for each pair of inputs.
        const auto consider = [&](Kriging<Real> other, Real price) {
            other.optimise(steps);
            if (!(other.objective() + price < process_->objective())) return;
            process_ = std::move(other);
            measure(data.values);
        };
        const auto inputs = static_cast<Real>(variables_.size());
        if (sd_ > fair * spread_) consider(process_->with_other_power(), 0);
        if (sd_ > poor * spread_) consider(process_->with_short_waves(), 0);
        if (sd_ > fair * spread_ && inputs > 1 && static_cast<Real>(z.rows()) >= 5 * inputs)
            consider(process_->with_turned_axes(), process_->shape().axes.size() > 0 ? 0 : inputs * (inputs - 1) / 4);
    }

    /// Returns whether it has changed. A warp must earn its parameter.
    bool choose_warp(const Vector<Real>& values) {
        constexpr Real price = 2;
        const auto misfit = [&](const Warp<Real>& warp) {
            return process_->misfit(scaled(1 / unit_, warp.of(values))) - warp.log_slopes(values) +
                   (warp.rate == 0 ? 0 : price);
        };
        const Real before = misfit(warp_);
        Real least = before;
        for (const Warp<Real>& warp : Warp<Real>::candidates(values)) {
            const Real own = misfit(warp);
            if (!(own < least)) continue;
            least = own;
            warp_ = warp;
        }
        process_->set_values(scaled(1 / unit_, warp_.of(values)));
        return least < before - price;
    }

    /// By leaving out each point in turn, of the half that is nearer to failure or to safety.
    void measure(const Vector<Real>& values) {
        take_scales(warp_.of(values));
        const auto [errors, deviations] = process_->left_out();
        const Real near = adaptive::quantile_of<Real>(values.cwiseAbs(), 0.5);
        Real squares = 0;
        Real scores = 0;
        Real count = 0;
        for (Eigen::Index i = 0; i < values.size(); ++i) {
            if (std::abs(values[i]) > near) continue;
            squares += errors[i] * errors[i];
            scores += std::pow(errors[i] / deviations[i], 2);
            count += 1;
        }
        sd_ = std::max(unit_ * std::sqrt(squares / count), least_sd());
        // The parameters were fitted to these same points, so few points claim too much.
        constexpr Real doubted_points = 6;
        constexpr Real doubted_score = 3;
        caution_ = std::sqrt((scores + doubted_points * doubted_score) / (count + doubted_points));
    }

    std::vector<Eigen::Index> few_reads_{};
    Plane plane_{};
    /// Whether the plane is the surface or an input; the other inputs; and the places of those that are not normal.
    bool has_plane_ = true;
    std::vector<Eigen::Index> variables_{};
    std::vector<Eigen::Index> skewed_{};
    Warp<Real> warp_{};
    /// Of the warped margin over `unit_`. Its deviations are taken `caution_` times.
    std::optional<Kriging<Real>> process_{};
    Real unit_ = 1;
    Real caution_ = 1;
    bool varies_doubt_ = false;
    Real spread_ = 1;
    Real sd_ = 1e-9;
};

}  // namespace betapoint::detail::learning
