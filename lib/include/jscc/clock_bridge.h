// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace jscc {

/// Carries a real stream from one hardware clock to another of nominally the same rate, by
/// resampling it so that the queue in front of the second clock stays at a set length.
class ClockBridge {
public:
    static constexpr double max_ppm = 2000;

    /// `rate` is the nominal sample rate in Hz; `backlog_s` the queue to hold, in seconds.
    ClockBridge(double rate, double backlog_s);
    ~ClockBridge();

    /// `backlog` is the number of samples now waiting in that queue. One that runs low is refilled
    /// with silence, and kept longer from then on; input that meets one longer than max_backlog()
    /// is dropped.
    void push(const float* samples, std::size_t count, std::size_t backlog,
              std::vector<float>& out);

    std::size_t max_backlog() const;
    double ppm() const;          ///< How much faster the output's clock runs.
    std::uint64_t slips() const; ///< Refills and drops; a few are normal at the start.

private:
    class Impl;
    std::unique_ptr<Impl> impl_;
};

} // namespace jscc
