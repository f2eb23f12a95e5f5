// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/rx/tracker.h"

#include "link/rx/gain_leap.h"

namespace jscc::detail {
namespace {

/// Frames without a signal before it gives up: over a second at 8 kHz. By then the timing has
/// wandered, and a search does better.
constexpr int coasting_frames = 40;

/// Shares of the power. Errors under the first harm no code that the link can carry, and a
/// transmitter's peak reduction leaves bursts of up to the second on the pilots.
constexpr float harmless_error = 2e-5F;
constexpr float peak_reduction_error = 1e-3F;

/// A rise of the noise by this factor may be a slip of part of a symbol.
constexpr float suspect_rise = 2.5F;
/// The noise that counts as usual may grow by this much per knot.
constexpr float usual_growth = 1.003F;
/// Long enough for a search to see two whole frames.
constexpr int opinion_knots = 3 * frame_knots + 8;
/// A lock taken on a damaged frame mistakes its own errors for noise, so it is checked soon after
/// it starts, and now and then.
constexpr std::uint64_t audit_frames = 1024;
/// A second opinion wins with this share of the noise.
constexpr double better_noise = 0.5;

/// On a still channel, once a lock is past its youth, the slow loops look at one frame in so many.
constexpr std::uint64_t young_frames = 32;
constexpr std::uint64_t study_frames = 8;

/// An echo of this share of the noise costs 0.1 dB, and is not worth equalising.
constexpr float faint_echo = 0.025F;

/// In symbols: a frame seen this close to where it was expected is on the same time line.
constexpr double same_time_line = 2;

/// Cubic interpolation between two knots: at each data symbol, the weights of both ends' gains and
/// slopes.
using Weights = std::array<std::array<float, slot_data>, 4>;

/// The position of the first data symbol before a knot, and how many there are.
std::pair<int, int> data_before(int knot) {
    const int index = (knot + frame_knots) % frame_knots;
    if (index == 0) {
        return {-(frame_data % slot_data), frame_data % slot_data};
    }
    return {static_cast<int>(knot_position(knot)) - slot_data, index < sync_knots ? 0 : slot_data};
}

Weights make_weights(int knot) {
    const float from = knot_position(knot - 1);
    const float span = knot_position(knot) - from;
    Weights weights{};
    for (int k = 0; k < slot_data; ++k) {
        const float t = (static_cast<float>(data_before(knot).first + k) - from) / span;
        weights[1][k] = t * t * (3 - 2 * t);
        weights[0][k] = 1 - weights[1][k];
        weights[2][k] = t * (1 - t) * (1 - t) * span / slot_symbols;
        weights[3][k] = -t * t * (1 - t) * span / slot_symbols;
    }
    return weights;
}

const Weights& weights_before(int index) {
    static const std::array<Weights, 3> weights = {make_weights(0), make_weights(sync_knots),
                                                   make_weights(sync_knots + 1)};
    return weights[index == 0 ? 0 : index == sync_knots ? 1 : 2];
}

} // namespace

Tracker::Tracker(const Code& code, const Polyphase& filter, const History& history, const Fit& fit,
                 const Header& header, std::uint64_t frame, std::uint64_t seen_frame, double sps)
    : demodulator_(filter, history), sps_(sps), channel_(fit.channel), header_(header),
      frame_(frame), seen_frame_(seen_frame), symbols_(fit.channel.mirrored),
      estimator_(static_cast<float>(fit.noise),
                 code.params().peak != 0 ? peak_reduction_error : harmless_error),
      as_fitted_(estimator_), first_estimated_(frame), frame_loop_(fit),
      usual_noise_(estimator_.noise()), snr_(1 / fit.noise) {
    begin_frame();
}

void Tracker::begin_frame() {
    header_.counter = static_cast<std::uint32_t>(frame_ % counter_modulus);
    symbols_.begin(header_, frame_, sweep_);
    knot_ = 0;
    leap_undone_ = false;
    studying_ =
        age_ < young_frames || age_ % study_frames == 0 || doubted_since_ || !estimator_.still();
    const bool echo = channel_.echo() * estimator_.power() > faint_echo * estimator_.noise();
    demodulator_.begin(channel_, studying_ || echo);
    if (age_ % audit_frames == 1) {
        doubted_knots_ = opinion_knots - frame_knots;
        doubted_since_ = doubted_since_.value_or(channel_.start - channel_.period * slot_symbols);
    }
}

double Tracker::time() const { return channel_.start + channel_.period * knot_position(knot_ - 1); }

Tracker::Outcome Tracker::run(Deframer& deframer, Received& out) {
    for (const bool was_adrift = adrift();;) {
        const int first =
            knot_ < sync_knots ? knot_ * knot_symbols : static_cast<int>(knot_position(knot_));
        const int needed = std::min(first + (knot_ < sync_knots ? knot_symbols : 1), frame_symbols);
        if (needed > symbols_.size()) {
            symbols_.extend(demodulator_.symbols(), demodulator_.extend(frame_symbols));
            if (needed > symbols_.size()) {
                return Outcome::waiting;
            }
        }
        if (knot_ == frame_knots) {
            if (!end_frame()) {
                return Outcome::lost;
            }
            deframer.begin_frame(frame_, channel_);
            continue;
        }
        take_knot(first);
        // The transmitter sends too little after the end word for the usual look ahead.
        while (estimator_.settled() &&
               (estimator_.waiting() > ChannelEstimator::lag || deframer.ending())) {
            take_stretch(deframer, out);
            if (deframer.ended()) {
                return Outcome::ended;
            }
        }
        if (doubted_since_ || adrift() != was_adrift) {
            return Outcome::paused;
        }
    }
}

bool Tracker::flush(Deframer& deframer, Received& out) {
    while (estimator_.settled() && !deframer.ended()) {
        take_stretch(deframer, out);
    }
    return deframer.ended();
}

void Tracker::take_knot(int first) {
    const ConstPlanes plain = symbols_.from(first);
    Knot knot(knot_, plain.re, plain.im);
    knot.retune = knot_ == 0 ? retune_ : 0;
    estimator_.add(knot);
    if (studying_ && estimator_.calm() && !presence_.absent()) {
        const Motion motion = estimator_.motion();
        const float trust = knot.count > 1 ? 1 : estimator_.trust();
        for (int k = first; k < first + static_cast<int>(knot.count); ++k) {
            const float ahead =
                (static_cast<float>(k) - knot_position(knot_)) * (1.0F / slot_symbols);
            const Complex error = motion[0] + ahead * motion[1] - symbols_.plain(k);
            frame_loop_.observe(k, times(error, symbols_.turn(k)), demodulator_.sensitivity(k),
                                estimator_.noise(), trust);
        }
    }
    ++knot_;
}

void Tracker::take_stretch(Deframer& deframer, Received& out) {
    Stretch stretch = estimator_.take();
    const int knot = stretch.knot < knot_ ? stretch.knot : stretch.knot - frame_knots;
    const Presence::Verdict verdict = presence_.observe(stretch, estimator_.power(), usual_noise_);
    absent_knots_ = presence_.absent() && frame_ >= seen_frame_ ? absent_knots_ + 1 : 0;
    estimator_.coast(presence_.absent() ? usual_noise_ : 0);
    weigh_doubt(stretch);
    if (verdict == Presence::Verdict::absent) {
        const int after = static_cast<int>(knot_position(knot)) + 1;
        deframer.lose(static_cast<std::uint64_t>(symbols_.value_index(after)), out);
        return;
    }
    if (verdict == Presence::Verdict::present) {
        frequency_loop_.observe(stretch);
        snr_ = estimator_.power() / stretch.noise;
    }
    if (frame_ != first_estimated_ || knot != 0) {
        put_data(knot, stretch, deframer, out);
    }
    if (verdict == Presence::Verdict::present && estimator_.clear_ahead()) {
        deframer.approve();
    }
}

void Tracker::put_data(int knot, Stretch& stretch, Deframer& deframer, Received& out) {
    const auto [first, count] = data_before(knot);
    if (count == 0) {
        return;
    }
    if (stretch.event == Event::leap) {
        // One a frame bounds the cost. Without its place, the leap is an error in the gain.
        if (leap_undone_ || !undo_leap(deframer.code(), knot, stretch, symbols_)) {
            stretch.uncertainty += std::norm(stretch.gain[1] - stretch.gain[0]) / 4;
        }
        leap_undone_ = true;
    }
    const Weights& weights = weights_before(stretch.knot);
    const ConstPlanes plain = symbols_.from(first);
    const float noise = stretch.noise + stretch.uncertainty;
    const float quadrature = symbols_.quadrature_scale();
    const std::array<Complex, 4> ends = {stretch.gain[0], stretch.gain[1], stretch.slope[0],
                                         stretch.slope[1]};
    std::array<float, std::size_t{2} * slot_data> values, variances;
    for (std::size_t k = 0; k < slot_data; ++k) {
        float re = 0;
        float im = 0;
        for (std::size_t i = 0; i < ends.size(); ++i) {
            re += weights[i][k] * ends[i].real();
            im += weights[i][k] * ends[i].imag();
        }
        const float per_power = 1 / (re * re + im * im + 1e-6F * noise);
        values[2 * k] = (plain.re[k] * re + plain.im[k] * im) * per_power * (2 * sqrt_half);
        values[2 * k + 1] = (plain.im[k] * re - plain.re[k] * im) * per_power * quadrature;
        variances[2 * k] = variances[2 * k + 1] = noise * per_power;
    }
    deframer.put(static_cast<std::uint64_t>(symbols_.value_index(first)), values.data(),
                 variances.data(), 2 * count, out);
}

void Tracker::weigh_doubt(const Stretch& stretch) {
    // The first knots are spent making sure of the signal.
    const bool missing = presence_.absent() && (age_ != 0 || knot_ > frame_knots / 2);
    if (doubted_knots_ > 0) {
        if (--doubted_knots_ == 0 && !missing) {
            usual_noise_ = stretch.noise;
        }
    } else if (!missing && stretch.noise > suspect_rise * usual_noise_) {
        doubted_knots_ = opinion_knots;
    } else if (!missing) {
        usual_noise_ = std::min(stretch.noise, usual_noise_ * usual_growth);
    }
    if (doubted_knots_ == 0 && !missing) {
        doubted_since_.reset();
    } else if (!doubted_since_) {
        doubted_since_ = time() - channel_.period * frame_symbols / 2;
    }
}

bool Tracker::end_frame() {
    channel_.shift(frame_symbols);
    const auto [step, sweep] = frequency_loop_.hand_over();
    retune_ = static_cast<float>(step - (sweep_ + sweep) / 2);
    sweep_ = sweep;
    channel_.omega += step / (slot_symbols * channel_.period);
    frame_loop_.hand_over(channel_, studying_);
    ++frame_;
    ++age_;
    if (!channel_.sane(sps_) || !std::isfinite(estimator_.noise() + estimator_.power()) ||
        absent_knots_ > coasting_frames * frame_knots) {
        return false;
    }
    // The frames that it went back over held something else, which must not colour the one seen.
    if (frame_ == seen_frame_ && presence_.absent()) {
        estimator_ = as_fitted_;
        first_estimated_ = frame_;
        presence_ = {};
        retune_ = 0;
    }
    begin_frame();
    return true;
}

bool Tracker::outdone_by(const Fit& fit) const {
    const double rescale = channel_.scale / fit.channel.scale;
    return presence_.absent() || fit.noise * rescale * rescale < better_noise * estimator_.noise();
}

std::optional<std::uint64_t> Tracker::frame_of(const Channel& seen, const Header& header) const {
    const double symbols = (seen.start - channel_.start) / channel_.period;
    const double frames = std::round(symbols / frame_symbols);
    const std::int64_t frame =
        static_cast<std::int64_t>(frame_) + static_cast<std::int64_t>(frames);
    if (frame < 0 || frame % counter_modulus != header.counter ||
        std::abs(symbols - frames * frame_symbols) > same_time_line) {
        return std::nullopt;
    }
    return frame;
}

} // namespace jscc::detail
