// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <jscc/params.h>

#include <cmath>

namespace jscc::detail {

inline constexpr double sqrt2 = 1.4142135623730951;

/// Up to a constant. The uniform density's edge is the code's limit, which callers apply.
inline double log_density(Prior prior, double s) {
    return prior == Prior::gaussian    ? -s * s / 2
           : prior == Prior::laplacian ? -sqrt2 * std::abs(s)
                                       : 0;
}

struct Belief {
    double mean;
    double log_weight;
};

/// Multiplies a Gaussian likelihood by the prior. Exact for the Gaussian prior; for the
/// Laplacian, |s| is rounded off over the likelihood's width.
inline Belief apply_prior(Prior prior, double mean, double variance) {
    if (prior == Prior::gaussian) {
        const double shrunk = mean / (1 + variance);
        return {shrunk, -mean * shrunk / 2};
    }
    if (prior == Prior::laplacian) {
        const double magnitude = std::sqrt(mean * mean + 0.64 * variance + 1e-300);
        const double pull = std::fmin(1.0, sqrt2 * variance / magnitude);
        return {mean * (1 - pull), -sqrt2 * magnitude};
    }
    return {mean, 0};
}

} // namespace jscc::detail
