// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/pulse.h"

#include "dsp/complex.h"

#include <algorithm>
#include <cmath>

namespace jscc::detail {
namespace {

constexpr double taper_symbols = 4;

/// Both formulas are 0/0 at some multiples of a symbol; just beside those they are accurate.
double off_grid(double time) {
    const double whole = std::round(time);
    return std::abs(time - whole) < 1e-7 ? whole + 1e-7 : time;
}

} // namespace

double pulse(double time) {
    const double t = off_grid(std::abs(time));
    const double x = 4 * roll_off * t;
    const double taper =
        std::sin(pi / 2 * std::clamp((pulse_half_span - t) / taper_symbols, 0.0, 1.0));
    return taper * taper *
           (std::sin(pi * t * (1 - roll_off)) + x * std::cos(pi * t * (1 + roll_off))) /
           (pi * t * (1 - x * x));
}

double pulse_spectrum(double frequency) {
    const double into_edge = (std::abs(frequency) - (1 - roll_off) / 2) / roll_off;
    return std::cos(pi / 2 * std::clamp(into_edge, 0.0, 1.0));
}

double raised_cosine(double time) {
    const double t = off_grid(time);
    const double x = 2 * roll_off * t;
    return std::sin(pi * t) / (pi * t) * std::cos(pi * roll_off * t) / (1 - x * x);
}

Polyphase shaping_filter(double sps) {
    // A whole sps needs only its own phases. Otherwise the rounding is 70 dB down.
    return {pulse, pulse_half_span, sps == std::floor(sps) ? static_cast<int>(sps) : 2048};
}

Polyphase matched_filter(double sps) {
    // Timing in steps of 1/512 symbol leaves interference 60 dB down.
    return {[sps](double time) { return pulse(time / sps) / sps; }, pulse_half_span * sps,
            static_cast<int>(std::ceil(512 / sps))};
}

Polyphase short_matched_filter(double sps, double reach) {
    const auto response = [sps, reach](double time) {
        const double edge =
            std::sin(pi / 2 * std::min(1.0, 2 - 2 * std::abs(time) / (reach * sps)));
        return edge * edge * pulse(time / sps) / sps;
    };
    return {response, reach * sps, static_cast<int>(std::ceil(32 / sps))};
}

} // namespace jscc::detail
