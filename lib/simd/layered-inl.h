// SPDX-License-Identifier: GPL-3.0-or-later
// The layered encoder and hard decoder. highway.cc includes this once per target, inside that
// target's namespace. Vectors are never put in arrays or structs: on SVE they have no size.

template <class D, class V = hn::Vec<D>> HWY_INLINE V clamp_to(D d, V v, hn::TFromD<D> limit) {
    return hn::Min(hn::Max(v, hn::Set(d, -limit)), hn::Set(d, limit));
}

template <class V> HWY_INLINE V nan_to_zero(V v) { return hn::IfThenElseZero(hn::Eq(v, v), v); }

template <class D, class V> HWY_INLINE V if_negative([[maybe_unused]] D d, V v, V yes, V no) {
#if HWY_TARGET == HWY_SSSE3 // Highway 1.0.3 blends by all of v's bits there, not by its sign.
    return hn::IfThenElse(hn::Lt(v, hn::Zero(d)), yes, no);
#else
    return hn::IfNegativeThenElse(v, yes, no);
#endif
}

/// The usual codes have n - 1 digits and get loops without the steps they do not need: `tuned`
/// cannot leave its range, and `paper` has no knee.
enum class Kind { any, tuned, paper };

/// The encoder takes one stage at a time over this many samples. All stages in one loop would
/// make a dependency chain too long for the CPU to overlap with the next vector's.
constexpr std::size_t tile = 128;

template <class D, typename T> HWY_INLINE auto load_sample(D d, const T* s, T gain, T limit) {
    return clamp_to(d, hn::Mul(nan_to_zero(hn::LoadU(d, s)), hn::Set(d, gain)), limit);
}

/// One stage's symbols and remainders, from samples if it is the first and else from remainders.
template <bool First, bool MidRise, typename T>
HWY_INLINE void encode_stage(const LayeredPlan<T>& plan, int use, const T* in, std::size_t count,
                             T* HWY_RESTRICT symbols, T* remainders) {
    const Tag<T> d;
    const T gain = First ? plan.input_gain : plan.digit[use].ratio;
    const T limit = plan.input_limit;
    const auto spacing = hn::Set(d, plan.digit[use].spacing);
    const auto half = hn::Set(d, T(0.5));
    const auto nearly_half = hn::Set(d, T(0.5) - std::numeric_limits<T>::epsilon() / 4);
    for (std::size_t k = 0; k < count; k += hn::Lanes(d)) {
        const auto t = First ? load_sample(d, in + k, gain, limit)
                             : hn::Mul(hn::Load(d, in + k), hn::Set(d, gain));
        // floor(t + 1/2) is wrong only for the number just below 1/2, where the sum rounds up.
        // Adding that number instead is wrong only for -1/2. So choose by sign.
        const auto level = MidRise ? hn::Add(hn::Floor(t), half)
                                   : hn::Floor(hn::Add(t, if_negative(d, t, half, nearly_half)));
        hn::Store(hn::Mul(level, spacing), d, symbols + k);
        hn::Store(hn::Sub(t, level), d, remainders + k);
    }
}

template <bool First, typename T, typename... Buffers>
HWY_INLINE void encode_either(const LayeredPlan<T>& plan, int use, Buffers... buffers) {
    if (plan.digit[use].mid_rise) {
        encode_stage<First, true>(plan, use, buffers...);
    } else {
        encode_stage<First, false>(plan, use, buffers...);
    }
}

