// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/planar.h"

namespace jscc::detail {

/// The taps of a half-band low-pass filter, less its middle one of 1/2 and its zeros. It is flat
/// to `edge`, in cycles per sample at the lower rate, and its images are 75 dB down. `edge` is at
/// most max_half_band_edge.
std::vector<float> half_band_taps(double edge);
inline constexpr double max_half_band_edge = 0.4;

/// Halves or doubles a stream's rate, with no delay in the count: output k of the one stands at the
/// time of its input 2 k, and output 2 k of the other is its input k.
class HalfBand {
public:
    enum class Way { down, up };
    HalfBand(Way way, double edge);

    /// Room for `count` more inputs, which the caller fills before it calls run().
    Planes room(std::size_t count);

    /// How many outputs run() will give.
    std::size_t ready() const;
    void run(Planes out);

private:
    const SignalKernels* kernels_;
    Way way_;
    std::vector<float> taps_;
    Planar held_;
    std::size_t size_;
};

/// Runs stages in turn on `count` new samples. `fill` writes those to the Planes it is given, and
/// `room` gives Planes for so many outputs. Returns their number.
template <class Fill, class Room>
std::size_t cascade(std::vector<HalfBand>& stages, std::size_t count, Fill fill, Room room) {
    const auto before = [&](std::size_t stage) {
        return stage < stages.size() ? stages[stage].room(count) : room(count);
    };
    fill(before(0));
    for (std::size_t stage = 0; stage < stages.size(); ++stage) {
        count = stages[stage].ready();
        stages[stage].run(before(stage + 1));
    }
    return count;
}

} // namespace jscc::detail
