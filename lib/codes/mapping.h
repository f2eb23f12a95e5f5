// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/kernels.h"

#include <cstddef>

namespace jscc::detail {

/// A memoryless map between one sample and n symbols. Counts are in samples.
class Mapping {
public:
    virtual ~Mapping() = default;
    virtual void encode(const float* s, std::size_t count, float* x) const = 0;
    virtual void encode(const double* s, std::size_t count, double* x) const = 0;
    virtual void decode(const float* y, std::size_t count, float* s) const = 0;
    virtual void decode(const double* y, std::size_t count, double* s) const = 0;
};

/// Makes a Mapping of any class whose encode and decode take both types.
template <class Impl> class MappingOf final : public Mapping {
public:
    MappingOf(const CodeParams& params, const Kernels& kernels) : impl_(params, kernels) {}
    void encode(const float* s, std::size_t m, float* x) const override { impl_.encode(s, m, x); }
    void encode(const double* s, std::size_t m, double* x) const override { impl_.encode(s, m, x); }
    void decode(const float* y, std::size_t m, float* s) const override { impl_.decode(y, m, s); }
    void decode(const double* y, std::size_t m, double* s) const override { impl_.decode(y, m, s); }

private:
    Impl impl_;
};

} // namespace jscc::detail