/// Adds the tail to the digits' rows, and interleaves them. N is n, or 0 for any n.
template <int N, Kind K, typename T>
HWY_INLINE void emit_symbols(const LayeredPlan<T>& plan, int digits, const T (*rows)[tile],
                             const T* remainders, std::size_t count, T* HWY_RESTRICT x) {
    const Tag<T> d;
    for (std::size_t k = 0; k < count; k += hn::Lanes(d)) {
        const auto u = hn::Load(d, remainders + k);
        const auto tail =
            K == Kind::paper
                ? hn::Mul(u, hn::Set(d, plan.slope))
                : hn::MulAdd(u, hn::Set(d, plan.slope),
                             hn::Mul(clamp_to(d, u, plan.knee), hn::Set(d, plan.bend)));
        const auto x0 = digits > 0 ? hn::Load(d, rows[0] + k) : tail;
        const auto x1 = digits > 1 ? hn::Load(d, rows[1] + k) : tail;
        const auto x2 = digits > 2 ? hn::Load(d, rows[2] + k) : tail;
        if constexpr (N == 1) {
            hn::StoreU(tail, d, x + k);
        } else if constexpr (N == 2) {
            hn::StoreInterleaved2(x0, tail, d, x + 2 * k);
        } else if constexpr (N == 3) {
            hn::StoreInterleaved3(x0, x1, tail, d, x + 3 * k);
        } else if constexpr (N == 4) {
            hn::StoreInterleaved4(x0, x1, x2, tail, d, x + 4 * k);
        } else {
            T tails[max_lanes];
            hn::StoreU(tail, d, tails);
            for (int use = 0; use < plan.n; ++use) {
                const T* row = use < digits ? rows[use] + k : tails;
                for (std::size_t lane = 0; lane < hn::Lanes(d); ++lane) {
                    x[(k + lane) * plan.n + use] = row[lane];
                }
            }
        }
    }
}

template <int N, Kind K, typename T>
HWY_INLINE void encode_tile(const LayeredPlan<T>& plan, int digits, const T* s, std::size_t count,
                            T* x) {
    const Tag<T> d;
    HWY_ALIGN T rows[N == 0 ? max_uses : 3][tile];
    HWY_ALIGN T remainders[tile];
    if (digits == 0) {
        for (std::size_t k = 0; k < count; k += hn::Lanes(d)) {
            hn::Store(load_sample(d, s + k, plan.input_gain, plan.input_limit), d, remainders + k);
        }
    } else {
        encode_either<true>(plan, 0, s, count, rows[0], remainders);
    }
    for (int use = 1; use < digits; ++use) {
        encode_either<false>(plan, use, remainders, count, rows[use], remainders);
    }
    emit_symbols<N, K>(plan, digits, rows, remainders, count, x);
}

/// Called from the last use to the first: `estimate` is the tail's sum until the digits begin.
template <Kind K, class D, typename T, class V = hn::Vec<D>>
HWY_INLINE void decode_use(D d, const LayeredPlan<T>& plan, int n, int digits, int use, V y,
                           V& estimate) {
    y = nan_to_zero(y);
    if (use < digits) {
        const auto& digit = plan.digit[use];
        // Whole numbers only: a mid-rise digit's half is in plan.halves.
        const T lift = digit.mid_rise ? 0 : T(0.5);
        const V whole =
            hn::Floor(hn::MulAdd(y, hn::Set(d, digit.inverse_spacing), hn::Set(d, lift)));
        const V level = hn::Min(hn::Max(whole, hn::Set(d, lift - T(0.5) - digit.top)),
                                hn::Set(d, lift - T(0.5) + digit.top));
        estimate = hn::MulAdd(level, hn::Set(d, digit.weight), estimate);
        return;
    }
    if (digits < n - 1) {
        y = clamp_to(d, y, T(symbol_limit));
    }
    estimate = use == n - 1 ? y : hn::Add(estimate, y);
    if (use == digits) {
        V sum = hn::Set(d, plan.halves);
        if constexpr (K != Kind::paper) {
            sum =
                hn::MulAdd(clamp_to(d, estimate, plan.back_knee), hn::Set(d, plan.back_bend), sum);
        }
        estimate =
            hn::MulAdd(clamp_to(d, estimate, plan.back_edge), hn::Set(d, plan.back_slope), sum);
    }
}

