// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <jscc/code.h>

namespace gr::jscc {

/// Complex baseband to source samples.
///
/// The first sample of each lock has the tag "jscc_lock", whose value is that sample's index at
/// the transmitter. The message port "status" gives a dictionary of the getters below at each
/// change of state, and every 2,500 symbols.
class receiver : virtual public gr::block {
public:
    using sptr = std::shared_ptr<receiver>;

    /// With `fill`, it outputs silence at the nominal rate while unlocked. `samp_rate` only
    /// gives the unit of frequencies. The search covers at least 0.2 symbol rates each side.
    static sptr make(::jscc::CodePtr code, double sps = 4, bool fill = false, double samp_rate = 1,
                     double search_hz = 0);

    /// Safe while running. Throws if n differs.
    virtual void set_code(::jscc::CodePtr code) = 0;

    virtual bool locked() const = 0;
    /// "searching", "locked", "wrong code" or "wrong version".
    virtual std::string state() const = 0;

    // Of the latest lock, and 0 before the first.
    virtual double snr_db() const = 0;
    virtual double margin_db() const = 0; ///< Over the code's design SNR.
    virtual double offset_hz() const = 0;
    virtual double clock_ppm() const = 0;

    virtual std::uint64_t locks() const = 0; ///< How often it has locked.
    virtual std::uint64_t ends() const = 0;  ///< How many streams it has heard end.
};

} // namespace gr::jscc
