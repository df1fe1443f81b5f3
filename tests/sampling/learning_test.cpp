#include <betapoint/sampling/detail/event_sampling.hpp>
#include <betapoint/sampling/detail/learning/budget.hpp>
#include <betapoint/sampling/detail/learning/plane_mixture.hpp>
#include <betapoint/sampling/detail/learning/reads.hpp>
#include <betapoint/sampling/detail/sample_mean.hpp>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <support/checks.hpp>
#include <support/costly_problems.hpp>
#include <support/hard_problems.hpp>
#include <vector>

namespace bp = betapoint;
namespace learning = bp::detail::learning;

namespace {

bp::Matrix<double> normal_matrix(Eigen::Index rows, Eigen::Index columns, bp::detail::RandomStream& random) {
    bp::Matrix<double> matrix(rows, columns);
    for (double& entry : matrix.reshaped()) entry = random.normal();
    return matrix;
}

}  // namespace

TEST_CASE("packed rows give the plain products, also for empty rows and multiples") {
    bp::detail::RandomStream random(1);
    bp::Matrix<double> slopes = normal_matrix(11, 7, random);
    slopes.col(1).setZero();
    slopes.col(2).head(4).setZero();
    slopes.col(3) = -2 * slopes.col(2);
    slopes.col(6).tail(9).setZero();
    std::vector<learning::Row<double>> rows;
    for (Eigen::Index k = 0; k < slopes.cols(); ++k) rows.push_back(learning::Row<double>::of(slopes.col(k)));
    const bp::Matrix<double> points = normal_matrix(19, 11, random);
    const bp::Matrix<double> values = learning::Rows<double>::of(rows).at(points);
    CHECK((values.topLeftCorner(19, 7) - points.lazyProduct(slopes)).cwiseAbs().maxCoeff() < 1e-12);
}

TEST_CASE("kriging predicts a ridge that lies askew, and knows its noise") {
    bp::detail::RandomStream random(2);
    const auto ridge = [](const bp::Matrix<double>& z) -> bp::Vector<double> {
        return (z.col(0) + z.col(1) - z.col(2)).array().sin();
    };
    const auto sites = [](const bp::Matrix<double>& z) {
        return learning::Sites<double>{z, bp::Matrix<double>::Ones(z.rows(), 1)};
    };
    const bp::Matrix<double> known = normal_matrix(60, 3, random);
    const bp::Matrix<double> fresh = normal_matrix(200, 3, random);
    const auto errors_of = [&](learning::Kriging<double> process) {
        process.optimise(30);
        process = process.with_turned_axes();
        process.optimise(30);
        bp::Vector<double> mean(200);
        bp::Vector<double> sd(200);
        process.predict(sites(fresh), mean.data(), sd.data());
        using bp::detail::adaptive::robust_deviation;
        return std::pair{robust_deviation<double>(mean - ridge(fresh)), bp::detail::adaptive::quantile_of(sd, 0.5)};
    };
    CHECK(errors_of({sites(known), {{1, 0}}, ridge(known), {}}).first < 0.02);
    const auto [error, sd] = errors_of({sites(known), {{1, 0}}, ridge(known) + 0.1 * normal_matrix(60, 1, random), {}});
    CHECK(error < 0.1);
    CHECK_THAT(sd, WithinAbs(0.12, 0.05));
}

TEST_CASE("a chain finds the few variables that a margin reads in a field, and its slopes, in few calls") {
    costly::Instance instance;
    instance.add_field(128, 6, costly::lognormal(2, 0.3));
    const auto failure = instance.model.limit_state("g", [](hard::Point x) { return 3 * x[17] - x[90]; });
    bp::detail::EventSampling<double> sampling(instance.model, failure, {});
    const auto system = learning::system_of(sampling.integrand, failure);
    bp::detail::adaptive::Run<double> run(sampling.integrand, sampling.control, 1);
    const auto reads = learning::Chain<double>(run, system, 0, bp::Vector<double>::Zero(128)).follow().at(0);
    CHECK(reads.variables == std::vector<Eigen::Index>{17, 90});
    CHECK_THAT(reads.by_x.entries[0] / reads.by_x.entries[73], WithinRel(-3, 1e-6));
    CHECK(sampling.evaluator.evaluations() <= 4 + 2 * 7);
}