template <int N, Kind K, typename T>
HWY_INLINE void decode_vector(const LayeredPlan<T>& plan, int digits, const T* y, T* s) {
    const Tag<T> d;
    auto estimate = hn::Zero(d);
    if constexpr (N == 0) {
        T rows[max_uses][max_lanes];
        for (std::size_t lane = 0; lane < hn::Lanes(d); ++lane) {
            for (int use = 0; use < plan.n; ++use) {
                rows[use][lane] = y[lane * plan.n + use];
            }
        }
        for (int use = plan.n - 1; use >= 0; --use) {
            decode_use<K>(d, plan, plan.n, digits, use, hn::LoadU(d, rows[use]), estimate);
        }
    } else {
        auto y0 = estimate, y1 = estimate, y2 = estimate, y3 = estimate;
        if constexpr (N == 1) {
            y0 = hn::LoadU(d, y);
        } else if constexpr (N == 2) {
            hn::LoadInterleaved2(d, y, y0, y1);
        } else if constexpr (N == 3) {
            hn::LoadInterleaved3(d, y, y0, y1, y2);
        } else {
            hn::LoadInterleaved4(d, y, y0, y1, y2, y3);
            decode_use<K>(d, plan, N, digits, 3, y3, estimate);
        }
        if constexpr (N > 2) {
            decode_use<K>(d, plan, N, digits, 2, y2, estimate);
        }
        if constexpr (N > 1) {
            decode_use<K>(d, plan, N, digits, 1, y1, estimate);
        }
        decode_use<K>(d, plan, N, digits, 0, y0, estimate);
    }
    hn::StoreU(K == Kind::tuned ? estimate : clamp_to(d, estimate, plan.output_limit), d, s);
}

/// Whole vectors only.
template <bool Encode, int N, Kind K, typename T>
HWY_NOINLINE void run_vectors(const LayeredPlan<T>& shared, const T* HWY_RESTRICT in,
                              std::size_t count, T* HWY_RESTRICT out) {
    const LayeredPlan<T> plan = shared; // A copy cannot alias `out`, so it stays in registers.
    const std::size_t n = N == 0 ? plan.n : N;
    const int digits = K == Kind::any ? plan.digits : N - 1;
    for (std::size_t k = 0; k < count; k += Encode ? tile : hn::Lanes(Tag<T>())) {
        if constexpr (Encode) {
            encode_tile<N, K>(plan, digits, in + k, std::min(tile, count - k), out + k * n);
        } else {
            decode_vector<N, K>(plan, digits, in + k * n, out + k);
        }
    }
}

template <bool Encode, int N, typename T> auto loop_for(const LayeredPlan<T>& plan) {
    if (plan.digits == N - 1 && plan.stays_in_range) {
        return run_vectors<Encode, N, Kind::tuned, T>;
    }
    return plan.digits == N - 1 && plan.bend == 0 ? run_vectors<Encode, N, Kind::paper, T>
                                                  : run_vectors<Encode, N, Kind::any, T>;
}

/// Partial vectors go through the same loop, padded, so that no result depends on
/// where a stream was cut.
template <bool Encode, typename T>
void run_layered(const LayeredPlan<T>& plan, const T* in, std::size_t count, T* out) {
    const auto loop = plan.n == 1   ? run_vectors<Encode, 1, Kind::any, T>
                      : plan.n == 2 ? loop_for<Encode, 2>(plan)
                      : plan.n == 3 ? loop_for<Encode, 3>(plan)
                      : plan.n == 4 ? loop_for<Encode, 4>(plan)
                                    : run_vectors<Encode, 0, Kind::any, T>;
    const std::size_t lanes = hn::Lanes(Tag<T>());
    const auto advance = [&](std::size_t samples) {
        in += samples * (Encode ? 1 : plan.n);
        out += samples * (Encode ? plan.n : 1);
        count -= samples;
    };
    const auto padded = [&](std::size_t samples) {
        if (samples == 0) {
            return;
        }
        T padded_in[max_lanes * max_uses];
        T padded_out[max_lanes * max_uses];
        const std::size_t in_width = Encode ? 1 : plan.n;
        std::fill(std::copy_n(in, samples * in_width, padded_in), padded_in + lanes * in_width,
                  T(0));
        loop(plan, padded_in, lanes, padded_out);
        std::copy_n(padded_out, samples * (Encode ? plan.n : 1), out);
        advance(samples);
    };
    // NumPy aligns to 16 bytes only, and a vector that straddles cache lines costs double.
    const auto symbols = reinterpret_cast<std::uintptr_t>(Encode ? out : in) / sizeof(T);
    for (std::size_t head = 0; head < lanes && count > tile; ++head) {
        if ((symbols + head * plan.n) % lanes == 0) {
            padded(head);
            break;
        }
    }
    const std::size_t whole = count - count % lanes;
    loop(plan, in, whole, out);
    advance(whole);
    padded(count);
}
