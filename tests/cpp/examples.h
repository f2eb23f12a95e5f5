// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <jscc/code.h>

#include <algorithm>
#include <cmath>
#include <random>

/// Odd and even digits by turns, and a tail with a knee.
inline jscc::CodeParams layered_params(int n, int digits) {
    jscc::Layered layered;
    for (int i = 0; i < digits; ++i) {
        layered.stages.push_back(i == 0 ? jscc::Stage{1.5, 191, 0.66}
                                        : jscc::Stage{3.0 + i % 2, 3 + i % 2, 1.0});
    }
    layered.tail = digits == 0 ? jscc::Tail{1, 0, 1, 64, 1} : jscc::Tail{3, 0.3, 4.5, 0.5, 1};
    jscc::CodeParams params;
    params.n = n;
    params.mapping = layered;
    params.envelope = 4;
    return params;
}

inline jscc::CodePtr layered_code(int n) {
    return std::make_shared<jscc::Code>(layered_params(n, n - 1));
}

template <typename T> std::vector<T> gaussian(std::size_t count, unsigned seed) {
    std::mt19937 random(seed);
    std::normal_distribution<T> normal;
    std::vector<T> values(count);
    std::generate(values.begin(), values.end(), [&] { return normal(random); });
    return values;
}

template <typename T> bool all_finite(const std::vector<T>& values) {
    return std::all_of(values.begin(), values.end(), [](T value) { return std::isfinite(value); });
}

/// NaN if either has one.
template <typename T> double largest_difference(const std::vector<T>& a, const std::vector<T>& b) {
    double largest = a.size() == b.size() ? 0 : INFINITY;
    for (std::size_t k = 0; k < std::min(a.size(), b.size()); ++k) {
        const double difference = std::abs(a[k] - b[k]);
        largest = difference > largest || std::isnan(difference) ? difference : largest;
    }
    return largest;
}
