// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/posterior.h"

#include "codes/prior.h"
#include "require.h"

#include <algorithm>
#include <numeric>

namespace jscc::detail {
namespace {

// In deviations: an edge this far off has no effect; past this, erfc nears underflow; and over a
// stretch this short the likelihood is a straight line.
constexpr double out_of_reach = 7;
constexpr double far_tail = 25;
constexpr double narrow = 0.05;

/// No source of unit variance has weight that matters farther than this from its mode.
constexpr double widest_window = 14;

constexpr int table_steps = 256;
/// This share of a bounded source is taken as spread evenly, so that no value is impossible:
/// a histogram from one file has empty bins that the next file fills.
constexpr double unforeseen_share = 1e-4;

/// For the unit normal, with a + b >= 0.
Evidence standard_truncated(double a, double b) {
    const double width = b - a;
    const double middle = (a + b) / 2;
    if (a < -out_of_reach) {
        return {std::log(root_two_pi), 0, 1};
    }
    if (width * std::max(1.0, middle) < narrow) {
        const double variance = width * width / 12;
        return {std::log(width + 1e-300) - middle * middle / 2, middle * (1 - variance), variance};
    }
    if (a > far_tail) { // An exponential of rate a.
        const double x = std::min(a * width, 50.0);
        const double cut = x / std::expm1(x);
        return {std::log(-std::expm1(-x) / a) - a * a / 2, a + (1 - cut) / a,
                (1 - cut * (cut + x)) / (a * a)};
    }
    const bool open = b > std::max(a, 0.0) + out_of_reach;
    const double mass =
        root_two_pi / 2 * (std::erfc(a / sqrt2) - (open ? 0 : std::erfc(b / sqrt2)));
    const double at_a = std::exp(-a * a / 2) / mass;
    const double at_b = open ? 0 : std::exp(-b * b / 2) / mass;
    const double mean = at_a - at_b;
    return {std::log(mass), mean, std::max(0.0, 1 + a * at_a - b * at_b - mean * mean)};
}

/// The share of a histogram at or under a magnitude. Bin k ends at 2^((k - 96) / 6).
double histogram_share(const std::vector<double>& masses, double magnitude) {
    double share = 0;
    double low = 0;
    for (int bin = 0; bin < density_bins && low < magnitude; ++bin) {
        const double high = std::exp2((bin + 1 - density_bins) / 6.0);
        share += masses[bin] * std::min(1.0, (magnitude - low) / (high - low));
        low = high;
    }
    return share / std::accumulate(masses.begin(), masses.end(), 0.0);
}

} // namespace

Evidence truncated_normal(double centre, double deviation, double low, double high) {
    const double a = (low - centre) / deviation;
    const double b = (high - centre) / deviation;
    const double side = a + b < 0 ? -1 : 1;
    Evidence evidence = (side < 0 ? standard_truncated(-b, -a) : standard_truncated(a, b))
                            .mapped(centre, side * deviation, std::log(deviation));
    // Rounding, when the centre is very far off.
    evidence.mean = std::min(std::max(evidence.mean, low), high);
    return evidence;
}

void Mixture::add(const Evidence& part) {
    double weight = 1;
    if (weight_ == 0) {
        best_ = part.log_weight;
        origin_ = part.mean;
    } else if (part.log_weight > best_) {
        // Moments are kept about the heaviest part, whose digits must survive.
        const double scale = std::exp(best_ - part.log_weight);
        const double move = origin_ - part.mean;
        second_ = scale * (second_ + move * (2 * first_ + move * weight_));
        first_ = scale * (first_ + move * weight_);
        weight_ *= scale;
        best_ = part.log_weight;
        origin_ = part.mean;
    } else {
        weight = std::exp(part.log_weight - best_);
    }
    const double offset = part.mean - origin_;
    weight_ += weight;
    first_ += weight * offset;
    second_ += weight * (offset * offset + part.variance);
}

Evidence Mixture::total() const {
    if (weight_ == 0) {
        return {-1e300, 0, 0};
    }
    const double shift = first_ / weight_;
    return {weight_ == 1 ? best_ : best_ + std::log(weight_), origin_ + shift,
            std::max(0.0, second_ / weight_ - shift * shift)};
}

SourceModel::SourceModel(const CodeParams& params)
    : prior_(params.density ? params.density->prior : params.soft.value_or(Soft{}).prior) {
    const bool uniform = prior_ == Prior::uniform && !params.compander;
    support_ = uniform ? std::min(params.limit, std::sqrt(3.0)) : params.limit;
    // Each is checked against a numerical integral.
    smooth_width_ = prior_ == Prior::gaussian ? 0.25 : prior_ == Prior::laplacian ? 0.125 : 1e9;
    if (!params.compander) {
        return;
    }
    prior_ = Prior::uniform;
    smooth_width_ = 1.0 / 24;
    mu_ = params.compander->mu;
    log_range_ = std::log1p(mu_);
    const std::vector<double> masses = params.density.value_or(Density{}).masses;
    for (const double mass : masses) {
        require_range("each of the density's masses", mass, 0, 1);
    }
    require(masses.empty() || (masses.size() == density_bins &&
                               std::accumulate(masses.begin(), masses.end(), 0.0) > 0.5),
            "a bounded source's density needs 97 masses that add up to 1");
    table_.push_back({0, 0});
    for (int step = 1; step <= table_steps; ++step) {
        const double u = static_cast<double>(step) / table_steps;
        const double known =
            masses.empty()
                ? u
                : histogram_share(masses, mu_ == 0 ? u : std::expm1(u * log_range_) / mu_);
        const double mass = known + unforeseen_share * u;
        const Cumulative last = table_.back();
        table_.push_back({mass, last.moment + (mass - last.mass) * (u - 0.5 / table_steps)});
    }
}

Interval SourceModel::window(Interval range, double centre, double deviation, double reach) const {
    const double variance = deviation * deviation;
    if (prior_ == Prior::gaussian) {
        centre /= 1 + variance;
        deviation /= std::sqrt(1 + variance);
    } else if (prior_ == Prior::laplacian) {
        centre = std::copysign(std::max(0.0, std::abs(centre) - sqrt2 * variance), centre);
    }
    const double mode = std::clamp(centre, range.low, range.high);
    const double half = std::min(reach * deviation, widest_window);
    return {std::max(range.low, mode - half), std::min(range.high, mode + half)};
}

/// From 0, so the mass is odd in u and the moment even. The last step's density carries on.
SourceModel::Cumulative SourceModel::up_to(double u) const {
    const double magnitude = std::abs(u);
    const int step = static_cast<int>(std::min(magnitude * table_steps, table_steps - 1.0));
    const double from = static_cast<double>(step) / table_steps;
    const Cumulative& below = table_[step];
    const double more = (table_[step + 1].mass - below.mass) * (magnitude - from) * table_steps;
    return {std::copysign(below.mass + more, u), below.moment + more * (from + magnitude) / 2};
}

Evidence SourceModel::weigh(const Evidence& evidence) const {
    if (table_.empty()) {
        const Belief belief = apply_prior(prior_, evidence.mean, evidence.variance);
        return {evidence.log_weight + belief.log_weight, belief.mean, evidence.variance};
    }
    // The likelihood counts as a box of its own variance, which is exact where the symbols say
    // nothing. One narrower than the table's steps takes the slope from a wider box.
    const double half = std::max(std::sqrt(3 * evidence.variance), 1.0 / table_steps);
    const Cumulative low = up_to(evidence.mean - half);
    const Cumulative high = up_to(evidence.mean + half);
    const double mass = high.mass - low.mass;
    const double pull = (high.moment - low.moment) / mass - evidence.mean;
    double value = evidence.mean + pull * 3 * evidence.variance / (half * half);
    if (mu_ != 0) {
        const double bend =
            log_range_ * evidence.variance / 2 * std::min(1.0, std::abs(value) / half);
        value = std::copysign(std::expm1((std::abs(value) + bend) * log_range_) / mu_, value);
    }
    return {evidence.log_weight + std::log(mass / half), value, evidence.variance};
}

} // namespace jscc::detail
