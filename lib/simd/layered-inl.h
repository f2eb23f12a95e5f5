// SPDX-License-Identifier: GPL-3.0-or-later
// The layered encoder and hard decoder. highway.cc includes this once per target, inside that
// target's namespace. Vectors are never put in arrays or structs: on SVE they have no size.

template <class D, class V = hn::Vec<D>> HWY_INLINE V clamp_to(D d, V v, hn::TFromD<D> limit) {
    return hn::Min(hn::Set(d, limit), hn::Max(hn::Set(d, -limit), v));
}

template <class D, class V> HWY_INLINE V if_negative([[maybe_unused]] D d, V v, V yes, V no) {
#if HWY_TARGET == HWY_SSSE3 // Highway 1.0.3 blends by all of v's bits there, not by its sign.
    return hn::IfThenElse(hn::Lt(v, hn::Zero(d)), yes, no);
#else
    return hn::IfNegativeThenElse(v, yes, no);
#endif
}

/// Guarding against NaN and the limits takes a third of the steps, and seldom changes anything. So
/// the usual codes get loops without the guards, which stop at a tile that needed them. For n up to
/// 4 those have n - 1 digits, and `straight` is for a tail with no knee.
enum class Kind { guarded, bent, straight };

/// The decoder's loops without guards look for NaN only in their results. x86 passes a NaN on
/// through Min and Max if it is their second argument, and other CPUs may drop it.
constexpr bool clamps_pass_nan = HWY_ARCH_X86;

template <Kind K, class V> HWY_INLINE V guard(V v) {
    return K == Kind::guarded ? hn::IfThenElseZero(hn::Eq(v, v), v) : v;
}

/// Each step is taken for this many vectors, a tile, before the next. One vector's steps make a
/// dependency chain too long for the CPU to overlap with the next vector's.
constexpr std::size_t tile_vectors = 4;
constexpr std::size_t max_tile = tile_vectors * max_lanes;
template <typename T> HWY_INLINE std::size_t tile() { return tile_vectors * hn::Lanes(Tag<T>()); }

/// Fetches one use's share of the array a little way on. The CPU's own prefetching does not keep
/// up, as a tile reaches memory in bursts.
template <typename T> HWY_INLINE void fetch_ahead(const T* array, int use) {
    constexpr std::size_t line = 64, ahead = 1024;
    const std::size_t share = tile<T>() * sizeof(T);
    // As an integer, since the address may lie past the array.
    const std::uintptr_t first = reinterpret_cast<std::uintptr_t>(array) + ahead + use * share;
    for (std::size_t byte = 0; byte < share; byte += line) {
        hwy::Prefetch(reinterpret_cast<const char*>(first + byte)); // NOLINT(*-int-to-ptr)
    }
}

/// One stage's symbols. Turns `values` from its scaled inputs to its remainders.
template <bool MidRise, typename T>
HWY_INLINE void encode_stage(T spacing, T* HWY_RESTRICT values, T* HWY_RESTRICT symbols) {
    const Tag<T> d;
    const auto half = hn::Set(d, T(0.5));
    const auto nearly_half = hn::Set(d, T(0.5) - std::numeric_limits<T>::epsilon() / 4);
    for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(d)) {
        const auto t = hn::Load(d, values + k);
        // floor(t + 1/2) is wrong only for the number just below 1/2, where the sum rounds up.
        // Adding that number instead is wrong only for -1/2. So choose by sign.
        const auto level = MidRise ? hn::Add(hn::Floor(t), half)
                                   : hn::Floor(hn::Add(t, if_negative(d, t, half, nearly_half)));
        hn::Store(hn::Mul(level, hn::Set(d, spacing)), d, symbols + k);
        hn::Store(hn::Sub(t, level), d, values + k);
    }
}

/// N is n, or 0 for any n over 4. That is taken in groups of four uses, which then stay in
/// registers. Only the first group may be short: the second overlaps the rest of it.
template <int N> constexpr int group = N == 0 ? 4 : N;

/// The symbols of one use. `values` go from the inputs through the remainders to the tail.
template <Kind K, typename T>
HWY_INLINE void encode_use(const LayeredPlan<T>& plan, int digits, int use, T* HWY_RESTRICT values,
                           T* HWY_RESTRICT symbols) {
    const Tag<T> d;
    if (use < digits) {
        const auto& digit = plan.digit[use];
        for (std::size_t k = 0; k < tile<T>() && use > 0; k += hn::Lanes(d)) {
            hn::Store(hn::Mul(hn::Load(d, values + k), hn::Set(d, digit.ratio)), d, values + k);
        }
        if (digit.mid_rise) {
            encode_stage<true>(digit.spacing, values, symbols);
        } else {
            encode_stage<false>(digit.spacing, values, symbols);
        }
        return;
    }
    for (std::size_t k = 0; k < tile<T>() && use == digits; k += hn::Lanes(d)) {
        const auto u = hn::Load(d, values + k);
        const auto tail =
            K == Kind::straight
                ? hn::Mul(u, hn::Set(d, plan.slope))
                : hn::MulAdd(u, hn::Set(d, plan.slope),
                             hn::Mul(clamp_to(d, u, plan.knee), hn::Set(d, plan.bend)));
        hn::Store(tail, d, values + k);
    }
    for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(d)) {
        hn::Store(hn::Load(d, values + k), d, symbols + k);
    }
}

