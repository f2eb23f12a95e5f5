// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/interpolator.h"

#include <cmath>
#include <limits>

namespace jscc::detail {
namespace {

/// Doubling starts from a signal that reaches no more cycles per sample than this. Its filters are
/// then short, and together they delay by under `doubling_delay` of those samples.
constexpr double widest_edge = 0.08;
constexpr double doubling_delay = 10;

/// Output samples made at a time: the stages' buffers then stay in the cache.
constexpr std::size_t batch = 2048;

double lowest_ratio(double ratio, double edge) {
    while (edge / (ratio / 2) <= widest_edge) {
        ratio /= 2;
    }
    return ratio;
}

} // namespace

Interpolator::Interpolator(const std::function<Polyphase(double)>& make_filter, double ratio,
                           double edge)
    : ratio_(ratio), low_ratio_(lowest_ratio(ratio, edge)), edge_(edge),
      filter_(make_filter(low_ratio_)) {
    reset();
}

void Interpolator::reset() {
    input_ = {};
    input_.resize(filter_.before());
    dropped_ = filtered_ = produced_ = 0;
    last_ = std::numeric_limits<std::uint64_t>::max();
    doublers_.clear();
    for (int factor = 1; factor * low_ratio_ < ratio_; factor *= 2) {
        doublers_.emplace_back(HalfBand::Way::up, edge_ / (factor * low_ratio_));
    }
}

void Interpolator::append(const Planar& input) {
    input_.re.insert(input_.re.end(), input.re.begin(), input.re.end());
    input_.im.insert(input_.im.end(), input.im.begin(), input.im.end());
}

void Interpolator::close() {
    const std::size_t size = input_.size() + filter_.after();
    last_ = filter_.outputs(dropped_ + size, filter_.before(), 1 / ratio_);
    input_.resize(size + static_cast<std::size_t>(std::ceil(doubling_delay / low_ratio_)));
}

bool Interpolator::step() {
    // From the counts, so that rounding never accumulates.
    const double into = static_cast<double>(filtered_) / low_ratio_ - static_cast<double>(dropped_);
    const double position = filter_.before() + std::max(0.0, into);
    count_ = std::min(filter_.outputs(input_.size(), position, 1 / low_ratio_),
                      batch >> doublers_.size());
    if (count_ == 0) {
        const auto passed = static_cast<std::size_t>(std::max(0.0, into));
        input_.drop_front(passed);
        dropped_ += passed;
        return false;
    }
    const auto fill = [&](Planes first) {
        filter_.run(input_.read(), position, 1 / low_ratio_, count_, first);
    };
    const auto room = [&](std::size_t outputs) {
        output_.grow_to(outputs);
        return output_.write();
    };
    filtered_ += count_;
    count_ = std::min<std::uint64_t>(cascade(doublers_, count_, fill, room), last_ - produced_);
    produced_ += count_;
    return true;
}

} // namespace jscc::detail
