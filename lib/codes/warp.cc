// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/warp.h"

#include "codes/prior.h"
#include "require.h"

#include <algorithm>
#include <array>

namespace jscc::detail {
namespace {

/// Positions stay this far inside 0 and 1, where a double can still tell them from 1.
constexpr double least_tail = 1e-15;

/// Between positions this far from the ends, the density's peak will do as its bound.
constexpr double central_tail = 0.02;

double upper_tail(double z) { return std::erfc(z / sqrt2) / 2; }

/// One step of Newton's method towards upper_tail(z) = p.
double refine(double z, double p) {
    return z + (upper_tail(z) - p) * root_two_pi * std::exp(z * z / 2);
}

/// The inverse of upper_tail(), by cubics in r = sqrt(-2 ln p), of which it is nearly a line.
class TailInverse {
public:
    static constexpr double error = 1e-8;

    TailInverse() {
        double z = 0;
        for (std::size_t i = 0; i < knots_.size(); ++i) {
            const double r = first_r + static_cast<double>(i) * step;
            const double p = std::exp(-r * r / 2);
            for (int round = 0; round < 6; ++round) {
                z = refine(z, p);
            }
            knots_[i] = {z, step * r * p * root_two_pi * std::exp(z * z / 2)};
        }
    }

    /// For p from least_tail to 1/2.
    double operator()(double p) const {
        const double at = std::max(0.0, (std::sqrt(-2 * std::log(p)) - first_r) / step);
        const auto i = static_cast<int>(at);
        const double t = at - i;
        const Knot &a = knots_[i], &b = knots_[i + 1];
        const double rise = b.z - a.z;
        return a.z + t * (rise + (1 - t) * ((a.slope - rise) * (1 - t) - (b.slope - rise) * t));
    }

private:
    static constexpr double first_r = 1.1774100225154747; // p = 1/2.
    static constexpr double step = 1.0 / 64;
    struct Knot {
        double z, slope;
    };
    std::array<Knot, 464> knots_{};
};

const TailInverse& tail_inverse() {
    static const TailInverse inverse;
    return inverse;
}

} // namespace

Warp::Warp(double width, double limit) : width_(width) {
    if (width != 0) {
        require_range("warp, unless 0,", width, 1, 16);
    }
    positions_ = {position(-limit), position(limit)};
}

double Warp::position(double s) const {
    return width_ == 0 ? s : std::clamp(upper_tail(-s / width_), least_tail, 1 - least_tail);
}

Evidence Warp::unwarp(const Evidence& evidence) const {
    if (width_ == 0) {
        return evidence;
    }
    const double v = std::clamp(evidence.mean, positions_.low, positions_.high);
    const double p = std::min(v, 1 - v);
    double z = tail_inverse()(p);
    const double slope = root_two_pi * std::exp(z * z / 2);
    const double variance = slope * slope * evidence.variance;
    if (variance < 1e4 * TailInverse::error * TailInverse::error) {
        z = refine(z, p);
    }
    // To second order. Half of the mean's shift is the warp's bend, and the rest its Jacobian.
    const double bend = std::min(variance, 0.1);
    return {evidence.log_weight + z * z / 2 + bend * (0.5 + z * z),
            std::copysign(width_ * z * (1 + 1.5 * bend), v - 0.5), width_ * width_ * variance};
}

double Warp::log_density_bound(const SourceModel& source, Interval range) const {
    if (width_ == 0) {
        const double nearest = std::clamp(0.0, range.low, range.high);
        return nearest == 0 ? 0 : source.weigh({0, nearest, 0}).log_weight;
    }
    const double tail = std::max(std::min(range.high, 1 - range.low), positions_.low);
    if (tail > central_tail) {
        return 0;
    }
    const double z = tail_inverse()(tail);
    return source.weigh({z * z / 2, width_ * z, 0}).log_weight;
}

} // namespace jscc::detail
