// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/spiral.h"

#include "codes/prior.h"
#include "require.h"
#include "saturate.h"

#include <algorithm>
#include <cmath>

namespace jscc::detail {
namespace {

// The centre table, in noise deviations.
constexpr int centre_radius = 12;
constexpr int cells_per_deviation = 4;
constexpr std::size_t side = 2 * centre_radius * cells_per_deviation + 1;
constexpr double curve_radius = centre_radius + 7;
constexpr int max_nodes = 8000;

// Told the noise: deviations looked through; how far a chord may stray from its arc, in
// deviations, and its longest angle.
constexpr double told_reach = 6.5;
constexpr double chord_error = 0.02;
constexpr double longest_chord = 0.3;
/// Noise of this many gaps between arms hides the sign, and the mean is 0.
constexpr double blurring_gaps = 2;
// These bound the cost where one symbol is far noisier than the other.
constexpr int max_arms = 128;
constexpr int max_chords = 4000;

std::array<double, side> gaussian_row(double centre) {
    std::array<double, side> row{};
    for (std::size_t i = 0; i < side; ++i) {
        const double z = static_cast<double>(i) / cells_per_deviation - centre_radius - centre;
        row[i] = std::exp(-std::min(z * z / 2, 200.0));
    }
    return row;
}

} // namespace

SpiralMapping::SpiralMapping(const CodeParams& params, const Kernels& kernels)
    : kernels_(kernels), curve_(std::get<Spiral>(params.mapping)),
      soft_(params.soft.value_or(Soft{})), scale_(params.scale), limit_(params.limit) {
    require(params.n == 2, "the spiral needs n = 2");
    require(params.soft.has_value(), "the spiral needs a soft decoder");
    require_range("the spiral's gain", curve_.gain, 1e-6, 1e4);
    require_range("the spiral's c", curve_.c, 1e-3, 1e5);
    require_range("the spiral's gamma", curve_.gamma, 0.2, 2);
    last_angle_ = curve_.c * std::pow(limit_, curve_.gamma);
    tabulate_centre();
}

std::complex<double> SpiralMapping::point(double s) const {
    const double t = curve_.c * std::pow(std::abs(s), curve_.gamma);
    return std::copysign(curve_.gain * t, s) * std::complex<double>(std::cos(t), std::sin(t));
}

void SpiralMapping::tabulate_centre() {
    const double sigma = soft_.noise_std;
    const double last = std::min(limit_, soft_.prior == Prior::laplacian ? 20.0 : 9.0);
    std::vector<double> mass(side * side);
    std::vector<double> moment(side * side);
    int nodes = 0;
    for (double low = 0, t = 0; low < last && curve_.gain * t <= curve_radius * sigma;) {
        require(++nodes < max_nodes, "the spiral's arms are too close for its noise_std");
        // Steps short enough to resolve both the noise, along the arc, and the prior.
        const double arc_step = std::min(0.5, sigma / (2 * curve_.gain * std::hypot(1.0, t)));
        const double high =
            std::min({std::pow((t + arc_step) / curve_.c, 1 / curve_.gamma), low + 0.08, last});
        const double s = (low + high) / 2;
        const double weight = std::exp(log_density(soft_.prior, s)) * (high - low);
        const std::complex<double> at = point(s) / sigma;
        const auto across = gaussian_row(at.real());
        const auto down = gaussian_row(at.imag());
        for (std::size_t row = 0; row < side; ++row) {
            const double row_weight = weight * down[row];
            for (std::size_t column = 0; column < side; ++column) {
                mass[row * side + column] += row_weight * across[column];
                moment[row * side + column] += row_weight * s * across[column];
            }
        }
        low = high;
        t = curve_.c * std::pow(high, curve_.gamma);
    }
    // The negative arm is the positive one turned by half a turn.
    centre_.resize(side * side);
    for (std::size_t i = 0, j = side * side - 1; i < side * side; ++i, --j) {
        centre_[i] = (moment[i] - moment[j]) / (mass[i] + mass[j] + 1e-300);
    }
}

/// x and y in noise deviations, within the table's radius.
double SpiralMapping::decode_centre(double x, double y) const {
    const double across = (x + centre_radius) * cells_per_deviation;
    const double down = (y + centre_radius) * cells_per_deviation;
    const auto column = static_cast<int>(across);
    const auto row = static_cast<int>(down);
    const double* cell = &centre_[row * side + column];
    const double upper = cell[0] + (across - column) * (cell[1] - cell[0]);
    const double lower = cell[side] + (across - column) * (cell[side + 1] - cell[side]);
    return upper + (down - row) * (lower - upper);
}

/// x and y in noise deviations. Index 2k is the arm inside point k, and 2k + 1 the one outside.
void SpiralMapping::decode_arms(const double* x, const double* y, std::size_t count,
                                double* s) const {
    const double g = curve_.gain / soft_.noise_std;
    const double inverse_g = 1 / g;
    const double exponent = 1 / curve_.gamma;
    const double log_c = std::log(curve_.c);
    std::array<double, batch> angle, odds, density_ratio;
    std::array<double, 2 * batch> t, sign, precision, distance, value;

    for (std::size_t k = 0; k < count; ++k) {
        angle[k] = y[k] / std::copysign(std::abs(x[k]) + 1e-30, x[k]);
    }
    kernels_.atan(angle.data(), count);
    for (std::size_t k = 0; k < count; ++k) {
        // The ray through the point crosses an arm every half turn, the signs alternating.
        const double r = std::sqrt(x[k] * x[k] + y[k] * y[k]);
        const double half_turns = (std::min(r * inverse_g, last_angle_) - angle[k]) * (1 / pi);
        const auto inner = static_cast<long long>(half_turns + 1) - 1;
        const double inner_sign =
            std::copysign(1.0, x[k]) * static_cast<double>(1 - 2 * (inner & 1));
        for (int arm = 0; arm < 2; ++arm) {
            const std::size_t i = 2 * k + arm;
            const double crossing = angle[k] + pi * static_cast<double>(inner + arm);
            const double miss = r - g * crossing;
            precision[i] = g * g + r * g * std::max(crossing, 1.0);
            const double wanted = crossing + g * miss / precision[i];
            t[i] = std::clamp(wanted, 1e-3, last_angle_ + 1e-3);
            const double slide = t[i] - crossing;
            distance[i] = (miss - g * slide) * (miss - g * slide) + r * g * t[i] * slide * slide;
            sign[i] = arm == 0 ? inner_sign : -inner_sign;
            value[i] = t[i];
        }
    }
    kernels_.log(value.data(), 2 * count);
    for (std::size_t i = 0; i < 2 * count; ++i) {
        value[i] = (value[i] - log_c) * exponent;
    }
    kernels_.exp(value.data(), 2 * count);
    for (std::size_t k = 0; k < count; ++k) {
        std::array<double, 2> variance{}, log_weight{};
        for (int arm = 0; arm < 2; ++arm) {
            const std::size_t i = 2 * k + arm;
            const double slope = exponent * value[i] / t[i];
            variance[arm] = slope * slope / precision[i];
            const Belief belief = apply_prior(soft_.prior, value[i], variance[arm]);
            log_weight[arm] = belief.log_weight - distance[i] / 2;
            value[i] = sign[i] * belief.mean;
        }
        odds[k] = saturate(log_weight[1] - log_weight[0], 200.0);
        density_ratio[k] = std::sqrt(variance[1] / variance[0]);
    }
    kernels_.exp(odds.data(), count);
    for (std::size_t k = 0; k < count; ++k) {
        const double outer = odds[k] * density_ratio[k];
        s[k] = (value[2 * k] + outer * value[2 * k + 1]) / (1 + outer);
    }
}

template <typename T> void SpiralMapping::encode(const T* s, std::size_t count, T* x) const {
    for (std::size_t k = 0; k < count; ++k) {
        const std::complex<double> at = point(saturate(s[k] / scale_, limit_));
        x[2 * k] = static_cast<T>(at.real());
        x[2 * k + 1] = static_cast<T>(at.imag());
    }
}

template <typename T> void SpiralMapping::decode(const T* y, std::size_t count, T* s) const {
    const double per_deviation = 1 / soft_.noise_std;
    const auto finish = [&](double unit) {
        return static_cast<T>(scale_ * saturate(unit, limit_));
    };
    std::array<double, batch> far_x, far_y, far_s;
    std::array<std::size_t, batch> far_index;
    for (std::size_t k = 0; k < count;) {
        std::size_t far = 0;
        for (; k < count && far < batch; ++k) {
            const double re = saturate<double>(y[2 * k], symbol_limit) * per_deviation;
            const double im = saturate<double>(y[2 * k + 1], symbol_limit) * per_deviation;
            if (re * re + im * im < centre_radius * centre_radius - 1) {
                s[k] = finish(decode_centre(re, im));
            } else {
                far_x[far] = re;
                far_y[far] = im;
                far_index[far++] = k;
            }
        }
        decode_arms(far_x.data(), far_y.data(), far, far_s.data());
        for (std::size_t i = 0; i < far; ++i) {
            s[far_index[i]] = finish(far_s[i]);
        }
    }
}

double SpiralMapping::sample_at(double angle) const {
    return std::pow(angle / curve_.c, 1 / curve_.gamma);
}

Evidence SpiralMapping::posterior(const SourceModel& source, const double* y,
                                  const double* variances) const {
    const double gap = pi * curve_.gain;
    const double radius = std::hypot(y[0], y[1]);
    const double angle = std::atan2(y[1], y[0]);
    const double nearest = std::min(radius / curve_.gain, last_angle_);
    // A point farther off the curve than its noise can explain is taken as noisier.
    const double miss =
        std::max(radius - curve_.gain * last_angle_,
                 curve_.gain * std::abs(std::remainder(radius / curve_.gain - angle, pi)) *
                     std::min(1.0, nearest));
    const std::array<double, 2> sigma = {std::max(std::sqrt(variances[0]), miss / told_reach),
                                         std::max(std::sqrt(variances[1]), miss / told_reach)};
    const auto [finer, coarser] = std::minmax(sigma[0], sigma[1]);
    if (finer > blurring_gaps * gap) {
        return {0, 0, 1}; // Arms of both signs weigh the same.
    }
    const double reach = told_reach * coarser + miss;
    const double turns = std::min(reach / curve_.gain, pi * max_arms / 2);
    const Interval angles = {std::max(0.0, nearest - turns),
                             std::min(last_angle_, nearest + turns)};
    const double aside = reach < radius ? std::asin(reach / radius) : pi;

    Mixture sum;
    int chords = 0;
    // An arm crosses the point's ray every half turn, the signs alternating.
    const auto first = static_cast<long long>(std::floor((angles.low - angle) / pi)) - 1;
    for (long long k = first; angle + pi * static_cast<double>(k - 1) < angles.high; ++k) {
        const double crossing = angle + pi * static_cast<double>(k);
        const double sign = k % 2 == 0 ? 1 : -1;
        const double end = std::min(angles.high, crossing + aside);
        double t = std::max(angles.low, crossing - aside);
        const auto whitened = [&](double at) {
            const double r = sign * curve_.gain * at;
            return std::complex<double>((r * std::cos(at) - y[0]) / sigma[0],
                                        (r * std::sin(at) - y[1]) / sigma[1]);
        };
        std::complex<double> from = whitened(t);
        for (double low = sample_at(t); t < end;) {
            const double straight = std::sqrt(8 * chord_error * finer / (curve_.gain * (t + 2)));
            const double smooth =
                curve_.c * std::pow(low + std::min(source.smooth_width(), 0.25 * low + 0.01),
                                    curve_.gamma) -
                t;
            const double shortest = chords++ < max_chords ? 1e-9 * (t + 1) : longest_chord;
            t = std::min(end, t + std::max(std::min({straight, smooth, longest_chord}), shortest));
            const double high = sample_at(t);
            const std::complex<double> to = whitened(t);
            const double length = std::sqrt(std::norm(to - from)) + 1e-100;
            const std::complex<double> seen = -from * std::conj(to - from) / length;
            sum.add(source.weigh(
                truncated_normal(seen.real() / length, 1 / length, 0, 1)
                    .mapped(sign * low, sign * (high - low),
                            std::log(high - low + 1e-300) - seen.imag() * seen.imag() / 2)));
            from = to;
            low = high;
        }
    }
    return sum.total();
}

Interval SpiralMapping::clear_variances() const {
    // Expecting too much noise pulls the estimate towards zero, which shows at a low design SNR.
    constexpr double unbiased = 0.003;
    const double designed = soft_.noise_std * soft_.noise_std;
    return {designed < unbiased ? 0 : designed / 2, designed};
}

MappingPtr make_mapping(const Spiral& /*shape*/, const CodeParams& params, const Kernels& kernels) {
    return std::make_shared<MappingOf<SpiralMapping>>(params, kernels);
}

std::vector<double> id_numbers(const Spiral& shape) {
    return {-1, shape.gain, shape.c, shape.gamma};
}

template void SpiralMapping::encode(const float*, std::size_t, float*) const;
template void SpiralMapping::encode(const double*, std::size_t, double*) const;
template void SpiralMapping::decode(const float*, std::size_t, float*) const;
template void SpiralMapping::decode(const double*, std::size_t, double*) const;

} // namespace jscc::detail
