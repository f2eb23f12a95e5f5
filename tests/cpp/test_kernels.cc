// SPDX-License-Identifier: GPL-3.0-or-later
#include "examples.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <limits>

extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*,
                                                                  std::size_t),
                                                         void (*)(const volatile void*));

namespace {

using Mapping = decltype(jscc::CodeParams::mapping);

jscc::CodeParams soft_pair(const Mapping& mapping, double limit, double noise_std) {
    jscc::CodeParams params;
    params.n = 2;
    params.limit = limit;
    params.mapping = mapping;
    params.soft = jscc::Soft{jscc::Prior::gaussian, noise_std};
    return params;
}

std::vector<jscc::CodeParams> every_kind() {
    std::vector<jscc::CodeParams> kinds;
    for (const int n : {1, 2, 3, 4, 5, 6, 7, 9, 10, 16}) {
        for (int digits = 0; digits < std::min(n, 6); digits += n < 7 ? 1 : 5) {
            kinds.push_back(layered_params(n, digits));
        }
    }
    kinds.push_back(layered_params(3, 2));
    kinds.back().soft = jscc::Soft{jscc::Prior::laplacian, 0.15};
    // At a scale of 8 the samples are within full scale, and at 1 they overload.
    for (const double scale : {1, 8}) {
        for (const jscc::Compander& compander :
             {jscc::Compander{0.1, 0.5, 2, 1.7, 20}, {0, 0.5, 1, 0.3, 255}, {0, 0.9, 1, 2, 0}}) {
            kinds.push_back(layered_params(2, 1));
            kinds.back().scale = scale;
            kinds.back().limit = 1;
            kinds.back().compander = compander;
        }
    }
    const jscc::Curve curve = {{-2, 0, 0, 1}, {1, -1, 0.5, 1, -1, -1, 0, 0.5}, 2};
    for (const auto& path : std::vector<Mapping>{
             curve, jscc::Shift{3, 4, 1.6}, jscc::Digits{3, 1, 1.6}, jscc::Torus{{0.9}, 1.7}}) {
        for (const double noise_std : {0.2, 1e-4}) { // For the index of cells, and for the search.
            kinds.push_back(soft_pair(path, 8.5, noise_std));
        }
    }
    kinds.push_back(soft_pair(jscc::Spiral{0.1, 15, 0.55}, 64, 0.03));
    return kinds;
}

} // namespace

// Buffers end exactly where the data does, so ASan sees any access past them.
TEST_CASE_TEMPLATE("every target matches the reference on odd lengths and offsets", T, float,
                   double) {
    constexpr T inf = std::numeric_limits<T>::infinity();
    for (const jscc::CodeParams& params : every_kind()) {
        const jscc::Code reference(params, "reference");
        for (const std::string& target : jscc::simd_targets()) {
            const jscc::Code code(params, target);
            for (const std::size_t count : {0, 1, 7, 17, 129, 533}) {
                const std::size_t skip = count % 5;
                CAPTURE(target);
                CAPTURE(params.n);
                CAPTURE(count);
                auto samples = gaussian<T>(skip + count, 1);
                auto symbols = gaussian<T>(skip + count * params.n, 2);
                if (count > 7) {
                    for (auto* values : {&samples, &symbols}) {
                        std::copy_n(std::array<T, 4>{NAN, inf, -inf, T(1e30)}.begin(), 4,
                                    values->end() - 5);
                    }
                }
                const auto run = [&](const jscc::Code& used) {
                    std::vector<T> encoded(symbols.size()), decoded(samples.size());
                    jscc::StreamState encoder, decoder;
                    used.encode(samples.data() + skip, count, encoded.data() + skip, encoder);
                    used.decode(symbols.data() + skip, count, decoded.data() + skip, decoder);
                    return std::pair(encoded, decoded);
                };
                const auto [encoded, decoded] = run(code);
                const auto [wanted_encoded, wanted_decoded] = run(reference);
                const double tolerance = 256 * std::numeric_limits<T>::epsilon();
                CHECK(largest_difference(encoded, wanted_encoded) <= tolerance);
                CHECK(largest_difference(decoded, wanted_decoded) <=
                      (params.soft ? 1e-5 : tolerance * params.scale));
            }
        }
    }
}

// The loops without guards must notice each by itself, in any use and any lane.
TEST_CASE("a lone wild value among tame ones is treated as the reference does") {
    constexpr std::size_t count = 1500;
    for (const int n : {2, 3, 4, 5, 6, 7}) {
        for (const bool knee : {true, false}) {
            jscc::CodeParams params = layered_params(n, n - 1);
            if (!knee) {
                std::get<jscc::Layered>(params.mapping).tail = {3, 0, 3, 0.5, 1};
            }
            const jscc::Code reference(params, "reference");
            const auto tame = gaussian<float>(count * n, 4);
            std::size_t trial = 0;
            for (const float wild : {NAN, INFINITY, -3e38F, 63.5F, -64.5F, 70.0F}) {
                for (int use = 0; use < n; ++use) {
                    auto values = tame;
                    values[++trial * 37 % (count / n) * n + use] = wild;
                    const auto run = [&](const jscc::Code& code) {
                        std::vector<float> out(count * (n + 1));
                        jscc::StreamState state;
                        code.decode(values.data(), count, out.data(), state);
                        code.encode(values.data(), count, &out[count], state);
                        return out;
                    };
                    const auto wanted = run(reference);
                    for (const std::string& target : jscc::simd_targets()) {
                        CAPTURE(target);
                        CAPTURE(n);
                        CAPTURE(wild);
                        CHECK(largest_difference(run(jscc::Code(params, target)), wanted) < 1e-4);
                    }
                }
            }
        }
    }
}

TEST_CASE("encoding and decoding do not allocate") {
    static std::atomic<int> allocations;
    __sanitizer_install_malloc_and_free_hooks(
        [](const volatile void*, std::size_t) { ++allocations; }, [](const volatile void*) {});
    for (const jscc::CodeParams& params : every_kind()) {
        const int at_start = allocations;
        const jscc::Code code(params);
        auto samples = gaussian<float>(1001, 3);
        std::vector<float> symbols(samples.size() * params.n);
        jscc::StreamState state;
        const int before = allocations;
        code.encode(samples.data(), samples.size(), symbols.data(), state);
        code.decode(symbols.data(), samples.size(), samples.data(), state);
        const int after = allocations;
        CHECK(before > at_start);
        CHECK(after == before);
    }
}
