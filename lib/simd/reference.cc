// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels written plainly: the fallback without Highway, and what its targets are tested
// against.
#include "saturate.h"
#include "simd/kernels.h"

#include <algorithm>
#include <cmath>
#include <complex>

namespace jscc::detail {
namespace {

/// The paper's int() unless mid_rise. floor(t + 0.5) would round the float below 0.5 up.
template <typename T> T nearest_level(T t, bool mid_rise) {
    const T whole = std::floor(t);
    if (mid_rise) {
        return whole + T(0.5);
    }
    return t - whole >= T(0.5) ? whole + 1 : whole;
}

template <typename T> void encode(const LayeredPlan<T>& plan, const T* s, std::size_t count, T* x) {
    for (std::size_t k = 0; k < count; ++k, x += plan.n) {
        T u = saturate(s[k] * plan.input_gain, plan.input_limit);
        for (int i = 0; i < plan.digits; ++i) {
            const auto& digit = plan.digit[i];
            const T t = i == 0 ? u : u * digit.ratio;
            const T level = nearest_level(t, digit.mid_rise);
            x[i] = level * digit.spacing;
            u = t - level;
        }
        std::fill(x + plan.digits, x + plan.n, plan.slope * u + plan.bend * saturate(u, plan.knee));
    }
}

template <typename T> void decode(const LayeredPlan<T>& plan, const T* y, std::size_t count, T* s) {
    for (std::size_t k = 0; k < count; ++k, y += plan.n) {
        T sum = 0;
        for (int i = plan.n - 1; i >= plan.digits; --i) {
            sum += saturate(y[i], T(symbol_limit));
        }
        T estimate = plan.back_slope * saturate(sum, plan.back_edge) +
                     plan.back_bend * saturate(sum, plan.back_knee);
        for (int i = plan.digits - 1; i >= 0; --i) {
            const auto& digit = plan.digit[i];
            const T t = saturate(y[i] * digit.inverse_spacing, digit.top);
            estimate += digit.weight * nearest_level(t, digit.mid_rise);
        }
        s[k] = saturate(estimate, plan.output_limit);
    }
}

void log_each(double* values, std::size_t count) {
    std::transform(values, values + count, values, [](double v) { return std::log(v); });
}

void exp_each(double* values, std::size_t count) {
    std::transform(values, values + count, values, [](double v) { return std::exp(v); });
}

void atan_each(double* values, std::size_t count) {
    std::transform(values, values + count, values, [](double v) { return std::atan(v); });
}

void mix(const MixPlan& plan, ConstPlanes in, std::size_t count, Planes out) {
    std::complex<double> phasor = std::polar(1.0, plan.phase);
    const std::complex<double> turn = std::polar(1.0, plan.step);
    for (std::size_t k = 0; k < count; ++k, phasor *= turn) {
        const float re = in.re[k] - plan.dc_re;
        const float im = in.im[k] - plan.dc_im;
        const auto value =
            phasor * std::complex<double>(plan.rr * re + plan.ri * im, plan.ir * re + plan.ii * im);
        out.re[k] = static_cast<float>(value.real());
        out.im[k] = static_cast<float>(value.imag());
    }
}

void filter(const FilterBank& bank, ConstPlanes in, double position, double step, std::size_t count,
            Planes out) {
    for (std::size_t k = 0; k < count; ++k) {
        const auto [row, first] = window_of(bank, position, step, k);
        float re = 0;
        float im = 0;
        for (int j = 0; j < bank.taps; ++j) {
            re += row[j] * in.re[first + j];
            im += row[j] * in.im[first + j];
        }
        out.re[k] = re;
        out.im[k] = im;
    }
}

void split(const float* in, float limit, std::size_t count, Planes out) {
    for (std::size_t k = 0; k < count; ++k) {
        out.re[k] = std::abs(in[2 * k]) <= limit ? in[2 * k] : 0;
        out.im[k] = std::abs(in[2 * k + 1]) <= limit ? in[2 * k + 1] : 0;
    }
}

void combine(const Term* terms, int term_count, std::size_t count, Planes out) {
    for (std::size_t k = 0; k < count; ++k) {
        float re = 0;
        float im = 0;
        for (const Term* t = terms; t != terms + term_count; ++t) {
            re += t->weight_re * t->in.re[k] - t->weight_im * t->in.im[k];
            im += t->weight_re * t->in.im[k] + t->weight_im * t->in.re[k];
        }
        out.re[k] = re;
        out.im[k] = im;
    }
}

} // namespace

const Kernels& reference_kernels() {
    static const Kernels kernels = {
        "reference", encode<float>, decode<float>, encode<double>, decode<double>, log_each,
        exp_each,    atan_each,     mix,           filter,         split,          combine};
    return kernels;
}

} // namespace jscc::detail
