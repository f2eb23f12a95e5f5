// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <jscc/params.h>

#include <array>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace jscc::detail {

/// A layered code's constants, rounded once to the type the kernel works in.
/// input_limit and the ratios keep the encoder short of the outermost boundaries.
template <typename T> struct LayeredPlan {
    struct Digit {
        T ratio;       ///< Unused for the first digit: input_gain includes it.
        bool mid_rise; ///< Levels are whole numbers plus a half.
        T top;         ///< The highest level.
        T spacing;
        T inverse_spacing;
        T weight; ///< One level, in source units.
        /// The whole number of a level is floor(y / spacing + lift), within these two.
        T lift, lowest, highest;
    };
    int n;
    int digits;
    T input_gain, input_limit;
    std::array<Digit, max_uses> digit;
    // Tail symbol of remainder u: slope * u + bend * clamp(u, knee).
    T slope, bend, knee;
    // Its estimate from the sum y of the tail's symbols, in source units:
    // back_slope * clamp(y, back_edge) + back_bend * clamp(y, back_knee).
    T back_slope, back_edge, back_bend, back_knee;
    T halves; ///< Half the weight of each mid-rise digit, summed.
    T output_limit;
    /// No limit acts on a scaled input, or on an estimate and its first digit, whose square is
    /// under these. They are 0 for a code whose usual samples come near its limits.
    T tame_input, tame_output;
};

/// Received symbols saturate here before they are summed, so that no sum overflows.
inline constexpr double symbol_limit = 1e9;

/// Beyond full scale the limiter bends over smoothly, to at most this much more.
inline constexpr double overload_headroom = 0.125;
inline constexpr double limiter_peak = 1 + overload_headroom;

inline constexpr std::size_t compander_batch = 256;

/// For at most compander_batch samples. `v` takes the samples in full scales, and the `lag` before
/// it must hold the earlier ones. `v` and `e` have room for a whole batch, whatever the count.
template <typename T> struct CompanderKernels {
    /// Also writes the emphasised samples over the span. False if either passes 1, or is NaN.
    bool (*emphasise)(const Compander&, double full_scale, const T* in, std::size_t count,
                      double* v, double* e);
    void (*compress)(double mu, const double* e, std::size_t count, T* out);
    /// Undoes both, in place.
    void (*expand)(const Compander&, double full_scale, T* values, std::size_t count, double* v);
};

/// Points of a curve in a tree of boxes: see codes/cell_index.h.
struct CellTree {
    /// The cells in a leaf, and the boxes in a box.
    static constexpr int fan = 16;
    struct alignas(64) Row : std::array<float, fan> {};
    /// The log mass of padding.
    static constexpr float absent = -1e37F;

    int n;
    /// For each leaf: log mass, sample, and n symbols.
    std::vector<Row> leaves;
    /// From the leaves' own boxes upwards. For each group: greatest log mass, n lows, n highs.
    std::vector<std::vector<Row>> levels;
};

/// What weighs this much less than the best, in log weight, is left out of a mean. Leaving out a
/// share w raises the squared error by about that share.
inline constexpr float negligible_nats = 10;

/// Weights are relative to the best cell's, and moments are about a likely sample.
struct CellSums {
    std::array<float, max_uses> y, half_precisions;
    float best = CellTree::absent, origin = 0;
    CellTree::Row weight{}, first{}, second{};
};

/// The codes' inner loops, compiled for one instruction set.
struct Kernels {
    const char* name;
    void (*encode_f32)(const LayeredPlan<float>&, const float*, std::size_t, float*);
    void (*decode_f32)(const LayeredPlan<float>&, const float*, std::size_t, float*);
    void (*encode_f64)(const LayeredPlan<double>&, const double*, std::size_t, double*);
    void (*decode_f64)(const LayeredPlan<double>&, const double*, std::size_t, double*);
    /// In place. log needs positive normal numbers, exp arguments within +-700.
    void (*log)(double* values, std::size_t count);
    void (*exp)(double* values, std::size_t count);
    void (*atan)(double* values, std::size_t count);
    CompanderKernels<float> compander_f32;
    CompanderKernels<double> compander_f64;
    /// Adds up the cells that lie within reach of the sums' `y`.
    void (*weigh_cells)(const CellTree&, CellSums&);
};

const Kernels& reference_kernels();

/// Those this CPU supports, fastest first. Defined only in a build with Highway.
std::vector<const Kernels*> highway_kernels();

/// By name; empty takes the one in use. Throws std::invalid_argument for an unknown name.
const Kernels& find_kernels(std::string_view name = {});

} // namespace jscc::detail
