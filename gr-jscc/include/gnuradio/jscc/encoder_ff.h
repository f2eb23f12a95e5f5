// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_interpolator.h>
#include <jscc/code.h>

namespace gr::jscc {

/// One source sample in, its n channel symbols out. A tag moves to the first of them.
class encoder_ff : virtual public gr::sync_interpolator {
public:
    using sptr = std::shared_ptr<encoder_ff>;
    static sptr make(::jscc::CodePtr code);

    /// Safe while running; takes effect between samples. Throws if n differs.
    virtual void set_code(::jscc::CodePtr code) = 0;

    /// Samples so far beyond the full scale of a bounded-source code.
    virtual std::uint64_t overloads() const = 0;
};

} // namespace gr::jscc
