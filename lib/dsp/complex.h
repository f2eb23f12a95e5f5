// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "constants.h"

#include <complex>

namespace jscc::detail {

using Complex = std::complex<float>;

/// Without the standard operator's recovery of infinities, which keeps it out of line.
template <typename T> std::complex<T> times(std::complex<T> a, std::complex<T> b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

} // namespace jscc::detail
