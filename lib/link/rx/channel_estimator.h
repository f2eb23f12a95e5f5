// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/rx/gain_bank.h"
#include "link/rx/noise_meter.h"

namespace jscc::detail {

/// What best explains a knot.
enum class Event {
    none,
    click,   ///< It alone is wrong.
    dropout, ///< There was no signal in it.
    leap,    ///< The gain jumped, at it or since the knot before.
    noisier, ///< The noise rose there. A slip looks like this too.
};

/// The channel between two knots.
struct Stretch {
    int knot;                           ///< The index of the later one.
    std::array<Complex, 2> gain, slope; ///< At each end. Slopes are per slot.
    float noise;                        ///< Per symbol.
    float uncertainty;                  ///< The variance of the gain's error.
    Event event;
    /// The log likelihood ratio, at the later knot, of the signal being there as predicted.
    float presence;
    /// The later knot is as far from its prediction as another header symbol would be.
    bool contradicted;
};

/// Follows the complex gain and the noise from knot to knot, with no setting.
///
/// Of the filters in a GainBank it takes whichever has predicted best, by Viterbi's algorithm, and
/// smooths with up to `lag` later knots. A knot that surprises waits for those, and then the
/// likeliest Event is chosen.
class ChannelEstimator {
public:
    static constexpr int lag = 2;

    /// For a gain near 1, from a fit with this noise variance. An error under `harmless`, as a
    /// share of the power, is never a surprise.
    ChannelEstimator(float noise, float harmless);

    void add(const Knot& knot);

    /// Knots whose Stretch has not been taken, and whether the oldest's is settled.
    int waiting() const { return static_cast<int>(newest_ - taken_); }
    bool settled() const { return waiting() > suspects_; }
    Stretch take();

    /// Whether the knots after the last Stretch taken were all as expected.
    bool clear_ahead() const;

    /// The best estimate at the newest knot; the share of its error that the noise explains; and
    /// whether it was as expected.
    Motion motion() const { return at(newest_).bank.motion(at(newest_).best); }
    float trust() const;
    bool calm() const { return suspects_ == 0 && at(newest_).event == Event::none; }

    /// Whether the gain hardly moves.
    bool still() const { return at(newest_).best < still_models; }

    float noise() const { return meter_.noise(); }
    float power() const { return power_; }

    /// While there is no signal, the power stands still and the noise does not fall under
    /// `noise_floor`, so that a return is seen as a leap. 0 ends that.
    void coast(float noise_floor) { coasting_floor_ = noise_floor; }

private:
    struct Step {
        GainBank bank;
        Knot knot;
        Event event;
        float noise;
        int best;
        /// Models under this bit mask were replaced by the best after this step.
        unsigned replaced;
    };
    /// Of the `lag` + 1 knots from a surprise on.
    struct Story {
        std::array<Event, lag + 1> events;
        bool use_first;
        float penalty;
    };

    Step& at(std::uint64_t index) { return steps_[index % steps_.size()]; }
    const Step& at(std::uint64_t index) const { return steps_[index % steps_.size()]; }
    float filter(std::uint64_t index, float noise, float leap, bool use);
    float tell(const Story& story, float raised_noise);
    void explain();
    /// `model` goes from the best at the newest knot to its forebear at this one.
    Motion smoothed(std::uint64_t index, int& model) const;
    void learn(const Step& step, int model);

    std::array<Step, 8> steps_{};
    std::uint64_t newest_ = 0, taken_ = 0;
    int suspects_ = 0;
    float harmless_;
    NoiseMeter meter_;
    float power_ = 1, power_count_ = 1;
    float coasting_floor_ = 0;
    Motion last_end_{};
};

} // namespace jscc::detail
