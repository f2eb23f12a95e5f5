// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

/// A fuzzer's input as a series of choices; zeros once it is used up.
class Bytes {
public:
    Bytes(const std::uint8_t* data, std::size_t size) : data_(data), left_(size) {}

    bool empty() const { return left_ == 0; }

    template <typename T> T raw() {
        T value{};
        const std::size_t size = left_ < sizeof value ? left_ : sizeof value;
        if (size != 0) {
            std::memcpy(&value, data_, size);
        }
        data_ += size;
        left_ -= size;
        return value;
    }

    int below(int bound) { return raw<std::uint16_t>() % bound; }
    double between(double low, double high) {
        return low + (high - low) * raw<std::uint16_t>() / 65535;
    }

    /// Mostly from 10^low to 10^high, and sometimes any bit pattern.
    double magnitude(double low, double high) {
        return below(40) == 39 ? raw<double>() : std::pow(10.0, between(low, high));
    }

private:
    const std::uint8_t* data_;
    std::size_t left_;
};

inline void expect(bool condition, const char* what) {
    if (!condition) {
        std::fprintf(stderr, "failed: %s\n", what);
        std::abort();
    }
}