TEST_CASE("the weights of a mixture of planes give the probability of any region") {
    constexpr Eigen::Index size = 16;
    std::vector<learning::PlanePart<double>> parts{
        learning::PlanePart<double>::beyond(3 * bp::Vector<double>::Unit(size, 0), 0.12),
        learning::PlanePart<double>::beyond(bp::Vector<double>::Constant(size, 0.6), 0.7)};
    parts[0].share = 1;
    parts[1].share = 2;
    const learning::PlaneMixture<double> mixture(size, parts, -5, 2.5);
    bp::detail::RandomStream random(3);
    const auto drawn = mixture.draw(40'000, random);
    const auto check = [&](double truth, const auto& holds) {
        bp::detail::SampleMean mean;
        for (Eigen::Index i = 0; i < drawn.u.rows(); ++i)
            mean.add(holds(drawn.u.row(i)) ? drawn.log_weights[static_cast<std::size_t>(i)] : -HUGE_VAL);
        CHECK(mean.relative_error() < 0.04);
        CHECK_THAT(mean.log_mean(), WithinAbs(std::log(truth), 4 * mean.relative_error()));
    };
    check(hard::tail(3.2), [](const auto& u) { return u[0] > 3.2; });
    check(hard::tail(2.3), [](const auto& u) { return u[0] > 2.3; });
    check(hard::tail(2.5), [](const auto& u) { return u.sum() / 4 > 2.5; });
    check(1, [](const auto& /*u*/) { return true; });
}

TEST_CASE("a part that is blurred much is weighed rightly far before its plane") {
    auto part = learning::PlanePart<double>::beyond(3 * bp::Vector<double>::Unit(2, 0), 0.95);
    part.share = 1;
    bp::detail::RandomStream random(5);
    const auto drawn = learning::PlaneMixture<double>(2, {part}, -7, 3).draw(20'000, random);
    for (const double limit : {2.0, 3.0, 4.0}) {
        bp::detail::SampleMean mean;
        for (Eigen::Index i = 0; i < drawn.u.rows(); ++i)
            mean.add(drawn.u(i, 0) > limit ? drawn.log_weights[static_cast<std::size_t>(i)] : -HUGE_VAL);
        CHECK(mean.relative_error() < 0.04);
        CHECK_THAT(mean.log_mean(), WithinAbs(std::log(hard::tail(limit)), 4 * mean.relative_error()));
    }
}

TEST_CASE("the leaves of a proof settle the event whatever the others are") {
    const auto e = bp::components(6);
    const auto event = (bp::at_least(2, {e[0], e[1], e[2], ~e[3]}) & (e[4] | e[0])) | (e[5] ^ e[1]);
    const bp::detail::FlatEvent flat = bp::detail::flatten(event);
    bp::detail::EventMargin margin(flat);
    bp::detail::RandomStream random(4);
    std::vector<std::uint8_t> states;
    std::size_t leaves = 0;
    for (int trial = 0; trial < 100; ++trial) {
        const bp::Matrix<double> values = normal_matrix(6, 1, random);
        const bool occurs = margin({values.data(), 6}) < 0;
        const bp::detail::Term proof = margin.proof();
        leaves += proof.size();
        bool settles = true;
        for (unsigned others = 0; others < 64; ++others) {
            const auto fails = [&](std::size_t k) {
                const auto found = std::ranges::find(proof, k, &bp::detail::Literal::component);
                return found != proof.end() ? found->fails : (others >> k & 1U) != 0;
            };
            settles = settles && bp::detail::occurs(flat, fails, states) == occurs;
        }
        CHECK(settles);
    }
    CHECK(leaves < 450);
}

TEST_CASE("an allocation meets its target, and takes more calls for a tighter one or a worse surface") {
    const learning::Outlook sharp{.spread = 2, .doubt = 0.02, .misjudged = 0.01, .worth = 0.15, .draw_cost = 1e3};
    learning::Outlook blurred = sharp;
    blurred.doubt = blurred.worth = 0.8;
    const auto plan = [](const learning::Outlook& outlook, double target, double most = 1e6) {
        return learning::allocate(outlook, target, most, 1e9, 1e6);
    };
    const learning::Allocation usual = plan(sharp, 0.05);
    CHECK(sharp.spread / usual.draws + learning::variance_by_calls(sharp, usual.calls) <= 0.05 * 0.05);
    CHECK(plan(sharp, 0.02).calls > usual.calls);
    CHECK(plan(blurred, 0.05).calls > usual.calls);
    CHECK(plan(blurred, 0, 50).calls == 50);
}

TEST_CASE("a round at most doubles the calls, stays within the budget, and keeps the draws for each call") {
    const learning::Allocation whole{.draws = 9000, .calls = 90};
    CHECK(learning::next_round(whole, 0, HUGE_VAL, 1000).calls == 90);
    CHECK(learning::next_round(whole, 90, 1000, 1000).calls == 90);
    CHECK(learning::next_round(whole, 90, 100, 1000).calls < 20);
    CHECK(learning::next_round(whole, 90, 1000, 7).calls == 7);
    CHECK(learning::next_round(whole, 90, 1000, 7).draws == 700);
}

TEST_CASE("a surface saves nothing once many calls show it to be no better than subset simulation") {
    const double log_p = std::log(1e-4);
    CHECK(learning::saves_nothing(4000, 1, log_p));
    CHECK(learning::saves_nothing(4000, HUGE_VAL, log_p));
    CHECK_FALSE(learning::saves_nothing(4000, 0.1, log_p));
    CHECK_FALSE(learning::saves_nothing(100, 5, log_p));
}

TEST_CASE("lessons end when the surface is settled, and leave calls for the estimate") {
    learning::Lessons state{.budget = 200, .spent = 40, .excess = 5, .misjudged = 0.05, .moved = 0.05};
    CHECK(learning::next_lesson(state) == 0);
    state.moved = 1;
    CHECK(learning::next_lesson(state) > 0);
    state.spent = 108;
    CHECK(learning::next_lesson(state) <= 2);
    state.spent = 110;
    CHECK(learning::next_lesson(state) == 0);
}
