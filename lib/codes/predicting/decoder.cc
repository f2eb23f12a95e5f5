// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/predicting/decoder.h"

#include "codes/compander.h"
#include "codes/predicting/pitch.h"
#include "codes/predicting/resonance.h"
#include "require.h"
#include "saturate.h"

#include <new>
#include <tuple>

namespace jscc::detail {
namespace {

// As shares of the Predictor's memory: loudness changes faster than pitch, and that than timbre.
constexpr double loudness_memory = 0.2;
constexpr double pitch_memory = 0.625;

// The excitation's variance, in units of the follower's gain: its range, and its first value.
// With a lower floor, speech that began in noise would be slow to be believed.
constexpr double least_excitation = 2e-3;
constexpr double most_excitation = 4;
constexpr double first_excitation = 0.3;

/// Far under any sound. It keeps a long erasure from decaying into denormal numbers.
constexpr double hush = 1e-15;

// The Chart works in float, which these SNRs of 70 and -100 dB and this magnitude cannot upset.
constexpr float least_told = 1e-7F;
constexpr float most_told = 1e10F;
constexpr double largest_symbol = 1e4;

/// A measured noise is the mean of this many samples, and no worse than -6 dB: one wild symbol
/// must not deafen the decoder for long.
constexpr int noise_memory = 64;
constexpr double most_measured = 4;

/// Stands in where a code has none: its gain is 1, and z is u.
constexpr Follower no_follower = {0, 1, 0, 1, 1, 1, 1};

Predictor checked(const Predictor& p) {
    require_range("the predictor's order", p.order, 1, Resonance::max_order);
    require_range("the predictor's memory", p.memory, 16, 1e5);
    if (p.longest_period != 0) {
        require_range("the predictor's longest_period, unless 0,", p.longest_period, 2,
                      Pitch::max_period);
    }
    require_range("the predictor's shortest_period", p.shortest_period,
                  std::min(2, p.longest_period), p.longest_period);
    return p;
}

auto fields(const Predictor& p) {
    return std::tie(p.order, p.memory, p.shortest_period, p.longest_period);
}

} // namespace

struct PredictingDecoder::Memory {
    explicit Memory(const Predictor& p)
        : params(p), resonance(p.order, p.memory),
          pitch(p.shortest_period, p.longest_period, pitch_memory * p.memory) {}

    Predictor params;
    Resonance resonance;
    Pitch pitch;
    double excitation = 0; ///< Its variance, of late; 0 before the first sample.
    double noise = least_told;
    int measured = 0;
};

PredictingDecoder::PredictingDecoder(const CodeParams& params, const Mapping& mapping, double reach)
    : p_(checked(params.predictor.value_or(Predictor{}))), n_(params.n), scale_(params.scale),
      loudest_(params.follower ? 1 + overload_headroom : params.limit),
      follower_(params.follower.value_or(no_follower), 1),
      chart_(mapping, n_, reach, params.follower ? 1 : scale_, follower_) {}

/// A block's code may change under its stream, and another Predictor's memory is of no use.
PredictingDecoder::Memory& PredictingDecoder::memory_in(StreamState& state) const {
    static_assert(sizeof(Memory) <= sizeof(StreamState::Workspace));
    static_assert(alignof(StreamState::Workspace) % alignof(Memory) == 0);
    static_assert(std::is_trivially_copyable_v<Memory>);
    if (state.workspace) {
        Memory& kept = *std::launder(reinterpret_cast<Memory*>(state.workspace->bytes.data()));
        if (fields(kept.params) == fields(p_)) {
            return kept;
        }
    }
    return *new (state.workspace.emplace().bytes.data()) Memory(p_);
}

/// In units of the scale.
double PredictingDecoder::next(const float* y, const float* precisions, Memory& memory,
                               StreamState& state) const {
    const double gain = follower_.gain(state), unit = gain * gain;
    const double usual =
        memory.excitation == 0
            ? first_excitation * unit
            : std::clamp(memory.excitation, least_excitation * unit, most_excitation * unit);
    const double repeated = memory.pitch.mean() + hush, stress = memory.pitch.stress();
    const double fresh = usual * stress;
    const auto prior = memory.resonance.advance(repeated, fresh);

    const Chart::Finding found = chart_.posterior(
        y, precisions, {prior.mean / gain, prior.variance / unit}, follower_.level(state));
    follower_.move(state, found.level_step);
    // Two far arms may both fit. Taken as a wider Gaussian, they would feed on themselves in a
    // fade.
    const double mean = gain * found.value.mean;
    const double variance = std::min(unit * found.value.variance, prior.variance);
    memory.resonance.observe(mean, variance);

    // The excitation's part in the miss, and the mean of its square.
    const double share = fresh / prior.variance, miss = share * (mean - prior.mean);
    const double energy = miss * miss + fresh - share * share * (prior.variance - variance);
    memory.pitch.observe(repeated + miss, energy / usual);
    memory.excitation = usual + (energy / stress - usual) / (loudness_memory * p_.memory);
    return saturate(memory.resonance.deemphasised(follower_.params().emphasis), loudest_);
}

template <typename T>
void PredictingDecoder::decode(const T* y, const float* variances, std::size_t count, T* s,
                               StreamState& state) const {
    Memory& memory = memory_in(state);
    std::array<float, max_uses> symbols{}, precisions{};
    for (std::size_t k = 0; k < count; ++k) {
        for (int i = 0; i < n_; ++i) {
            const std::size_t at = k * n_ + i;
            symbols[i] = static_cast<float>(saturate<double>(y[at], largest_symbol));
            if (variances == nullptr) {
                precisions[i] = static_cast<float>(1 / memory.noise);
            } else {
                const bool known = std::isfinite(y[at]) && variances[at] < most_told;
                precisions[i] = known ? 1 / std::max(variances[at], least_told) : 0;
            }
        }
        s[k] = static_cast<T>(scale_ * next(symbols.data(), precisions.data(), memory, state));
        if (variances == nullptr) {
            memory.measured = std::min(memory.measured + 1, noise_memory);
            const double misfit = chart_.misfit(symbols.data(), precisions.data());
            const double seen = std::min(memory.noise * misfit / n_, most_measured);
            memory.noise += (seen - memory.noise) / memory.measured;
            memory.noise = std::max<double>(memory.noise, least_told);
        }
    }
}

template void PredictingDecoder::decode(const float*, const float*, std::size_t, float*,
                                        StreamState&) const;
template void PredictingDecoder::decode(const double*, const float*, std::size_t, double*,
                                        StreamState&) const;

} // namespace jscc::detail
