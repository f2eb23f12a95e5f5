// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace jscc::detail {

inline constexpr double pi = 3.141592653589793;
inline constexpr double two_pi = 2 * pi;
inline constexpr double root_two_pi = 2.5066282746310002;
inline constexpr float sqrt_half = 0.70710678F;

} // namespace jscc::detail