/// This and decode_tile() return false if the tile needed guards that it did not have.
template <int N, Kind K, typename T>
HWY_INLINE bool encode_tile(const LayeredPlan<T>& plan, int n, int digits, const T* s, T* x) {
    const Tag<T> d;
    HWY_ALIGN T values[max_tile];
    fetch_ahead(s, 0);
    auto excess = hn::Set(d, -plan.tame_input);
    for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(d)) {
        const auto t = hn::Mul(guard<K>(hn::LoadU(d, s + k)), hn::Set(d, plan.input_gain));
        excess = hn::MulAdd(t, t, excess);
        hn::Store(dealt<N, false>(d, K == Kind::guarded ? clamp_to(d, t, plan.input_limit) : t), d,
                  values + k);
    }
    for (int first = 0, size = (n - 1) % group<N> + 1; first < n; first += size, size = group<N>) {
        HWY_ALIGN T rows[group<N>][max_tile];
        HWY_UNROLL(6)
        for (int i = 0; i < group<N>; ++i) {
            if (i < size) {
                fetch_ahead(x, first + i);
                encode_use<K>(plan, digits, first + i, values, rows[i]);
            }
            for (std::size_t k = 0; k < tile<T>() && i >= size; k += hn::Lanes(d)) {
                hn::Store(hn::Zero(d), d, rows[i] + k);
            }
        }
        for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(GroupTag<N, T>())) {
            store_uses<N>(GroupTag<N, T>(), rows[0] + k, max_tile, x + k * n + first, n);
        }
    }
    return K == Kind::guarded || hn::AllTrue(d, hn::Lt(excess, hn::Zero(d)));
}

/// The uses come last first. `estimates` go from the sum of the tail's symbols to the samples.
template <int N, Kind K, typename T>
HWY_INLINE void decode_use(const LayeredPlan<T>& plan, int n, int digits, int use,
                           const T* HWY_RESTRICT symbols, T* HWY_RESTRICT estimates) {
    const Tag<T> d;
    if (use < digits) {
        const auto& digit = plan.digit[use];
        for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(d)) {
            // Whole numbers only: a mid-rise digit's half is in plan.halves.
            auto level =
                hn::Floor(hn::MulAdd(guard<K>(hn::Load(d, symbols + k)),
                                     hn::Set(d, digit.inverse_spacing), hn::Set(d, digit.lift)));
            if (K == Kind::guarded || N == 0 || use != 0) {
                level =
                    hn::Min(hn::Set(d, digit.highest), hn::Max(hn::Set(d, digit.lowest), level));
            }
            hn::Store(hn::MulAdd(level, hn::Set(d, digit.weight), hn::Load(d, estimates + k)), d,
                      estimates + k);
        }
        return;
    }
    for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(d)) {
        const auto heard = guard<K>(hn::Load(d, symbols + k));
        const auto term = digits < n - 1 ? clamp_to(d, heard, T(symbol_limit)) : heard;
        hn::Store(use == n - 1 ? term : hn::Add(hn::Load(d, estimates + k), term), d,
                  estimates + k);
    }
    for (std::size_t k = 0; k < tile<T>() && use == digits; k += hn::Lanes(d)) {
        const auto sum = hn::Load(d, estimates + k);
        auto bend = hn::Set(d, plan.halves);
        if constexpr (K != Kind::straight) {
            bend = hn::MulAdd(clamp_to(d, sum, plan.back_knee), hn::Set(d, plan.back_bend), bend);
        }
        hn::Store(hn::MulAdd(clamp_to(d, sum, plan.back_edge), hn::Set(d, plan.back_slope), bend),
                  d, estimates + k);
    }
}

template <int N, Kind K, typename T>
HWY_INLINE bool decode_tile(const LayeredPlan<T>& plan, int n, int digits, const T* y, T* s) {
    const Tag<T> d;
    HWY_ALIGN T estimates[max_tile];
    for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(d)) {
        hn::Store(hn::Zero(d), d, estimates + k);
    }
    fetch_ahead(s, 0);
    for (int end = n; end > 0; end -= group<N>) {
        const int first = std::max(0, end - group<N>);
        HWY_ALIGN T rows[group<N>][max_tile];
        for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(GroupTag<N, T>())) {
            load_uses<N>(GroupTag<N, T>(), y + k * n + first, n, rows[0] + k, max_tile);
        }
        HWY_UNROLL(6)
        for (int i = group<N> - 1; i >= 0; --i) {
            if (first + i < end) {
                fetch_ahead(y, first + i);
                decode_use<N, K>(plan, n, digits, first + i, rows[i], estimates);
            }
        }
    }
    auto excess = hn::Set(d, -plan.tame_output);
    for (std::size_t k = 0; k < tile<T>(); k += hn::Lanes(d)) {
        const auto estimate = dealt<N, true>(d, hn::Load(d, estimates + k));
        excess = hn::MulAdd(estimate, estimate, excess);
        hn::StoreU(K == Kind::guarded ? clamp_to(d, estimate, plan.output_limit) : estimate, d,
                   s + k);
    }
    return K == Kind::guarded || hn::AllTrue(d, hn::Lt(excess, hn::Zero(d)));
}

