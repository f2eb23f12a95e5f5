// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/polyphase.h"

#include <algorithm>
#include <cmath>

namespace jscc::detail {

Polyphase::Polyphase(const std::function<double(double)>& response, double half_width, int phases)
    : kernels_(&signal_kernels()), phases_(phases),
      taps_(static_cast<int>(std::ceil(2 * half_width / tap_multiple)) * tap_multiple),
      // The kernel is fastest with room for three steps between outputs, and one vector.
      gap_((taps_ / 32 + 3) * tap_multiple), rows_(gap_) {
    for (int row = 0; row <= phases; ++row) {
        for (int tap = 0; tap < taps_; ++tap) {
            const double time = tap - before() - static_cast<double>(row) / phases;
            rows_.push_back(std::abs(time) < half_width ? static_cast<float>(response(time)) : 0);
        }
        rows_.resize(rows_.size() + gap_);
    }
}

void Polyphase::run(ConstPlanes in, double position, double step, std::size_t count,
                    Planes out) const {
    // The kernel steps in fixed point, which is exact enough for this many outputs.
    constexpr std::size_t batch = 1024;
    for (std::size_t done = 0; done < count; done += batch) {
        const double from = position - before() + static_cast<double>(done) * step;
        const auto whole = static_cast<std::ptrdiff_t>(from);
        kernels_->filter({&rows_[gap_], phases_, taps_, gap_}, {in.re + whole, in.im + whole},
                         from - static_cast<double>(whole), step, std::min(batch, count - done),
                         {out.re + done, out.im + done});
    }
}

std::size_t Polyphase::outputs(std::size_t size, double position, double step) const {
    // The margin keeps a position that rounds up to a whole sample inside the input.
    const double room = static_cast<double>(size) - after() - position - 1e-6;
    return room > 0 ? static_cast<std::size_t>(room / step) + 1 : 0;
}

} // namespace jscc::detail
