// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::jscc {

/// Goes between a sound card and a radio, whose clocks differ. It resamples by up to 2,000 ppm
/// to hold its output buffer at `backlog_s` seconds. Hardware must pace both sides.
class clock_bridge_ff : virtual public gr::block {
public:
    using sptr = std::shared_ptr<clock_bridge_ff>;
    static sptr make(double samp_rate, double backlog_s = 0.04);

    virtual double clock_ppm() const = 0;    ///< How much faster the output's clock runs.
    virtual std::uint64_t slips() const = 0; ///< Times it has had to add silence or drop input.
};

} // namespace gr::jscc
