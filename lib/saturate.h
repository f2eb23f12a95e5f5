// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace jscc::detail {

/// Clamps to +-limit; NaN becomes 0.
template <typename T> T saturate(T value, T limit) {
    return std::isnan(value) ? T(0) : std::min(std::max(value, -limit), limit);
}

} // namespace jscc::detail
