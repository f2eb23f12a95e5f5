// SPDX-License-Identifier: GPL-3.0-or-later
// Elementary functions, the mixer and the polyphase filter. highway.cc includes this once per
// target, inside that target's namespace.

enum class Function { log, exp, atan };

template <Function F> HWY_INLINE void apply_to_vector(double* values) {
    const Tag<double> d;
    const auto v = hn::LoadU(d, values);
    if constexpr (F == Function::log) {
        hn::StoreU(hn::Log(d, v), d, values);
    } else if constexpr (F == Function::exp) {
        hn::StoreU(hn::Exp(d, v), d, values);
    } else {
        hn::StoreU(hn::Atan(d, v), d, values);
    }
}

template <Function F> void apply(double* values, std::size_t count) {
    const std::size_t lanes = hn::Lanes(Tag<double>());
    for (; count >= lanes; count -= lanes, values += lanes) {
        apply_to_vector<F>(values);
    }
    if (count != 0) {
        double padded[max_lanes];
        std::fill_n(padded, max_lanes, 1.0);
        std::copy_n(values, count, padded);
        apply_to_vector<F>(padded);
        std::copy_n(padded, count, values);
    }
}

/// The oscillator is exact in double once per block; within one it is a fixed table of turns.
void mix(const MixPlan& plan, ConstPlanes in, std::size_t count, Planes out) {
    constexpr std::size_t block = 32;
    const Tag<float> d;
    float turn_re[block];
    float turn_im[block];
    const std::complex<double> turn = std::polar(1.0, plan.step);
    std::complex<double> block_turn = 1;
    for (std::size_t k = 0; k < block; ++k, block_turn *= turn) {
        turn_re[k] = static_cast<float>(block_turn.real());
        turn_im[k] = static_cast<float>(block_turn.imag());
    }
    std::complex<double> phasor = std::polar(1.0, plan.phase);
    const MixPlan p = plan;
    std::size_t k = 0;
    for (; k + block <= count; k += block, phasor *= block_turn) {
        const auto base_re = hn::Set(d, static_cast<float>(phasor.real()));
        const auto base_im = hn::Set(d, static_cast<float>(phasor.imag()));
        for (std::size_t j = 0; j < block; j += hn::Lanes(d)) {
            const auto t_re = hn::LoadU(d, turn_re + j);
            const auto t_im = hn::LoadU(d, turn_im + j);
            const auto cos = hn::NegMulAdd(base_im, t_im, hn::Mul(base_re, t_re));
            const auto sin = hn::MulAdd(base_im, t_re, hn::Mul(base_re, t_im));
            const auto re = hn::Sub(hn::LoadU(d, in.re + k + j), hn::Set(d, p.dc_re));
            const auto im = hn::Sub(hn::LoadU(d, in.im + k + j), hn::Set(d, p.dc_im));
            const auto a = hn::MulAdd(re, hn::Set(d, p.rr), hn::Mul(im, hn::Set(d, p.ri)));
            const auto b = hn::MulAdd(re, hn::Set(d, p.ir), hn::Mul(im, hn::Set(d, p.ii)));
            hn::StoreU(hn::NegMulAdd(b, sin, hn::Mul(a, cos)), d, out.re + k + j);
            hn::StoreU(hn::MulAdd(b, cos, hn::Mul(a, sin)), d, out.im + k + j);
        }
    }
    MixPlan rest = plan;
    rest.phase += static_cast<double>(k) * plan.step;
    reference_kernels().mix(rest, {in.re + k, in.im + k}, count - k, {out.re + k, out.im + k});
}

void filter(const FilterBank& shared, ConstPlanes in, double position, double step,
            std::size_t count, Planes out) {
    const hn::CappedTag<float, tap_multiple> d;
    const FilterBank bank = shared;
    const auto lanes = static_cast<int>(hn::Lanes(d));
    for (std::size_t k = 0; k < count; ++k) {
        std::ptrdiff_t first = 0;
        const float* row = select_row(bank, position + static_cast<double>(k) * step, first);
        auto re = hn::Zero(d);
        auto im = hn::Zero(d);
        for (int j = 0; j < bank.taps; j += lanes) {
            const auto taps = hn::LoadU(d, row + j);
            re = hn::MulAdd(taps, hn::LoadU(d, in.re + first + j), re);
            im = hn::MulAdd(taps, hn::LoadU(d, in.im + first + j), im);
        }
        out.re[k] = hn::GetLane(hn::SumOfLanes(d, re));
        out.im[k] = hn::GetLane(hn::SumOfLanes(d, im));
    }
}
