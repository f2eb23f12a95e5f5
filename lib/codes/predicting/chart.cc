// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/predicting/chart.h"

#include "require.h"

#include <cstring>
#include <numeric>

namespace jscc::detail {
namespace {

/// The loops run over whole groups of this many cells, so that their sums vectorise.
constexpr std::size_t lanes = 8;
constexpr std::size_t max_pieces = 2048;
using Column = std::array<float, max_pieces>;

/// Finer cells than these gained speech nothing.
constexpr double least_cells = 48;
/// A straight piece strays no farther from its line: 60 dB under a symbol of unit power.
constexpr double straightness = 1e-3;
/// Halvings that find the end of a piece, and the share of the range stepped over after it.
constexpr int bisections = 36;
constexpr double hair = 1e-9;

/// 1 over the variance of a cell's Gaussian, in widths. A row of them is then nearly level.
constexpr float cell_precision = 8;
/// Of Student's density, which is then a cube. Its scale, squared, is this share of the variance:
/// at 0.6 the two variances would be equal, and a little less keeps a long fade quiet.
constexpr float freedom = 5;
constexpr float scale_share = 0.5F;
/// No prior is narrower than this variance.
constexpr float sharpest = 1e-4F;
/// No cell counts as less likely than this, in nats under the best. No prior makes up for it.
constexpr float hopeless = 56;
/// Keeps the product of a weight's small factors a normal float.
constexpr float lift = 1e15F;

using Point = std::array<double, max_uses>;

class Surveyor {
public:
    Surveyor(const Mapping& mapping, int n, double scale)
        : mapping_(mapping), n_(n), scale_(scale) {}

    Point at(double u) const {
        Point x{};
        const double sample = u * scale_;
        mapping_.encode(&sample, 1, x.data());
        return x;
    }

    /// The end of the straight piece that starts at `from`.
    double piece_end(double from, double limit) const {
        double good = from, bad = limit;
        if (straight(from, limit)) {
            return limit;
        }
        for (int i = 0; i < bisections; ++i) {
            const double middle = (good + bad) / 2;
            (straight(from, middle) ? good : bad) = middle;
        }
        return good;
    }

private:
    bool straight(double from, double to) const {
        const Point a = at(from), b = at(to);
        // Uneven, so that no period of the curve falls in step with them.
        for (const double t : {0.0917, 0.3183, 0.5772, 0.8862}) {
            const Point x = at(from + t * (to - from));
            for (int i = 0; i < n_; ++i) {
                if (std::abs(a[i] + t * (b[i] - a[i]) - x[i]) > straightness) {
                    return false;
                }
            }
        }
        return true;
    }

    const Mapping& mapping_;
    int n_;
    double scale_;
};

/// exp(-x) for x from 0 to `hopeless`, within 0.3%. Unlike std::exp, this vectorises.
float decay(float x) {
    constexpr float log2_e = 1.442695F;
    constexpr int exponent_bias = 127, mantissa_bits = 23;
    const float power = exponent_bias - log2_e * x;
    const auto whole = static_cast<std::int32_t>(power);
    const float part = power - static_cast<float>(whole);
    const std::int32_t bits = whole << mantissa_bits;
    float octave = 0;
    std::memcpy(&octave, &bits, sizeof octave);
    return octave * (1 + part * (0.6602F + 0.3398F * part));
}

/// Of term(cell), by lanes.
template <class Term> float sum(std::size_t cells, const Term& term) {
    std::array<float, lanes> sums{};
    for (std::size_t first = 0; first < cells; first += lanes) {
#pragma GCC unroll 1
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            sums[lane] += term(first + lane);
        }
    }
    return std::accumulate(sums.begin(), sums.end(), 0.0F);
}

float least(const Column& values, std::size_t cells) {
    std::array<float, lanes> lows;
    std::copy_n(values.begin(), lanes, lows.begin());
    for (std::size_t first = lanes; first < cells; first += lanes) {
#pragma GCC unroll 1
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            lows[lane] = std::min(lows[lane], values[first + lane]);
        }
    }
    return *std::min_element(lows.begin(), lows.end());
}

/// Multiplies each weight by its likelihood over the best.
void weigh(Column& weight, const Column& misfit, std::size_t cells) {
    const float best = least(misfit, cells);
    for (std::size_t c = 0; c < cells; ++c) {
        const float nats = (misfit[c] - best) / 2;
        weight[c] *= decay(std::min(nats, hopeless));
    }
}

} // namespace

