// SPDX-License-Identifier: GPL-3.0-or-later
// Between vectors of one use each, and symbols in order. highway.cc includes this once per target.

// For any n from 4 on, four uses are transposed within each 128-bit block of their vectors, and
// each block is then one load or store.

/// For N uses, or with 0 for four of any n. Halving a vector must end at 128 bits, which only x86
/// knows when compiling.
template <int N, typename T>
using GroupTag =
    std::conditional_t<HWY_ARCH_X86 || N != 0, Tag<T>, hn::CappedTag<T, 16 / sizeof(T)>>;

template <class D> constexpr std::size_t block_lanes = 16 / sizeof(hn::TFromD<D>);

/// Block b goes to `to + b * stride`.
template <class D, typename T>
HWY_INLINE void store_blocks(D d, hn::Vec<D> v, T* to, std::size_t stride) {
    if constexpr (hn::MaxLanes(D()) == block_lanes<D>) {
        hn::StoreU(v, d, to);
    } else {
        const hn::Half<D> half;
        store_blocks(half, hn::LowerHalf(half, v), to, stride);
        to += hn::Lanes(half) / block_lanes<D> * stride;
        store_blocks(half, hn::UpperHalf(half, v), to, stride);
    }
}

template <class D, typename T>
HWY_INLINE hn::Vec<D> load_blocks(D d, const T* from, std::size_t stride) {
    if constexpr (hn::MaxLanes(D()) == block_lanes<D>) {
        return hn::LoadU(d, from);
    } else {
        const hn::Half<D> half;
        const T* upper = from + hn::Lanes(half) / block_lanes<D> * stride;
        return hn::Combine(d, load_blocks(half, upper, stride), load_blocks(half, from, stride));
    }
}

template <class D, class V> HWY_INLINE void zip(D d, V& a, V& b) {
    const V lower = hn::InterleaveLower(d, a, b);
    b = hn::InterleaveUpper(d, a, b);
    a = lower;
}

/// Of each block's 4 by 4 floats. Doubles are two 2 by 2: a with b, and c with e.
template <class D, class V> HWY_INLINE void transpose(D d, V& a, V& b, V& c, V& e) {
    if constexpr (block_lanes<D> == 4) {
        zip(d, a, c);
        zip(d, b, e);
    }
    zip(d, a, b);
    zip(d, c, e);
}

/// Where transpose()'s vector i belongs, among samples of n symbols.
template <class D> constexpr std::size_t place(std::size_t i, std::size_t n) {
    return block_lanes<D> == 4 ? i * n : i % 2 * n + i / 2 * 2;
}

template <class D, class V, typename T>
HWY_INLINE void store_four(D d, V a, V b, V c, V e, T* to, std::size_t n) {
    transpose(d, a, b, c, e);
    store_blocks(d, a, to, block_lanes<D> * n);
    store_blocks(d, b, to + place<D>(1, n), block_lanes<D> * n);
    store_blocks(d, c, to + place<D>(2, n), block_lanes<D> * n);
    store_blocks(d, e, to + place<D>(3, n), block_lanes<D> * n);
}

template <class D, class V, typename T>
HWY_INLINE void load_four(D d, const T* from, std::size_t n, V& a, V& b, V& c, V& e) {
    a = load_blocks(d, from, block_lanes<D> * n);
    b = load_blocks(d, from + place<D>(1, n), block_lanes<D> * n);
    c = load_blocks(d, from + place<D>(2, n), block_lanes<D> * n);
    e = load_blocks(d, from + place<D>(3, n), block_lanes<D> * n);
    transpose(d, a, b, c, e);
}

// With four blocks to a vector, shuffles that move lanes across all of it save many steps. With two
// they save few, and on some CPUs each costs as much as four others.
template <class D>
constexpr bool shuffles_across = HWY_ARCH_X86 && hn::MaxLanes(D()) > 2 * block_lanes<D>;

template <int N, class D>
constexpr bool by_blocks = N == 0 || (N == 4 && HWY_ARCH_X86 && !shuffles_across<D>);

