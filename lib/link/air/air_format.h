// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/complex.h"

#include <array>
#include <cstdint>

// The layout of a frame. docs/air-format.md is its specification: nothing here may change
// without a new air_format_version.
namespace jscc::detail {

// A frame is the sync word, then slots of data each closed by a header symbol, then more data.
inline constexpr int frame_symbols = 500;
inline constexpr int sync_symbols = 24;
inline constexpr int slots = 36;
inline constexpr int slot_data = 12;
inline constexpr int slot_symbols = slot_data + 1;
inline constexpr int frame_pilots = sync_symbols + slots;
inline constexpr int frame_data = frame_symbols - frame_pilots;
inline constexpr int frame_values = 2 * frame_data;

/// The receiver locks on one frame and the sync word of the next.
inline constexpr int lock_symbols = frame_symbols + sync_symbols;
inline constexpr int lock_pilots = frame_pilots + sync_symbols;

/// A multiple of every n from 1 to 16, so that groups stay aligned when the counter wraps.
inline constexpr std::uint32_t counter_modulus = 23 * 720720;

/// After the last sample come the end word and a flag, in the data symbols.
inline constexpr int end_word_values = 56;
inline constexpr int end_values = end_word_values + 8;

constexpr float sync_sign(int k) {
    return ((0x10F536U >> (sync_symbols - 1 - k)) & 1U) != 0 ? -1.0F : 1.0F;
}

inline Complex sync_symbol(int k) { return sync_sign(k) * Complex(sqrt_half, sqrt_half); }

/// Pilots are the sync word, the header symbols and, up to lock_pilots, the next sync word.
constexpr int pilot_position(int pilot) {
    if (pilot < sync_symbols) {
        return pilot;
    }
    return pilot < frame_pilots ? sync_symbols + (pilot - sync_symbols) * slot_symbols + slot_data
                                : frame_symbols + pilot - frame_pilots;
}

constexpr int data_position(int data) { return sync_symbols + data + data / slot_data; }

/// SplitMix64's output function: the source of every pseudo-random pattern on air.
constexpr std::uint64_t hash64(std::uint64_t x) {
    x += 0x9E3779B97F4A7C15U;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
    return x ^ (x >> 31);
}

constexpr float end_value(int index) {
    return ((hash64(std::uint64_t{1} << 40) >> index) & 1U) != 0 ? -1.0F : 1.0F;
}

/// Quarter turns that spread a constant source's spectrum and keep a square constellation square.
class Scrambler {
public:
    void begin_frame(std::uint32_t counter) {
        for (std::size_t i = 0; i < words_.size(); ++i) {
            words_[i] = hash64(std::uint64_t{counter} * 16 + i);
        }
    }

    Complex turn(int data) const {
        const Four& turns = four_from(data / 4 * 4);
        return {turns.re[data % 4], turns.im[data % 4]};
    }

    struct Four {
        std::array<float, 4> re, im;
    };
    /// `data` is a multiple of 4.
    const Four& four_from(unsigned data) const {
        static constexpr auto by_byte = [] {
            constexpr Four quarters = {{1, 0, -1, 0}, {0, 1, 0, -1}};
            std::array<Four, 256> table{};
            for (unsigned byte = 0; byte < table.size(); ++byte) {
                for (unsigned i = 0; i < 4; ++i) {
                    table[byte].re[i] = quarters.re[(byte >> (2 * i)) & 3U];
                    table[byte].im[i] = quarters.im[(byte >> (2 * i)) & 3U];
                }
            }
            return table;
        }();
        return by_byte[(words_[data / 32] >> (2 * (data % 32))) & 0xFFU];
    }

private:
    std::array<std::uint64_t, (frame_data + 31) / 32> words_{};
};

} // namespace jscc::detail