Chart::Chart(const Mapping& mapping, int n, double reach, double scale,
             const LevelFollower& follower)
    : n_(n), reach_(static_cast<float>(reach)), follower_(follower), x_(n), dx_(n) {
    const Surveyor curve(mapping, n, scale);
    const auto add = [&](double low, double high) {
        const double u = (low + high) / 2, slope = 1 / std::sqrt(1 - follower.bend() * u * u);
        u_.push_back(static_cast<float>(u));
        du_.push_back(static_cast<float>(high - low));
        z_.push_back(static_cast<float>(u * slope));
        dz_.push_back(static_cast<float>((high - low) * slope * slope * slope));
        const Point a = curve.at(low), b = curve.at(high);
        for (int i = 0; i < n; ++i) {
            x_[i].push_back(static_cast<float>((a[i] + b[i]) / 2));
            dx_[i].push_back(static_cast<float>(b[i] - a[i]));
        }
    };
    const double gap = hair * reach, last = reach - gap;
    for (double from = gap - reach; from < last;) {
        const double to = curve.piece_end(from, last);
        const int parts = 1 + static_cast<int>((to - from) * least_cells / (2 * reach));
        const double width = (to - from) / parts;
        for (int part = 0; part < parts; ++part) {
            add(from + part * width, part + 1 == parts ? to : from + (part + 1) * width);
        }
        require(u_.size() <= max_pieces, "the mapping has too many turns for a predictor");
        from = to + gap;
    }
    while (u_.size() % lanes != 0) {
        add(last, last); // Without width it has no weight.
    }
}

/// With t the position in a cell, twice the exponent is misfit - 2 pull t + stiffness t^2.
struct Chart::Fit {
    Column stiffness, pull, misfit;
};

void Chart::fit(const float* y, const float* precisions, Fit& result) const {
    const std::size_t cells = u_.size();
    Column &stiffness = result.stiffness, &pull = result.pull, &misfit = result.misfit;
    std::fill_n(stiffness.begin(), cells, cell_precision);
    std::fill_n(pull.begin(), cells, 0.0F);
    std::fill_n(misfit.begin(), cells, 0.0F);
    for (int i = 0; i < n_; ++i) {
        const float *x = x_[i].data(), *dx = dx_[i].data();
        const float heard = y[i], precision = precisions[i];
        for (std::size_t c = 0; c < cells; ++c) {
            const float miss = heard - x[c], slope = dx[c] * precision;
            stiffness[c] += slope * dx[c];
            pull[c] += slope * miss;
            misfit[c] += miss * miss * precision;
        }
    }
}

double Chart::misfit(const float* y, const float* precisions) const {
    const std::size_t cells = u_.size();
    Fit f;
    fit(y, precisions, f);
    for (std::size_t c = 0; c < cells; ++c) {
        f.misfit[c] -= f.pull[c] * f.pull[c] / f.stiffness[c];
    }
    Column weight;
    std::fill_n(weight.begin(), cells, 1.0F);
    weigh(weight, f.misfit, cells);
    return std::max(0.0F, sum(cells, [&](std::size_t c) { return weight[c] * f.misfit[c]; }) /
                              sum(cells, [&](std::size_t c) { return weight[c]; }));
}

Chart::Finding Chart::posterior(const float* y, const float* precisions, Belief prior,
                                double level) const {
    const std::size_t cells = u_.size();
    Fit f;
    fit(y, precisions, f);
    Column &stiffness = f.stiffness, &pull = f.pull, &misfit = f.misfit;

    // Within a cell, the prior counts as the Gaussian that touches it there.
    const auto expected = static_cast<float>(prior.mean);
    const float spread = freedom * (scale_share * static_cast<float>(prior.variance) + sharpest);
    const auto bend = static_cast<float>(follower_.bend());
    const auto now = static_cast<float>(level);
    const LevelFollower follower = follower_; // A copy, which the columns cannot alias.
    const float *u = u_.data(), *du = du_.data(), *z = z_.data(), *dz = dz_.data();
    const float reach = reach_;
    Column weight, value, variance, step;
    for (std::size_t c = 0; c < cells; ++c) {
        const float surprise = z[c] - expected, tail = 1 / (spread + surprise * surprise);
        const float grip = (freedom + 1) * tail * dz[c];
        const float looseness = 1 / (stiffness[c] + grip * dz[c]);
        const float force = pull[c] - grip * surprise, t = force * looseness;
        const float found = std::min(std::max(u[c] + du[c] * t, -reach), reach);
        const float root = spread * tail;
        misfit[c] -= force * t;
        weight[c] = lift * root * root * root * dz[c] * std::sqrt(looseness);
        value[c] = found / std::sqrt(1 - bend * found * found);
        variance[c] = dz[c] * dz[c] * looseness;
        step[c] = follower.step(now, found);
    }
    weigh(weight, misfit, cells);

    const float total = sum(cells, [&](std::size_t c) { return weight[c]; });
    const auto mean = [&](const auto& term) {
        return sum(cells, [&](std::size_t c) { return weight[c] * term(c); }) / total;
    };
    const float middle = mean([&](std::size_t c) { return value[c]; });
    const float scatter = mean(
        [&](std::size_t c) { return (value[c] - middle) * (value[c] - middle) + variance[c]; });
    return {{middle, scatter}, mean([&](std::size_t c) { return step[c]; })};
}

} // namespace jscc::detail