/// Whole tiles only. Returns how many samples it has done.
template <bool Encode, int N, Kind K, typename T>
HWY_NOINLINE std::size_t run_tiles(const LayeredPlan<T>& shared, const T* HWY_RESTRICT in,
                                   std::size_t count, T* HWY_RESTRICT out) {
    // A copy cannot alias `out`, so it stays in registers. For any n it would not fit them.
    const std::conditional_t<N == 0, const LayeredPlan<T>&, LayeredPlan<T>> plan = shared;
    const int n = N == 0 ? plan.n : N;
    const int digits = K == Kind::guarded || N == 0 || N > 4 ? plan.digits : N - 1;
    std::size_t k = 0;
    while (k < count && (Encode ? encode_tile<N, K>(plan, n, digits, in + k, out + k * n)
                                : decode_tile<N, K>(plan, n, digits, in + k * n, out + k))) {
        k += tile<T>();
    }
    return k;
}

template <bool Encode, int N, typename T>
void run_for_n(const LayeredPlan<T>& plan, const T* in, std::size_t count, T* out) {
    constexpr auto guarded = run_tiles<Encode, N, Kind::guarded, T>;
    auto quick = guarded;
    if constexpr (N >= 2 && N <= 4 && (Encode || clamps_pass_nan)) {
        if (plan.tame_input != 0 && plan.digits == N - 1) {
            quick = plan.bend == 0 ? run_tiles<Encode, N, Kind::straight, T>
                                   : run_tiles<Encode, N, Kind::bent, T>;
        }
    } else if constexpr (N != 1 && !Encode && clamps_pass_nan) {
        quick = plan.tame_input != 0 ? run_tiles<Encode, N, Kind::bent, T> : guarded;
    }
    const auto run = [&](auto loop, std::size_t samples) {
        const std::size_t done = samples == 0 ? 0 : loop(plan, in, samples, out);
        in += done * (Encode ? 1 : plan.n);
        out += done * (Encode ? plan.n : 1);
        count -= done;
    };
    while (count != 0) {
        run(quick, count);
        run(guarded, std::min(count, 16 * tile<T>())); // Wild values seldom come alone.
    }
}

template <bool Encode, typename T> auto loop_for(const LayeredPlan<T>& plan) {
    // The loop for any n does the work of 8 uses for these.
    if constexpr (shuffles_across<Tag<T>> && std::is_same_v<T, float>) {
        if (plan.n == 5 || plan.n == 6) {
            return plan.n == 5 ? run_for_n<Encode, 5, T> : run_for_n<Encode, 6, T>;
        }
    }
    return plan.n == 1   ? run_for_n<Encode, 1, T>
           : plan.n == 2 ? run_for_n<Encode, 2, T>
           : plan.n == 3 ? run_for_n<Encode, 3, T>
           : plan.n == 4 ? run_for_n<Encode, 4, T>
                         : run_for_n<Encode, 0, T>;
}

/// Every sample goes through the same steps, so that no result depends on where a stream was cut.
/// A part of a tile is padded, or done as a whole one that overlaps its neighbour.
template <bool Encode, typename T>
void run_layered(const LayeredPlan<T>& plan, const T* in, std::size_t count, T* out) {
    const auto loop = loop_for<Encode>(plan);
    const std::size_t in_width = Encode ? 1 : plan.n, out_width = Encode ? plan.n : 1;
    if (count < tile<T>()) {
        T padded_in[max_tile * max_uses];
        T padded_out[max_tile * max_uses];
        std::fill(std::copy_n(in, count * in_width, padded_in), padded_in + tile<T>() * in_width,
                  T(0));
        loop(plan, padded_in, tile<T>(), padded_out);
        std::copy_n(padded_out, count * out_width, out);
        return;
    }
    const auto run = [&](std::size_t from, std::size_t samples) {
        loop(plan, in + from * in_width, samples, out + from * out_width);
    };
    // NumPy aligns to 16 bytes only, and a vector that straddles cache lines costs double.
    const auto symbols = reinterpret_cast<std::uintptr_t>(Encode ? out : in) / sizeof(T);
    const std::size_t lanes = hn::Lanes(Tag<T>());
    std::size_t head = count > 16 * tile<T>() ? 0 : lanes;
    while (head < lanes && (symbols + head * plan.n) % lanes != 0) {
        ++head;
    }
    head %= lanes;
    const std::size_t rest = (count - head) % tile<T>();
    run(0, head == 0 ? 0 : tile<T>());
    run(head, count - head - rest);
    run(count - tile<T>(), rest == 0 ? 0 : tile<T>());
}
