// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/half_band.h"
#include "dsp/polyphase.h"

#include <cstdint>

namespace jscc::detail {

/// Raises a stream's rate by any ratio. Its filter runs at a low rate, and cheap stages double
/// that, so that a radio's rate costs little. Output 0 stands at input 0.
class Interpolator {
public:
    /// `make_filter` is given the ratio at which the filter will run. The filter's output reaches
    /// `edge` cycles per input sample.
    Interpolator(const std::function<Polyphase(double)>& make_filter, double ratio, double edge);

    /// Starts a stream.
    void reset();

    void append(const Planar& input);

    /// The input ends, and the output will at the same time.
    void close();

    /// Makes a batch of output, which stays in output() until the next call. False if none is
    /// ready.
    bool step();
    ConstPlanes output() const { return output_.read(); }
    std::size_t count() const { return count_; }

private:
    double ratio_, low_ratio_, edge_;
    Polyphase filter_;
    std::vector<HalfBand> doublers_;
    Planar input_, output_;
    std::size_t count_ = 0;
    /// Inputs dropped from the front; samples made at the low rate and the full one; and the most.
    std::uint64_t dropped_ = 0, filtered_ = 0, produced_ = 0, last_ = 0;
};

} // namespace jscc::detail