template <int N, class D> struct LaneTables {
    static constexpr int lanes = hn::MaxLanes(D());
    using Table = std::array<hwy::MakeSigned<hn::TFromD<D>>, lanes>;
    /// For each use: the lane of each sample's symbol, and the sample in each lane.
    std::array<Table, N> lane_of{}, sample_in{};
    /// For each remainder by N, all ones in the lanes that leave it.
    std::array<Table, N> every{};
    /// Fills each block from both halves of the vector.
    Table halves{};
    /// Deals the lanes to the blocks in turn, and gathers them again.
    Table dealt{}, gathered{};

    constexpr LaneTables() {
        constexpr int half = block_lanes<D> / 2;
        for (int k = 0; k < lanes; ++k) {
            for (int use = 0; use < N; ++use) {
                lane_of[use][k] = (N * k + use) % lanes;
                sample_in[use][(N * k + use) % lanes] = k;
            }
            every[k % N][k] = -1;
            dealt[k] = k % (2 * half) * (lanes / (2 * half)) + k / (2 * half);
            gathered[dealt[k]] = k;
            halves[k] = k / half % 2 * (lanes / 2) + k / (2 * half) * half + k % half;
        }
    }
};
template <int N, class D> constexpr LaneTables<N, D> lane_tables{};

template <class D, class V, class Table> HWY_INLINE V shuffled(D d, V v, const Table& from) {
    return hn::TableLookupLanes(v, hn::SetTableIndices(d, from.data()));
}

/// Four uses of floats need only transpose(), if their samples are first dealt to the blocks. That
/// is one shuffle for all four, so store_uses() and load_uses() leave it to their callers.
template <int N, class D>
constexpr bool deals = N == 4 && shuffles_across<D> && block_lanes<D> == 4;

template <int N, bool Back, class D, class V> HWY_INLINE V dealt(D d, V samples) {
    if constexpr (deals<N, D>) {
        return shuffled(d, samples, Back ? lane_tables<1, D>.gathered : lane_tables<1, D>.dealt);
    }
    return samples;
}

/// Takes `yes` in the lanes where that one of N vectors of symbols holds that use.
template <int N, class D, class V> HWY_INLINE V blended(D d, int vector, int use, V yes, V no) {
    const auto& lanes = lane_tables<N, D>.every[(use + (N - 1) * vector * hn::MaxLanes(D())) % N];
    const auto ones = hn::BitCast(d, hn::LoadU(hn::RebindToSigned<D>(), lanes.data()));
    return hn::IfThenElse(hn::MaskFromVec(ones), yes, no);
}

/// An odd N shares no factor with the number of lanes. So each of a use's symbols lies in another
/// lane, of one of N vectors: one shuffle and some blends move them all.
template <int N, class D, typename T>
HWY_INLINE void store_odd(D d, const T* from, std::size_t stride, T* to) {
    constexpr int lanes = hn::MaxLanes(D());
    HWY_ALIGN T spread[N][lanes];
    for (int use = 0; use < N; ++use) {
        hn::Store(shuffled(d, hn::Load(d, from + use * stride), lane_tables<N, D>.sample_in[use]),
                  d, spread[use]);
    }
    for (int vector = 0; vector < N; ++vector, to += lanes) {
        auto symbols = hn::Load(d, spread[0]);
        for (int use = 1; use < N; ++use) {
            symbols = blended<N>(d, vector, use, hn::Load(d, spread[use]), symbols);
        }
        hn::StoreU(symbols, d, to);
    }
}

template <int N, class D, typename T> HWY_INLINE auto load_odd(D d, const T* from, int use) {
    auto symbols = hn::LoadU(d, from);
    for (int vector = 1; vector < N; ++vector) {
        symbols = blended<N>(d, vector, use, hn::LoadU(d, from + vector * hn::Lanes(d)), symbols);
    }
    return shuffled(d, symbols, lane_tables<N, D>.lane_of[use]);
}

template <class D, class V, typename T> HWY_INLINE void store_two(D d, V a, V b, T* to) {
    if constexpr (shuffles_across<D>) {
        a = shuffled(d, a, lane_tables<1, D>.halves);
        b = shuffled(d, b, lane_tables<1, D>.halves);
        zip(d, a, b);
        hn::StoreU(a, d, to);
        hn::StoreU(b, d, to + hn::Lanes(d));
    } else if constexpr (HWY_ARCH_X86) {
        zip(d, a, b);
        store_blocks(d, a, to, 2 * block_lanes<D>);
        store_blocks(d, b, to + block_lanes<D>, 2 * block_lanes<D>);
    } else {
        hn::StoreInterleaved2(a, b, d, to);
    }
}

