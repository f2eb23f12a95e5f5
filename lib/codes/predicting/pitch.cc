// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/predicting/pitch.h"

#include <algorithm>
#include <cmath>

namespace jscc::detail {
namespace {

/// In samples. The search costs more than all the rest.
constexpr int search_interval = 4;

// How far the last period is trusted, for the mean and for the variance. Both are tuned on speech.
constexpr float mean_trust = 0.8F;
constexpr float variance_trust = 0.8F;
/// The taps add up to less than 1, so that a lost voice dies away.
constexpr float most_feedback = 0.95F;
/// An onset is not taken to come again at more than this many times the usual energy.
constexpr float most_surprise = 10;

/// Far under any sound. It keeps the sums of a silence clear of 0, and of denormal numbers.
constexpr float least_value = 1e-9F;

} // namespace

Pitch::Pitch(int shortest, int longest, double memory)
    : shortest_(shortest), longest_(longest), period_(std::max(shortest, 2)),
      keep_(static_cast<float>(1 - 1 / memory)) {
    energies_.fill(least_value * least_value);
}

double Pitch::mean() const {
    const float* past = &excitations_[newest_ + period_ - 2];
    return taps_[0] * past[0] + taps_[1] * past[1] + taps_[2] * past[2];
}

double Pitch::stress() const {
    const float* past = &surprises_[newest_ + period_ - 2];
    const float surprise = std::min((past[0] + 2 * past[1] + past[2]) / 4, most_surprise);
    return 1 + variance_trust * likeness_ * (surprise - 1);
}

void Pitch::observe(double excitation, double surprise) {
    if (longest_ == 0) {
        return;
    }
    const float value = static_cast<float>(excitation) + least_value, keep = keep_;
    const float energy = keep * energies_[newest_] + value * value + least_value * least_value;
    newest_ = (newest_ == 0 ? length : newest_) - 1;
    for (const int at : {newest_, newest_ + length}) {
        excitations_[at] = value;
        energies_[at] = energy;
        surprises_[at] = static_cast<float>(surprise);
    }
    const float* past = &excitations_[newest_];
    for (int lag = shortest_ - 1, end = longest_ + 2; lag < end; ++lag) {
        products_[lag] = keep * products_[lag] + value * past[lag];
    }
    if (newest_ % search_interval == 0) {
        choose_period();
    }
}

void Pitch::choose_period() {
    const float* energy = &energies_[newest_];
    std::array<float, length> explained;
    for (int lag = shortest_; lag <= longest_; ++lag) {
        explained[lag] = products_[lag] * (std::abs(products_[lag]) / energy[lag]);
    }
    float best = 0;
    for (int lag = shortest_; lag <= longest_; ++lag) {
        if (explained[lag] > best) {
            best = explained[lag];
            period_ = lag;
        }
    }
    likeness_ = std::min(1.0F, std::sqrt(best / energy[0]));
    float feedback = 0;
    for (int i = 0; i < 3; ++i) {
        // The least-squares tap, but a rising voice is not expected to go on rising.
        const int lag = period_ - 1 + i;
        const float larger = std::max(energy[0], energy[lag]);
        taps_[i] = mean_trust * products_[lag] / (std::sqrt(energy[lag]) * std::sqrt(larger));
        feedback += std::abs(taps_[i]);
    }
    for (float& tap : taps_) {
        tap *= most_feedback / std::max(feedback, most_feedback);
    }
}

} // namespace jscc::detail