/// One vector of each use, `stride` apart, to samples of n symbols. N is n, from 1 to 4, or to 6
/// where shuffles go across; or 0, for four uses of any n.
template <int N, class D, typename T>
HWY_INLINE void store_uses(D d, const T* from, std::size_t stride, T* to, std::size_t n) {
    const auto use = [&](int i) HWY_ATTR { return hn::Load(d, from + i * stride); };
    if constexpr (N == 1) {
        hn::StoreU(use(0), d, to);
    } else if constexpr (N == 2) {
        store_two(d, use(0), use(1), to);
    } else if constexpr (deals<N, D>) {
        auto a = use(0), b = use(1), c = use(2), e = use(3);
        transpose(d, a, b, c, e);
        hn::StoreU(a, d, to);
        hn::StoreU(b, d, to + hn::Lanes(d));
        hn::StoreU(c, d, to + 2 * hn::Lanes(d));
        hn::StoreU(e, d, to + 3 * hn::Lanes(d));
    } else if constexpr (by_blocks<N, D>) {
        store_four(d, use(0), use(1), use(2), use(3), to, n);
    } else if constexpr (N == 4) {
        hn::StoreInterleaved4(use(0), use(1), use(2), use(3), d, to);
    } else if constexpr (N == 6) {
        constexpr std::size_t lanes = hn::MaxLanes(D());
        HWY_ALIGN T even[3 * lanes], odd[3 * lanes];
        store_odd<3>(d, from, 2 * stride, even);
        store_odd<3>(d, from + stride, 2 * stride, odd);
        for (std::size_t k = 0; k < 3 * lanes; k += lanes) {
            store_two(d, hn::Load(d, even + k), hn::Load(d, odd + k), to + 2 * k);
        }
    } else if constexpr (shuffles_across<D>) {
        store_odd<N>(d, from, stride, to);
    } else {
        hn::StoreInterleaved3(use(0), use(1), use(2), d, to);
    }
}

/// The reverse.
template <int N, class D, typename T>
HWY_INLINE void load_uses(D d, const T* HWY_RESTRICT from, std::size_t n, T* HWY_RESTRICT to,
                          std::size_t stride) {
    if constexpr (N == 6) {
        constexpr std::size_t lanes = hn::MaxLanes(D());
        HWY_ALIGN T halves[2][3 * lanes];
        for (std::size_t k = 0; k < 3 * lanes; k += lanes) {
            load_uses<2>(d, from + 2 * k, 2, &halves[0][k], 3 * lanes);
        }
        load_uses<3>(d, halves[0], 3, to, 2 * stride);
        load_uses<3>(d, halves[1], 3, to + stride, 2 * stride);
    } else if constexpr (N % 2 == 1 && N > 1 && shuffles_across<D>) {
        for (int use = 0; use < N; ++use) {
            hn::Store(load_odd<N>(d, from, use), d, to + use * stride);
        }
    } else {
        auto a = hn::LoadU(d, from), b = a, c = a, e = a;
        if constexpr (N == 2) {
            hn::LoadInterleaved2(d, from, a, b);
        } else if constexpr (N == 3) {
            hn::LoadInterleaved3(d, from, a, b, c);
        } else if constexpr (deals<N, D>) {
            b = hn::LoadU(d, from + hn::Lanes(d));
            c = hn::LoadU(d, from + 2 * hn::Lanes(d));
            e = hn::LoadU(d, from + 3 * hn::Lanes(d));
            transpose(d, a, b, c, e);
        } else if constexpr (by_blocks<N, D>) {
            load_four(d, from, n, a, b, c, e);
        } else if constexpr (N == 4) {
            hn::LoadInterleaved4(d, from, a, b, c, e);
        }
        for (int use = 0; use < (N == 0 ? 4 : N); ++use) {
            hn::Store(use == 0 ? a : use == 1 ? b : use == 2 ? c : e, d, to + use * stride);
        }
    }
}
